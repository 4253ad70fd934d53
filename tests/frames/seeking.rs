use std::io::{self, BufRead, Cursor, Read, Seek, SeekFrom};

use lzkit::{Codec, Filter, FrameReader, Options};

use crate::common::{Random, patchwork, prose};

#[test]
fn a_reader_seeks_like_a_cursor_over_the_content() {
    let plain = patchwork(30_000, 1);
    for &codec in Codec::ALL {
        let walked =
            Options::new(codec).segment_size(3000).unwrap().filters(&[Filter::Delta(3)]).unwrap();
        let indexed = walked.clone().seekable();
        for options in [[&indexed; 3], [&walked; 3], [&indexed, &walked, &indexed]] {
            let parts = [&plain[..9000], &[], &plain[9000..]];
            let frames = parts
                .into_iter()
                .zip(options)
                .flat_map(|(part, options)| lzkit::compress(part, options));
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

#[test]
fn a_damaged_index_is_an_error() {
    let mut frame = lzkit::compress(
        &prose(5000, 4),
        &Options::default().segment_size(1024).unwrap().seekable(),
    );
    let index_len = 32 + 5 * 2;
    for bit in 8 * (frame.len() - index_len)..8 * frame.len() {
        frame[bit / 8] ^= 1 << (bit % 8);
        let error = FrameReader::new(Cursor::new(&frame)).seek(SeekFrom::Start(3000)).unwrap_err();
        assert!(error.to_string().contains("index"), "{error}");
        frame[bit / 8] ^= 1 << (bit % 8);
    }
}

#[test]
fn a_seek_gets_past_a_damaged_segment() {
    let plain = prose(5000, 5);
    let mut frame =
        lzkit::compress(&plain, &Options::default().segment_size(1024).unwrap().seekable());
    frame[100] ^= 1;
    let (mut reader, mut rest) = (FrameReader::new(Cursor::new(frame)), Vec::new());
    reader.read_exact(&mut [0]).unwrap_err();
    reader.seek(SeekFrom::Start(1024)).and_then(|_| reader.read_to_end(&mut rest)).unwrap();
    assert!(rest == plain[1024..]);
}
