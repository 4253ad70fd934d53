//! Assembles the files of the folder `conformance` from its `cases.txt`, without the library, and
//! holds the library and the plain decoder to what that text expects.

use std::fs;
use std::path::PathBuf;

use lzkit::{DecodeOptions, Dictionary, Error};

use crate::frame::{self, check, context};

const DICTIONARY: &[u8] = b"a dictionary of some words";

struct Case {
    file: PathBuf,
    bytes: Vec<u8>,
    /// What is delivered, and the kind of error after it or "ok".
    content: Vec<u8>,
    ending: String,
}

#[derive(Default)]
struct Assembler {
    out: Vec<u8>,
    frame_start: usize,
    record_start: usize,
    /// The checks of the frame's first record and of its last.
    checks: Option<(usize, usize)>,
    content_len: usize,
    /// The tag and the size of the last head.
    head: (usize, usize),
}

/// Pairs of hexadecimal digits, each with any count after a star, and text in double quotes.
fn bytes(text: &str) -> Vec<u8> {
    let run = |word: &str| {
        let (pair, count) = word.split_once('*').unwrap_or((word, "1"));
        vec![u8::from_str_radix(pair, 16).unwrap(); count.parse().unwrap()]
    };
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => part.split_whitespace().flat_map(run).collect(),
        _ => part.as_bytes().to_vec(),
    };
    text.split('"').enumerate().flat_map(part).collect()
}

fn odd(bits: usize) -> usize {
    bits + 1 - bits.count_ones() as usize % 2
}

impl Assembler {
    fn put(&mut self, value: usize, len: usize) {
        self.out.extend(&(value as u64).to_le_bytes()[..len]);
    }

    fn head(&mut self, tag: usize, mut len: usize, mut size: usize) {
        self.head = (tag, size);
        let mut group = tag << 2 | (len % 128) << 8 | (size % 512) << 15;
        (len, size) = (len / 128, size / 512);
        while len + size > 0 {
            self.put(odd(group + 2), 3);
            (group, len, size) = ((len % 2048) << 2 | (size % 2048) << 13, len / 2048, size / 2048);
        }
        self.put(odd(group), 3);
    }

    fn check(&mut self, payload: &[u8], dictionary: Option<&[u8]>) {
        let context =
            self.checks.map_or(vec![], |(first, last)| context(first, last, self.content_len));
        let check = check(&context, &self.out[self.record_start..], payload, dictionary);
        self.content_len += if self.checks.is_some() { self.head.1 } else { 0 };
        self.checks = Some((self.checks.map_or(check, |(first, _)| first), check));
        self.put(check, 4);
        self.out.extend(payload);
        self.record_start = self.out.len();
    }

    fn run(&mut self, command: &str, rest: &str) {
        let numbers: Vec<usize> =
            rest.split_whitespace().map_while(|word| word.parse().ok()).collect();
        match (command, &numbers[..]) {
            ("frame", &[version]) => {
                (self.frame_start, self.record_start) = (self.out.len(), self.out.len());
                (self.checks, self.content_len) = (None, 0);
                self.out.extend([0x89, b'L', b'Z', b'K', version as u8]);
            }
            ("head", &[tag, len, size]) => self.head(tag, len, size),
            ("options", _) => {
                self.put(odd(2 * bytes(rest).len()), 1);
                self.out.extend(bytes(rest));
            }
            ("bytes", _) => self.out.extend(bytes(rest)),
            ("crc", _) => self.put(crc32fast::hash(&bytes(rest)) as usize, 4),
            ("id", _) => self.put(crc32fast::hash(DICTIONARY) as usize, 4),
            ("check", _) => self.check(&bytes(rest), None),
            ("check-marked", _) => self.check(&bytes(rest), Some(DICTIONARY)),
            ("check-mismarked", _) => self.check(&bytes(rest), Some(b"another")),
            ("fields", &[size, ..]) => {
                let mut parts = rest.split('|').skip(1).map(bytes);
                let parts = [(); 5].map(|()| parts.next().unwrap_or_default());
                let payload = crate::parts::payload(parts.each_ref().map(Vec::as_slice));
                self.head(10, payload.len(), size);
                self.run("options", "05");
                self.check(&payload, None);
            }
            ("mark", &[number]) => {
                let before = (self.checks, self.content_len);
                self.head(16, 0, number);
                self.put(self.checks.unwrap().1, 4);
                self.check(&[], None);
                (self.checks, self.content_len) = before;
            }
            ("index", entry_lens) => self.index(entry_lens),
            ("flip", &[back, bit]) => *self.out.iter_mut().nth_back(back - 1).unwrap() ^= 1 << bit,
            ("cut", &[len]) => {
                self.out.truncate(self.out.len() - len);
                self.record_start = self.out.len();
            }
            _ => panic!("{command} {rest}"),
        }
    }

    /// For a frame of one segment: the bytes that it takes, and how far back its last check lies.
    fn index(&mut self, numbers: &[usize]) {
        let start = self.out.len();
        self.put(numbers[0], 1);
        self.out.extend_from_within(start - numbers[1]..start - numbers[1] + 4);
        [start + 37 - self.frame_start, self.head.1, 5]
            .into_iter()
            .for_each(|field| self.put(field, 8));
        self.put(crc32fast::hash(&self.out[start..]) as usize, 4);
        self.out.extend(b"LZKi");
    }
}

fn cases() -> Vec<Case> {
    let folder: PathBuf =
        [env!("CARGO_MANIFEST_DIR"), "tests", "format", "conformance"].iter().collect();
    let text = fs::read_to_string(folder.join("cases.txt")).unwrap();
    let case = |text: &str| {
        let mut lines =
            text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
        let (file, mut assembler) = (folder.join(lines.next().unwrap()), Assembler::default());
        let (ending, content) =
            lines.next_back().unwrap().strip_prefix("expect ").unwrap().split_once(' ').unwrap();
        for line in lines {
            let (command, rest) = line.split_once(' ').unwrap_or((line, ""));
            assembler.run(command, rest);
        }
        Case { file, bytes: assembler.out, content: bytes(content), ending: ending.to_owned() }
    };
    text.split("\nfile ").skip(1).map(case).collect()
}

fn ending_of(outcome: Result<(), Error>) -> &'static str {
    match outcome {
        Ok(()) => "ok",
        Err(Error::Damaged { .. }) => "damaged",
        Err(Error::Truncated { .. }) => "truncated",
        Err(Error::TrailingData { .. }) => "trailing",
        Err(Error::WrongDictionary { .. }) => "wrong-dictionary",
        Err(error @ Error::Unsupported { .. })
            if error.to_string().contains("needs a newer release") =>
        {
            "unsupported"
        }
        Err(other) => panic!("{other}"),
    }
}

#[test]
fn a_filtered_run_may_have_32_mib_and_no_more() {
    let (mut frame, block) = (Assembler::default(), vec![0; 1 << 20]);
    // Segments of 128 MiB, and a first block that starts a filtered run under delta:1.
    for (command, rest) in [
        ("frame", "2"),
        ("head", "35 0 0"),
        ("check", ""),
        ("head", "10 1048576 1048576"),
        ("options", "09"),
    ] {
        frame.run(command, rest);
    }
    frame.check(&block, None);
    for _ in 1..32 {
        frame.head(0, block.len(), block.len());
        frame.check(&block, None);
    }
    assert_eq!(ending_of(lzkit::decompress(&frame.out).map(drop)), "truncated");
    frame.head(0, 2, 2);
    frame.check(&[0; 2], None);
    assert!(lzkit::decompress(&frame.out).unwrap_err().to_string().contains("damaged"));
}

#[test]
fn each_file_is_what_its_text_says_and_is_read_as_expected() {
    let options = DecodeOptions::new().dictionary(&Dictionary::new(DICTIONARY).unwrap());
    assert!(cases().len() > 30);
    for Case { file, bytes, content, ending } in cases() {
        let (name, mut delivered) = (file.display(), Vec::new());
        assert_eq!(fs::read(&file).unwrap(), bytes, "{name}");
        let mut decoder = lzkit::FrameDecoder::new(&options);
        let streamed =
            crate::common::feed(&mut decoder, &bytes, lzkit::Intent::Finish, 99, &mut delivered);
        assert_eq!((ending_of(streamed), &delivered), (&ending[..], &content), "{name}");
        let whole =
            lzkit::decompress_with(&bytes, &options).map(|whole| assert_eq!(whole, content));
        assert_eq!(ending_of(whole), ending, "{name} as a whole buffer");
        assert!(ending != "ok" || frame::decode(&bytes, DICTIONARY).content == content, "{name}");
    }
}

#[test]
#[ignore = "writes the files that cases.txt describes"]
fn assemble() {
    cases().iter().for_each(|case| fs::write(&case.file, &case.bytes).unwrap());
}
