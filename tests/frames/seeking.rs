use std::io::{self, BufRead, Cursor, Read, Seek, SeekFrom, Write};

use lzkit::{Codec, Damage, Error, Filter, FrameReader, FrameWriter, Options};

use crate::common::{Random, cause, patchwork, prose};

#[test]
fn a_reader_seeks_like_a_cursor_over_the_content() {
    let plain = patchwork(30_000, 1);
    for &codec in Codec::ALL {
        let walked =
            Options::new(codec).segment_size(3000).unwrap().filters(&[Filter::Delta(3)]).unwrap();
        let indexed = walked.clone().seekable();
        let (old, short) = (indexed.clone().format_version(1).unwrap(), Options::new(codec));
        for options in
            [[&indexed; 3], [&walked; 3], [&indexed, &walked, &old], [&short, &short, &indexed]]
        {
            let parts = [&plain[..9000], &[], &plain[9000..]];
            let frames = parts.into_iter().zip(options).flat_map(|(part, options)| {
                [lzkit::skippable_frame(1, b"aside"), lzkit::compress(part, options)].concat()
            });
            // The stream need not start where its file does.
            let mut file = Cursor::new(b"prefix".iter().copied().chain(frames).collect::<Vec<_>>());
            file.set_position(6);
            let (mut reader, mut model, mut random) =
                (FrameReader::new(file), Cursor::new(&plain), Random(2));
            for _ in 0..200 {
                let len = random.pick(&[0, 1, 100, 7000]);
                let [mut got, mut expected] = [vec![], vec![]];
                (&mut reader).take(len).read_to_end(&mut got).unwrap();
                (&mut model).take(len).read_to_end(&mut expected).unwrap();
                assert!(got == expected);
                if random.below(3) == 0 {
                    assert_eq!(
                        reader.fill_buf().unwrap().first(),
                        model.fill_buf().unwrap().first()
                    );
                }
                let (far, near) = (random.below(32_000) as i64, random.below(600) as i64 - 100);
                let to = random.pick(&[
                    SeekFrom::Start(far as u64),
                    SeekFrom::End(500 - far),
                    SeekFrom::Current(near),
                ]);
                assert_eq!(reader.seek(to).ok(), model.seek(to).ok());
            }
        }
    }
}

struct Counted<'a>(Cursor<&'a [u8]>, usize);

impl Read for Counted<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|len| self.1 += len)
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_short_read_touches_one_segment() {
    const SEGMENT: usize = 256 << 10;
    let plain = prose(SEGMENT, 3).repeat(20);
    let frame =
        lzkit::compress(&plain, &Options::default().segment_size(SEGMENT).unwrap().seekable());
    for start in [10 * SEGMENT, 10 * SEGMENT + 200_000, 11 * SEGMENT - 4096] {
        let (mut reader, mut piece) =
            (FrameReader::new(Counted(Cursor::new(&frame), 0)), [0; 4096]);
        reader
            .seek(SeekFrom::Start(start as u64))
            .and_then(|_| reader.read_exact(&mut piece))
            .unwrap();
        assert_eq!(piece, plain[start..][..4096]);
        assert!(
            reader.total_in() as usize <= frame.len() / 20
                && reader.get_ref().1 <= frame.len() / 20 + (33 << 10)
        );
    }
}

/// What can be read from `position` on, and the error that ends it.
fn read_from(stream: &[u8], position: usize) -> (Vec<u8>, Option<Error>) {
    let (mut reader, mut rest) = (FrameReader::new(Cursor::new(stream)), Vec::new());
    let ending =
        reader.seek(SeekFrom::Start(position as u64)).and_then(|_| reader.read_to_end(&mut rest));
    (rest, ending.err().map(|error| cause(&error).clone()))
}

fn in_both_versions(options: Options) -> [Options; 2] {
    [1, 2]
        .map(|version| options.clone().segment_size(1024).unwrap().format_version(version).unwrap())
}

#[test]
fn a_damaged_index_leaves_the_content_readable_and_is_named_at_the_end() {
    let plain = prose(5000, 4);
    for options in in_both_versions(Options::default().seekable()) {
        let mut frame = lzkit::compress(&plain, &options);
        for bit in 8 * (frame.len() - 42)..8 * frame.len() {
            frame[bit / 8] ^= 1 << (bit % 8);
            let (rest, error) = read_from(&frame, 3000);
            assert!(rest == plain[3000..] && error.unwrap().to_string().contains("index"));
            frame[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

#[test]
fn a_cut_file_can_be_read_up_to_the_cut() {
    let plain = prose(5000, 6);
    for options in in_both_versions(Options::default().seekable()) {
        let frame = lzkit::compress(&plain, &options);
        for len in (1..frame.len()).step_by(7) {
            let (good, cut) = (
                read_from(&frame[..len], 0).0.len(),
                Some(Error::Truncated { offset: len as u64 }),
            );
            assert!(good >= (len / 1024 * 1024).min(5000));
            for position in [good / 3, good.saturating_sub(1), good, 6000] {
                assert_eq!(
                    read_from(&frame[..len], position),
                    (plain[position.min(good)..good].to_vec(), cut.clone())
                );
            }
            let error =
                FrameReader::new(Cursor::new(&frame[..len])).seek(SeekFrom::End(0)).unwrap_err();
            assert_eq!(error.kind(), io::ErrorKind::UnexpectedEof);
        }
    }
}

#[test]
fn a_seek_never_leads_to_wrong_bytes() {
    let plain = prose(3600, 7);
    let segmented = Options::default().segment_size(1024).unwrap();
    let parts = [
        (0..100, Options::default()),
        (100..2300, segmented.clone()),
        (2300..3600, segmented.seekable()),
    ];
    let stream: Vec<_> = parts
        .into_iter()
        .flat_map(|(part, options)| lzkit::compress(&plain[part], &options))
        .collect();
    // An even number of flips passes the parity of a head.
    for (at, flips) in (0..stream.len()).flat_map(|at| [0x03, 0xC0].map(|flips| (at, flips))) {
        let mut damaged = stream.clone();
        damaged[at] ^= flips;
        for position in [1200, 2200, 3400] {
            assert!(
                plain[position..].starts_with(&read_from(&damaged, position).0),
                "{at} {position}"
            );
        }
    }
}

#[test]
fn a_failed_seek_leaves_the_reader_where_it_was() {
    let plain = prose(200_000, 8);
    let frame = lzkit::compress(&plain, &Options::default().segment_size(1024).unwrap());
    let (mut reader, mut rest) =
        (FrameReader::new(Cursor::new(&frame[..frame.len() - 1])), Vec::new());
    reader.read_exact(&mut [0; 10]).unwrap();
    reader.seek(SeekFrom::Start(300_000)).unwrap_err();
    reader.read_to_end(&mut rest).unwrap_err();
    assert!(rest == plain[10..]);
}

#[test]
fn a_log_can_be_followed_while_it_is_written() {
    for options in in_both_versions(Options::new(Codec::Lzs)) {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut writer = FrameWriter::with_options(file.as_file(), options);
        let (mut reader, mut seen) = (FrameReader::new(file.reopen().unwrap()), Vec::new());
        let lines: Vec<_> = (0..40).map(crate::common::log_line).collect();
        for (number, line) in lines.iter().enumerate() {
            writer.write_all(line).and_then(|()| writer.flush()).unwrap();
            reader.seek(SeekFrom::Start(seen.len() as u64)).unwrap();
            assert_eq!(
                reader.read_to_end(&mut seen).unwrap_err().kind(),
                io::ErrorKind::UnexpectedEof
            );
            assert!(seen == lines[..=number].concat());
        }
        writer.finish().unwrap();
        assert_eq!(reader.seek(SeekFrom::End(0)).unwrap(), seen.len() as u64);
    }
}

#[test]
fn a_read_from_0_verifies_the_end_after_a_seek_too() {
    let options = Options::default().segment_size(1024).unwrap().format_version(1).unwrap();
    let mut frame = lzkit::compress(&prose(5000, 9), &options);
    *frame.last_mut().unwrap() ^= 1;
    let mut reader = FrameReader::new(Cursor::new(frame));
    reader.seek(SeekFrom::Start(4000)).and_then(|_| reader.read_exact(&mut [0; 10])).unwrap();
    let error = reader.rewind().and_then(|()| reader.read_to_end(&mut Vec::new())).unwrap_err();
    assert!(matches!(
        cause(&error),
        Error::Damaged { cause: Damage::Checksum { part: "content", .. }, .. }
    ));
}

#[test]
fn an_index_leads_past_a_segment_that_is_destroyed() {
    let plain = prose(5000, 5);
    for options in in_both_versions(Options::default().seekable()) {
        let mut frame = lzkit::compress(&plain, &options);
        frame[20..1000].fill(0);
        let (mut reader, mut rest) = (FrameReader::new(Cursor::new(frame.repeat(2))), Vec::new());
        reader.read_exact(&mut [0]).unwrap_err();
        reader.seek(SeekFrom::Start(7048)).and_then(|_| reader.read_to_end(&mut rest)).unwrap();
        assert!(rest == plain[2048..]);
    }
}
