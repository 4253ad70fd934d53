//! Writes the records of one frame around the payloads, in either version.

use super::segment::EncodedBlock;
use crate::frame::format::header::Header;
use crate::frame::format::index::{self, Footer};
use crate::frame::format::records::{BlockHeader, EndMark, Place};
use crate::frame::format::{v1, v2};
use crate::options::Version;
use crate::util::buffer::Buffer;
use crate::util::crc;

pub(crate) struct Framer {
    place: Place,
    /// The bytes of the frame so far, payloads included.
    frame_len: u64,
    segment_start: u64,
    index_entries: Buffer,
}

impl Framer {
    pub fn new(header: Header) -> Self {
        Self {
            place: Place::after(header),
            frame_len: 0,
            segment_start: 0,
            index_entries: Buffer::default(),
        }
    }

    pub fn set_content_size(&mut self, size: u64) {
        self.place.header.content_size = Some(size);
    }

    /// Whether a frame that is one block of `len` bytes can be a short one.
    pub fn allows_short(&self, len: u64) -> bool {
        let header = &self.place.header;
        header.method.version > Version::One && !header.has_index && len <= v2::MAX_SHORT_LEN as u64
    }

    /// Writes a short frame up to its payload. An empty one has no block.
    pub(super) fn short(&self, block: Option<&EncodedBlock<'_>>, out: &mut Buffer) {
        let contents = v2::ShortContents {
            plain_len: block.map_or(0, |block| block.header.plain_len),
            crc: block.map_or(0, |block| block.segment_crc),
            filters: block.and_then(|block| block.header.filters),
            payload: block.map_or(&[], |block| block.payload),
        };
        out.extend(&v2::write_opening(&mut self.place.header.clone(), Some(&contents)));
    }

    /// Starts a frame of any number of blocks.
    pub fn begin(&mut self, out: &mut Buffer) {
        let mut header = self.place.header;
        let bytes = match header.method.version {
            Version::One => v1::write_header(&mut header),
            Version::Two | Version::Three | Version::Four => v2::write_opening(&mut header, None),
        };
        out.extend(&bytes);
        self.go_on_after(header, bytes.len() as u64);
    }

    /// Goes on after a `header` of `len` bytes that has been written.
    pub fn go_on_after(&mut self, header: Header, len: u64) {
        self.place = Place::after(header);
        (self.frame_len, self.segment_start) = (len, len);
        self.index_entries.clear();
    }

    /// Writes what stands before the payload of `block`.
    pub(super) fn block(&mut self, block: &EncodedBlock<'_>, out: &mut Buffer) {
        let start = out.len();
        let Place { header, content_len, .. } = &self.place;
        if header.has_segment_marks() && *content_len > 0 && self.place.segment_fill() == 0 {
            out.extend(&v2::write_segment_mark(&self.place));
        }
        let bytes = match header.method.version {
            Version::One => v1::write_block(&self.place, &block.header, block.segment_crc),
            Version::Two | Version::Three | Version::Four => {
                v2::write_block(&self.place, &block.header, block.payload)
            }
        };
        out.extend(&bytes);
        let frame_len = self.frame_len + (out.len() - start + block.payload.len()) as u64;
        self.pass(&block.header, bytes.check(), frame_len);
    }

    /// Takes note of a block with this `check`, with which the frame has come to `frame_len` bytes.
    pub fn pass(&mut self, block: &BlockHeader, check: u32, frame_len: u64) {
        self.frame_len = frame_len;
        self.place.pass(block, check);
        if self.place.segment_fill() == 0 {
            self.end_segment();
        }
    }

    fn end_segment(&mut self) {
        if self.place.header.has_index {
            self.index_entries
                .extend(&index::entry(self.frame_len - self.segment_start, &self.place));
        }
        self.segment_start = self.frame_len;
    }

    /// Writes the end mark, and the index if there is one.
    pub fn end(&mut self, content_crc: u32, out: &mut Buffer) {
        if self.place.segment_fill() > 0 {
            self.end_segment();
        }
        let Place { header, content_len, .. } = self.place;
        let entries_len = header.has_index.then_some(self.index_entries.len() as u64);
        let end = EndMark { content_len, content_crc, entries_len };
        let bytes = match header.method.version {
            Version::One => v1::write_end(&end),
            Version::Two | Version::Three | Version::Four => v2::write_end(&self.place, &end),
        };
        out.extend(&bytes);
        if let Some(entries_len) = entries_len {
            let frame_len = self.frame_len + (bytes.len() + Footer::LEN) as u64 + entries_len;
            let mut entries = crc32fast::Hasher::new();
            crc::update(&mut entries, &self.index_entries);
            out.extend(&self.index_entries);
            out.extend(&Footer::new(frame_len, content_len, entries_len, &entries).write());
        }
    }
}
