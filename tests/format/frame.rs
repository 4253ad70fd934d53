//! The frames of the page, in all versions. It panics on anything that the page does not allow.

use crc32fast::hash as crc;
use twox_hash::XxHash3_64;

use crate::bits::Bits;
use crate::codecs::{Copied, Segment};
use crate::fields::Run;
use crate::filters::Filter;

#[derive(Default)]
pub struct Decoded {
    pub content: Vec<u8>,
    pub copied: Copied,
}

#[derive(Clone, Copy, Default)]
pub struct Settings<'a> {
    pub version: usize,
    pub codec: usize,
    /// The fields of the header.
    pub lzss: [usize; 4],
    pub dictionary: &'a [u8],
    segment_size: usize,
    content_size: Option<usize>,
    has_index: bool,
    slides: bool,
}

#[derive(PartialEq)]
enum Scope {
    InLine,
    FilteredRun,
}

/// The content of one frame, as its blocks come.
struct Content<'a> {
    settings: Settings<'a>,
    bytes: Vec<u8>,
    segment: Segment,
    filters: Vec<Filter>,
    fields: Option<Run>,
    /// Within a filtered run, the history of the segment.
    set_aside: Option<Vec<u8>>,
    /// For each segment, the bytes that it took and its last check.
    entries: Vec<(usize, usize)>,
}

impl<'a> Content<'a> {
    fn new(settings: Settings<'a>) -> Self {
        Self {
            settings,
            bytes: vec![],
            segment: Segment::new(&settings),
            filters: vec![],
            fields: None,
            set_aside: None,
            entries: vec![],
        }
    }

    /// Returns the plain bytes of the segment so far.
    fn add(
        &mut self,
        len: usize,
        filters: Option<(Vec<Filter>, Scope)>,
        payload: &[u8],
        copied: &mut Copied,
    ) -> &[u8] {
        let position = self.bytes.len() % self.settings.segment_size;
        assert!(payload.len() <= len && (1..=self.settings.segment_size - position).contains(&len));
        if position == 0 {
            (self.segment, self.filters, self.set_aside) =
                (Segment::new(&self.settings), vec![], None);
            self.fields = None;
            self.entries.push((0, 0));
        }
        if let Some((filters, scope)) = filters {
            self.fields = matches!(filters[..], [Filter::Fields]).then(Run::new);
            assert!(self.fields.is_none() || self.settings.version >= 3);
            self.filters = if self.fields.is_some() { vec![] } else { filters };
            if let Some(history) = self.set_aside.take() {
                self.segment.history = history;
            }
            if scope == Scope::FilteredRun {
                self.set_aside = Some(std::mem::replace(
                    &mut self.segment.history,
                    self.settings.dictionary.to_vec(),
                ));
                copied.filtered_runs += 1;
            }
        }
        if self.settings.slides && self.set_aside.is_none() {
            assert!(self.filters.is_empty());
            self.segment.history =
                self.bytes[self.bytes.len().saturating_sub(self.settings.segment_size)..].to_vec();
        }
        let filtered = match &mut self.fields {
            _ if payload.len() == len => self.segment.store(payload),
            Some(fields) => fields.unpack(payload, len, copied),
            None => self.segment.unpack(payload, len, copied),
        };
        self.bytes.extend(
            self.filters
                .iter_mut()
                .rev()
                .fold(filtered, |bytes, filter| filter.undo(bytes, position)),
        );
        if let Some(history) = &mut self.set_aside {
            history.extend(&self.bytes[self.bytes.len() - len..]);
        }
        &self.bytes[self.bytes.len() - len - position..]
    }

    fn count(&mut self, bytes: usize, check: usize) {
        let entry = self.entries.last_mut().unwrap();
        *entry = (entry.0 + bytes, check);
    }

    fn end(self, input: &mut Bits<'_>, [len, content_crc, entries_len]: [usize; 3]) -> Vec<u8> {
        assert_eq!([len, content_crc], [self.bytes.len(), crc(&self.bytes) as usize]);
        assert!(self.settings.content_size.is_none_or(|size| size == len));
        if self.settings.has_index {
            let start = input.position / 8;
            for &(bytes, check) in &self.entries {
                assert!(
                    input.varint() == bytes
                        && (self.settings.version == 1 || input.lsb(32) == check)
                );
            }
            assert_eq!(
                [(); 3].map(|()| input.lsb(64)),
                [start + entries_len + 32, len, entries_len]
            );
            assert_eq!(crc(&input.bytes[start..start + entries_len + 24]), input.lsb(32) as u32);
            assert_eq!(input.take(4), b"LZKi");
        }
        self.bytes
    }
}

pub fn decode(mut stream: &[u8], dictionary: &[u8]) -> Decoded {
    let mut decoded = Decoded::default();
    loop {
        let mut input = Bits::new(stream);
        assert_eq!(input.take(4), b"\x89LZK");
        decoded.content.extend(match input.lsb(8) {
            1 => version_1(&mut input, dictionary, &mut decoded.copied),
            version @ 2..=4 => later_version(version, &mut input, dictionary, &mut decoded.copied),
            version => panic!("version {version}"),
        });
        stream = &stream[input.position / 8..];
        if stream.is_empty() {
            return decoded;
        }
    }
}

fn segment_size(input: &mut Bits<'_>) -> usize {
    let size = input.varint();
    (size / 4 + 1) * 1024usize.pow(size as u32 % 4)
}

fn lzss_shape(input: &mut Bits<'_>) -> [usize; 4] {
    [15, 9, 5, 3].map(|width| input.msb(width))
}

fn version_1(input: &mut Bits<'_>, dictionary: &[u8], copied: &mut Copied) -> Vec<u8> {
    let (codec, [has_size, has_dictionary, has_index, reserved]) =
        (input.lsb(4), [(); 4].map(|()| input.lsb(1) == 1));
    let settings = Settings {
        version: 1,
        codec,
        segment_size: segment_size(input),
        lzss: if codec == 0 { lzss_shape(input) } else { Default::default() },
        content_size: has_size.then(|| input.varint()),
        dictionary: if has_dictionary { dictionary } else { &[] },
        has_index,
        slides: false,
    };
    assert!(!reserved && (!has_dictionary || input.lsb(32) as u32 == crc(dictionary)));
    let header = &input.bytes[..input.position / 8];
    assert_eq!(input.lsb(16) as u16, crc(header) as u16);

    let mut content = Content::new(settings);
    loop {
        let (start, lead) = (input.position, input.varint());
        if lead == 0 {
            let end = [input.varint(), input.lsb(32), if has_index { input.varint() } else { 0 }];
            return content.end(input, end);
        }
        let payload_len = if lead & 1 != 0 { input.varint() } else { lead / 8 };
        let filters = (lead & 2 != 0)
            .then(|| (0..input.lsb(8)).map(|_| Filter::new(input.varint())).collect());
        let number = (content.bytes.len() / settings.segment_size) as u64;
        let (check, payload) = (input.lsb(32) as u32, input.take(payload_len));
        let plain =
            content.add(lead / 8, filters.map(|filters| (filters, Scope::InLine)), payload, copied);
        assert_eq!(check, crc(plain) ^ crc(&[header, &number.to_le_bytes()].concat()));
        content.count((input.position - start) / 8, 0);
    }
}

fn ones(bytes: &[u8]) -> u32 {
    bytes.iter().map(|byte| byte.count_ones()).sum()
}

/// The tag, the length and the size.
fn head(input: &mut Bits<'_>) -> [usize; 3] {
    let mut numbers = [0; 3];
    for group in 0..6 {
        let mut bits = Bits::new(input.take(3));
        assert_eq!(ones(bits.bytes) % 2, 1);
        let more = bits.lsb(2) / 2;
        if group == 0 {
            numbers = [6, 7, 9].map(|width| bits.lsb(width));
        } else {
            numbers[1] += bits.lsb(11) << (11 * group - 4);
            numbers[2] += bits.lsb(11) << (11 * group - 2);
        }
        if more == 0 {
            return numbers;
        }
    }
    panic!("a seventh group");
}

fn options<'a>(input: &mut Bits<'a>) -> Bits<'a> {
    let count = input.take(1);
    assert_eq!(ones(count) % 2, 1);
    Bits::new(input.take(usize::from(count[0] / 2)))
}

fn filters(options: &mut Bits<'_>) -> Vec<Filter> {
    std::iter::from_fn(|| {
        (options.position < 8 * options.bytes.len()).then(|| Filter::new(options.varint()))
    })
    .collect()
}

/// What ties a record to its place: the check of the first record, the last check, and the content.
pub fn context(first: usize, previous: usize, content_len: usize) -> Vec<u8> {
    [
        &(first as u32).to_le_bytes()[..],
        &(previous as u32).to_le_bytes(),
        &(content_len as u64).to_le_bytes(),
    ]
    .concat()
}

/// `dictionary` is given for the first record of a frame that has one.
pub fn check(context: &[u8], record: &[u8], payload: &[u8], dictionary: Option<&[u8]>) -> usize {
    let seed = XxHash3_64::oneshot(&[context, record].concat());
    let mark = dictionary.map_or(0, |bytes| XxHash3_64::oneshot(bytes) >> 44);
    let hash = (XxHash3_64::oneshot_with_seed(seed, payload) ^ mark << 12) as u32 / 2 * 2;
    (hash + (hash.count_ones() + ones(record) + ones(payload)) % 2) as usize
}

/// Reads the check and the payload of the record that began at bit `start`.
fn checked<'a>(
    input: &mut Bits<'a>,
    start: usize,
    context: &[u8],
    len: usize,
    dictionary: Option<&[u8]>,
) -> (usize, &'a [u8]) {
    let record = &input.bytes[start / 8..input.position / 8];
    let (stored, payload) = (input.lsb(32), input.take(len));
    assert_eq!(stored, check(context, record, payload, dictionary));
    (stored, payload)
}

fn later_version(
    version: usize,
    input: &mut Bits<'_>,
    dictionary: &[u8],
    copied: &mut Copied,
) -> Vec<u8> {
    let [tag, len, size] = head(input);
    if tag == 7 {
        checked(input, 0, &[], 0, None);
        input.take(len);
        return vec![];
    }
    let preset = [tag as u8 / 16];
    let mut options = if preset == [3] { options(input) } else { Bits::new(&preset) };
    let (flags, dictionary) = (options.varint(), (tag & 8 != 0).then_some(dictionary));
    assert!(flags < 32 << (version.min(3) - 1) && tag % 8 < 6);
    let settings = Settings {
        version,
        codec: tag % 8,
        segment_size: [4 << 20, 32 << 20, 128 << 20]
            .get(flags % 4)
            .copied()
            .unwrap_or_else(|| segment_size(&mut options)),
        lzss: if flags & 4 != 0 { lzss_shape(&mut options) } else { [2047, 31, 3, 0] },
        content_size: (flags & 8 != 0).then(|| options.varint()),
        dictionary: dictionary.unwrap_or_default(),
        has_index: flags & 16 != 0,
        slides: flags & 64 != 0,
    };
    let first_filters = (flags & 32 != 0).then(|| (filters(&mut options), Scope::InLine));
    options.expect_end();
    assert!(dictionary.is_none_or(|bytes| input.lsb(32) as u32 == crc(bytes)));
    let content_crc = (size > 0).then(|| input.lsb(32));
    let (first, payload) = checked(input, 0, &[], len, dictionary);

    let mut content = Content::new(settings);
    if size > 1 {
        content.add(size - 1, first_filters, payload, copied);
    }
    if let Some(content_crc) = content_crc {
        return content.end(input, [size - 1, content_crc, 0]);
    }
    let (mut previous, mut marks_len) = (first, 0);
    loop {
        let (start, context) = (input.position, context(first, previous, content.bytes.len()));
        let [tag, len, size] = head(input);
        if tag == 1 {
            let content_crc = input.lsb(32);
            checked(input, start, &context, 0, None);
            return content.end(input, [size, content_crc, len]);
        }
        if tag == 16 {
            assert!(version >= 4 && !settings.slides && len == 0 && size > 0);
            assert_eq!(
                [size * settings.segment_size, input.lsb(32)],
                [content.bytes.len(), previous]
            );
            checked(input, start, &context, 0, None);
            marks_len += (input.position - start) / 8;
            continue;
        }
        assert!(tag & !6 == 0 || (tag & !4 == 10 && settings.codec == 3));
        let scope = if tag & 8 != 0 { Scope::FilteredRun } else { Scope::InLine };
        let filters = (tag & 2 != 0).then(|| (filters(&mut self::options(input)), scope));
        let (check, payload) = checked(input, start, &context, len, None);
        content.add(size, filters, payload, copied);
        content.count(std::mem::take(&mut marks_len) + (input.position - start) / 8, check);
        previous = check;
    }
}
