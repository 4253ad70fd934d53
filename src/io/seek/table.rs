//! Where the segments of a stream lie. It does no I/O: it asks for bytes, and is given them.
//!
//! It walks the records from the start, only as far as it has to, and goes on from there when asked
//! again. So it serves a stream that is cut, damaged or still growing. Where a frame has a sound
//! index, it reads that instead, which also leads past damage.

use std::ops::Range;

use crate::frame::{
    Check, Checksum, Footer, Header, IndexEntry, Place, Record, RecordParser, index_entries,
};
use crate::{DecodeOptions, Error, Frames, Limits};

/// The start of a segment.
#[derive(Clone, Copy)]
struct SeekPoint {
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
    start: SeekPoint,
}

/// How a decoder gets to a segment.
pub(crate) enum EntryPoint {
    Frame,
    Segment { place: Place, frame_start: u64 },
}

pub(crate) struct Segment {
    /// Of its first byte, in the content of the whole stream.
    pub position: u64,
    pub offset: u64,
    pub entry_point: EntryPoint,
}

impl Segment {
    pub const FIRST: Self = Self { position: 0, offset: 0, entry_point: EntryPoint::Frame };
}

#[derive(Clone, Copy)]
enum Task {
    /// Following the footers of indexes backwards from `end`.
    Footers {
        end: u64,
    },
    Walking,
    /// Reading the index of the current frame.
    Entries(Frame, Footer),
    /// No later record confirms the size that a short frame states, so its payload is verified.
    Verifying {
        checksum: Checksum,
        payload_len: usize,
        plain_len: usize,
    },
    /// A single frame is all that the reader wants.
    Done,
}

pub(crate) struct SeekTable {
    limits: Limits,
    frames: Frames,
    stream_len: u64,
    task: Task,
    parser: RecordParser,
    /// The memory for a record that the parser has passed was refused, so the map ends there.
    refusal: Result<(), Error>,
    /// The frame that the walk is in.
    current: Option<Frame>,
    /// The content that the points cover.
    mapped: u64,
    /// That of the last block among it, whose payload may not be there yet.
    last_block_len: u64,
    points: Vec<SeekPoint>,
    /// The frames of more than one segment.
    long_frames: Vec<Frame>,
    /// Not verified yet. Each stands with the start of its frame, the last frame's first.
    footers: Vec<(u64, Footer)>,
}

impl SeekTable {
    pub fn new(options: &DecodeOptions) -> Self {
        Self {
            limits: options.limits,
            frames: options.frames,
            stream_len: 0,
            task: Task::Footers { end: 0 },
            parser: RecordParser::new(0),
            refusal: Ok(()),
            current: None,
            mapped: 0,
            last_block_len: 0,
            points: Vec::new(),
            long_frames: Vec::new(),
            footers: Vec::new(),
        }
    }

    /// How much content is known to be there.
    pub fn mapped(&self) -> u64 {
        self.mapped
    }

    /// The same without a block that the stream ends in.
    pub fn whole_len(&self) -> u64 {
        let is_cut = self.parser.offset() > self.stream_len;
        self.mapped - if is_cut { self.last_block_len } else { 0 }
    }

    /// What a fetch may take beyond its request. It is too little to count against the limit.
    pub fn spare_memory(&self) -> u64 {
        self.limits.memory / 256
    }

    pub fn memory(&self) -> u64 {
        fn held<T>(items: &Vec<T>) -> u64 {
            (items.capacity() * size_of::<T>()) as u64
        }
        held(&self.points) + held(&self.long_frames) + held(&self.footers)
    }

    /// The last segment that starts at `position` or before.
    pub fn find(&self, position: u64) -> Option<Segment> {
        let point = self.points
            [self.points.partition_point(|point| point.position <= position).checked_sub(1)?];
        let entry_point =
            self.long_frames.get(point.frame as usize).map_or(EntryPoint::Frame, |frame| {
                let content_len = point.position - frame.start.position;
                let place = Place { header: frame.header, content_len, previous: point.previous };
                EntryPoint::Segment { place, frame_start: frame.start.offset }
            });
        Some(Segment { position: point.position, offset: point.offset, entry_point })
    }

    /// The offset at which the segment that holds `position` ends, or as much of it as is mapped.
    pub fn segment_end(&self, position: u64) -> Option<u64> {
        let next = self.points.partition_point(|point| point.position <= position);
        let end = self.points.get(next).map_or(self.parser.offset(), |point| point.offset);
        (position < self.mapped).then_some(end)
    }

    pub fn set_stream_len(&mut self, len: u64) {
        self.stream_len = len;
        if matches!(self.task, Task::Footers { .. }) {
            self.task = Task::Footers { end: len };
            self.footers.clear();
        }
    }

    /// The bytes that it needs next, which lie within the stream. `None` once all is mapped.
    pub fn request(&mut self) -> Result<Option<Range<u64>>, Error> {
        self.refusal.clone()?;
        let offset = self.parser.offset();
        Ok(Some(match self.task {
            Task::Footers { end } => end.saturating_sub(Footer::LEN as u64)..end,
            Task::Entries(frame, footer) => {
                self.limits.allow_memory(self.memory() + footer.entries_len)?;
                let end = frame.start.offset + footer.frame_len - Footer::LEN as u64;
                end - footer.entries_len..end
            }
            _ if offset > self.stream_len => return Err(Error::ended_at(self.stream_len)),
            Task::Verifying { payload_len, .. } => offset - payload_len as u64..offset,
            Task::Walking if offset < self.stream_len => offset..offset + 1,
            Task::Walking if self.parser.is_in_short_frame() => offset..offset,
            Task::Walking => return self.parser.finish().map(|()| None),
            Task::Done => return Ok(None),
        }))
    }

    /// Takes the bytes of the last request, and perhaps some after them.
    pub fn supply(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        match self.task {
            Task::Footers { end } => self.add_footer(end, bytes)?,
            Task::Walking => {
                if let Some(record) = self.parser.next(&mut bytes)? {
                    self.refusal = self.add_record(record);
                }
            }
            Task::Entries(frame, footer) => {
                self.add_index(&frame, &footer, &bytes[..footer.entries_len as usize])?
            }
            Task::Verifying { checksum, payload_len, plain_len } => {
                let offset = self.parser.record_offset();
                checksum
                    .verify("block", &bytes[..payload_len])
                    .map_err(|damage| damage.at(offset))?;
                (self.mapped, self.task) =
                    (self.mapped.saturating_add(plain_len as u64), Task::Walking);
            }
            Task::Done => {}
        }
        Ok(())
    }

    fn add_footer(&mut self, end: u64, bytes: &[u8]) -> Result<(), Error> {
        let fits = |footer: &Footer| {
            footer.frame_len <= end
                && footer.entries_len.saturating_add(Footer::LEN as u64) < footer.frame_len
        };
        self.task = Task::Walking;
        if let Some(footer) = bytes.first_chunk().and_then(Footer::recognize).filter(fits) {
            self.make_room(|table| &mut table.footers, 1, 0)?;
            self.footers.push((end - footer.frame_len, footer));
            self.task = Task::Footers { end: end - footer.frame_len };
        }
        Ok(())
    }

    fn add_record(&mut self, record: Record) -> Result<(), Error> {
        let offset = self.parser.record_offset();
        self.last_block_len = 0;
        match (record, self.current) {
            (Record::Header(header), _) => {
                let start =
                    SeekPoint { position: self.mapped, offset, previous: 0, frame: FRAME_START };
                let frame = *self.current.insert(Frame { header, start });
                if let Ok(index) = self.footers.binary_search_by(|(start, _)| offset.cmp(start))
                    && header.has_index
                {
                    self.task = Task::Entries(frame, self.footers[index].1);
                }
            }
            (Record::Block(block), Some(frame)) => {
                // History that slides can only be entered at its start.
                if block.place.segment_fill() == 0
                    && (!frame.header.slides || block.place.content_len == 0)
                {
                    self.add_point(
                        &frame,
                        block.place.content_len,
                        IndexEntry { offset, previous: block.place.previous },
                    )?;
                }
                let (payload_len, plain_len) = (block.header.payload_len, block.header.plain_len);
                match block.check {
                    Check::OfPayload(checksum) if self.parser.is_in_short_frame() => {
                        self.task = Task::Verifying { checksum, payload_len, plain_len };
                    }
                    _ => {
                        self.last_block_len = plain_len as u64;
                        self.mapped = self.mapped.saturating_add(plain_len as u64);
                    }
                }
            }
            (Record::End(_), _) => self.end_frame(),
            _ => {}
        }
        Ok(())
    }

    fn end_frame(&mut self) {
        self.task = if self.frames == Frames::Single { Task::Done } else { Task::Walking };
    }

    /// If the index is damaged, the walk goes on through the frame's blocks.
    fn add_index(&mut self, frame: &Frame, footer: &Footer, entries: &[u8]) -> Result<(), Error> {
        let first = IndexEntry { offset: self.parser.offset(), previous: 0 };
        let Some(later) = index_entries(entries, footer, &frame.header, first.offset) else {
            self.task = Task::Walking;
            return Ok(());
        };
        let segment_len = frame.header.segment_len as u64;
        let count = footer.content_len.div_ceil(segment_len);
        self.make_room(|table| &mut table.points, count as usize, footer.entries_len)?;
        self.make_room(|table| &mut table.long_frames, 1, 0)?;
        for (segment, entry) in (0..count).zip([first].into_iter().chain(later)) {
            self.add_point(frame, segment * segment_len, entry)?;
        }
        self.mapped = self.mapped.saturating_add(footer.content_len);
        self.parser = RecordParser::new(frame.start.offset + footer.frame_len);
        self.end_frame();
        Ok(())
    }

    /// Adds the segment after `content_len` bytes of `frame`.
    fn add_point(
        &mut self,
        frame: &Frame,
        content_len: u64,
        IndexEntry { offset, previous }: IndexEntry,
    ) -> Result<(), Error> {
        self.make_room(|table| &mut table.points, 1, 0)?;
        if content_len == frame.header.segment_len as u64 {
            self.make_room(|table| &mut table.long_frames, 1, 0)?;
            self.long_frames.push(*frame);
        }
        self.points.push(match content_len {
            0 => frame.start,
            _ => SeekPoint {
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
        crate::util::buffer::try_hold(list(self), wanted)
    }
}
