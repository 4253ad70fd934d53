//! Where the segments of a stream lie. It does no I/O: it asks for bytes, and is given them.
//!
//! It walks the records from the start, only as far as it has to, and goes on from there when asked
//! again. So it serves a stream that is cut, damaged or still growing. Where a frame has a sound
//! index, it reads that instead, which also leads past damage.

use std::ops::Range;

use crate::frame::{Bookmark, Check, Footer, Header, Place, Record, Scanner, Seal, bookmarks};
use crate::{DecodeOptions, Error, Frames, Limits};

/// The start of a segment.
#[derive(Clone, Copy)]
struct Waypoint {
    /// In the content of the whole stream.
    position: u64,
    offset: u64,
    previous: u32,
    /// An index into the long frames; [`FRAME_START`] for the first segment of any frame.
    frame: u32,
}

const FRAME_START: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Frame {
    header: Header,
    start: Waypoint,
}

/// How a decoder gets to a segment.
pub(super) enum Entrance {
    Frame,
    Segment { place: Place, frame_start: u64 },
}

pub(super) struct Segment {
    /// Of its first byte, in the content of the whole stream.
    pub position: u64,
    pub offset: u64,
    pub entrance: Entrance,
}

impl Segment {
    pub const FIRST: Self = Self { position: 0, offset: 0, entrance: Entrance::Frame };
}

#[derive(Clone, Copy)]
enum Errand {
    /// Following the footers of indexes backwards from `end`.
    Footers {
        end: u64,
    },
    Walking,
    /// Reading the index of the current frame.
    Entries(Frame, Footer),
    /// No later record confirms the size that a short frame states, so its payload is verified.
    Verifying {
        seal: Seal,
        payload_len: usize,
        plain_len: usize,
    },
    /// A single frame is all that the reader wants.
    Done,
}

pub(super) struct Atlas {
    limits: Limits,
    frames: Frames,
    stream_len: u64,
    task: Errand,
    scanner: Scanner,
    /// The memory for a record that the scanner has passed was refused, so the map ends there.
    refusal: Result<(), Error>,
    /// The frame that the walk is in.
    current: Option<Frame>,
    /// The content that the stops cover.
    mapped: u64,
    stops: Vec<Waypoint>,
    /// The frames of more than one segment.
    long_frames: Vec<Frame>,
    /// Not verified yet. Each stands with the start of its frame, the last frame's first.
    footers: Vec<(u64, Footer)>,
}

impl Atlas {
    pub fn new(options: &DecodeOptions) -> Self {
        Self {
            limits: options.limits,
            frames: options.frames,
            stream_len: 0,
            task: Errand::Footers { end: 0 },
            scanner: Scanner::new(0),
            refusal: Ok(()),
            current: None,
            mapped: 0,
            stops: Vec::new(),
            long_frames: Vec::new(),
            footers: Vec::new(),
        }
    }

    /// How much content is known to be there.
    pub fn mapped(&self) -> u64 {
        self.mapped
    }

    pub fn memory(&self) -> u64 {
        fn held<T>(items: &Vec<T>) -> u64 {
            (items.capacity() * size_of::<T>()) as u64
        }
        held(&self.stops) + held(&self.long_frames) + held(&self.footers)
    }

    /// The last segment that starts at `position` or before.
    pub fn find(&self, position: u64) -> Option<Segment> {
        let stop = self.stops
            [self.stops.partition_point(|stop| stop.position <= position).checked_sub(1)?];
        let entrance = self.long_frames.get(stop.frame as usize).map_or(Entrance::Frame, |frame| {
            let content_len = stop.position - frame.start.position;
            let place = Place { header: frame.header, content_len, previous: stop.previous };
            Entrance::Segment { place, frame_start: frame.start.offset }
        });
        Some(Segment { position: stop.position, offset: stop.offset, entrance })
    }

    pub fn set_stream_len(&mut self, len: u64) {
        self.stream_len = len;
        if matches!(self.task, Errand::Footers { .. }) {
            self.task = Errand::Footers { end: len };
            self.footers.clear();
        }
    }

    /// The bytes that it needs next, which lie within the stream. `None` once all is mapped.
    pub fn request(&mut self) -> Result<Option<Range<u64>>, Error> {
        self.refusal.clone()?;
        let offset = self.scanner.offset();
        Ok(Some(match self.task {
            Errand::Footers { end } => end.saturating_sub(Footer::LEN as u64)..end,
            Errand::Entries(frame, footer) => {
                self.limits.allow_memory(self.memory() + footer.entries_len)?;
                let end = frame.start.offset + footer.frame_len - Footer::LEN as u64;
                end - footer.entries_len..end
            }
            _ if offset > self.stream_len => return Err(Error::ended_at(self.stream_len)),
            Errand::Verifying { payload_len, .. } => offset - payload_len as u64..offset,
            Errand::Walking if offset < self.stream_len => offset..offset + 1,
            Errand::Walking if self.scanner.is_in_short_frame() => offset..offset,
            Errand::Walking => return self.scanner.finish().map(|()| None),
            Errand::Done => return Ok(None),
        }))
    }

    /// Takes the bytes of the last request, and perhaps some after them.
    pub fn supply(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        match self.task {
            Errand::Footers { end } => self.add_footer(end, bytes)?,
            Errand::Walking => {
                if let Some(record) = self.scanner.next(&mut bytes)? {
                    self.refusal = self.add_record(record);
                }
            }
            Errand::Entries(frame, footer) => {
                self.add_index(&frame, &footer, &bytes[..footer.entries_len as usize])?
            }
            Errand::Verifying { seal, payload_len, plain_len } => {
                let offset = self.scanner.record_offset();
                seal.open("block", &bytes[..payload_len]).map_err(|damage| damage.at(offset))?;
                (self.mapped, self.task) =
                    (self.mapped.saturating_add(plain_len as u64), Errand::Walking);
            }
            Errand::Done => {}
        }
        Ok(())
    }

    fn add_footer(&mut self, end: u64, bytes: &[u8]) -> Result<(), Error> {
        let fits = |footer: &Footer| {
            footer.frame_len <= end
                && footer.entries_len.saturating_add(Footer::LEN as u64) < footer.frame_len
        };
        self.task = Errand::Walking;
        if let Some(footer) = bytes.first_chunk().and_then(Footer::recognize).filter(fits) {
            self.make_room(|atlas| &mut atlas.footers, 1, 0)?;
            self.footers.push((end - footer.frame_len, footer));
            self.task = Errand::Footers { end: end - footer.frame_len };
        }
        Ok(())
    }

    fn add_record(&mut self, record: Record) -> Result<(), Error> {
        let offset = self.scanner.record_offset();
        match (record, self.current) {
            (Record::Header(header), _) => {
                let start =
                    Waypoint { position: self.mapped, offset, previous: 0, frame: FRAME_START };
                let frame = *self.current.insert(Frame { header, start });
                if let Ok(index) = self.footers.binary_search_by(|(start, _)| offset.cmp(start))
                    && header.has_index
                {
                    self.task = Errand::Entries(frame, self.footers[index].1);
                }
            }
            (Record::Block(block), Some(frame)) => {
                if block.place.segment_fill() == 0 {
                    self.add_stop(
                        &frame,
                        block.place.content_len,
                        Bookmark { offset, previous: block.place.previous },
                    )?;
                }
                let (payload_len, plain_len) = (block.header.payload_len, block.header.plain_len);
                match block.check {
                    Check::OfPayload(seal) if self.scanner.is_in_short_frame() => {
                        self.task = Errand::Verifying { seal, payload_len, plain_len };
                    }
                    _ => self.mapped = self.mapped.saturating_add(plain_len as u64),
                }
            }
            (Record::End(_), _) => self.end_frame(),
            _ => {}
        }
        Ok(())
    }

    fn end_frame(&mut self) {
        self.task = if self.frames == Frames::Single { Errand::Done } else { Errand::Walking };
    }

    /// If the index is damaged, the walk goes on through the frame's blocks.
    fn add_index(&mut self, frame: &Frame, footer: &Footer, entries: &[u8]) -> Result<(), Error> {
        let first = Bookmark { offset: self.scanner.offset(), previous: 0 };
        let Some(later) = bookmarks(entries, footer, &frame.header, first.offset) else {
            self.task = Errand::Walking;
            return Ok(());
        };
        let segment_len = frame.header.segment_len as u64;
        let count = footer.content_len.div_ceil(segment_len);
        self.make_room(|atlas| &mut atlas.stops, count as usize, footer.entries_len)?;
        self.make_room(|atlas| &mut atlas.long_frames, 1, 0)?;
        for (segment, bookmark) in (0..count).zip([first].into_iter().chain(later)) {
            self.add_stop(frame, segment * segment_len, bookmark)?;
        }
        self.mapped = self.mapped.saturating_add(footer.content_len);
        self.scanner = Scanner::new(frame.start.offset + footer.frame_len);
        self.end_frame();
        Ok(())
    }

    /// Adds the segment after `content_len` bytes of `frame`.
    fn add_stop(
        &mut self,
        frame: &Frame,
        content_len: u64,
        Bookmark { offset, previous }: Bookmark,
    ) -> Result<(), Error> {
        self.make_room(|atlas| &mut atlas.stops, 1, 0)?;
        if content_len == frame.header.segment_len as u64 {
            self.make_room(|atlas| &mut atlas.long_frames, 1, 0)?;
            self.long_frames.push(*frame);
        }
        self.stops.push(match content_len {
            0 => frame.start,
            _ => Waypoint {
                position: frame.start.position.saturating_add(content_len),
                offset,
                previous,
                frame: self.long_frames.len() as u32 - 1,
            },
        });
        Ok(())
    }

    /// Makes room for `more` items in one of the lists, if the limit allows that and `beside`.
    fn make_room<T>(
        &mut self,
        list: fn(&mut Self) -> &mut Vec<T>,
        more: usize,
        beside: u64,
    ) -> Result<(), Error> {
        let (len, capacity) = (list(self).len(), list(self).capacity());
        if len + more <= capacity {
            return Ok(());
        }
        let wanted = (len + more).max(capacity + capacity / 4);
        let growth = (wanted - capacity) as u64 * size_of::<T>() as u64;
        self.limits.allow_memory(self.memory() + growth + beside)?;
        crate::buffer::try_hold(list(self), wanted)
    }
}
