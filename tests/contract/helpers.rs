//! What programs need besides reading and writing.

use std::io::{self, BufRead, BufReader, IoSlice, Read, Write};

use lzkit::{
    Codec, CompressingReader, DecompressingWriter, Error, FrameReader, FrameWriter, Intent,
    LzssWriter, OneFrameReader, Options, Progress, Transform, Writer,
};

use crate::common::{cause, prose};
use crate::{options, sample};

#[test]
fn the_named_types_take_levels_and_options() {
    let (plain, wide) = (prose(20_000, 1), Options::new(Codec::Lzss).window(16_384).unwrap());
    let written = |mut writer: LzssWriter<Vec<u8>>| {
        writer.write_all(&plain).and_then(|()| writer.finish()).unwrap()
    };
    assert_eq!(
        written(LzssWriter::with_level(vec![], 9).unwrap()),
        lzkit::compress(&plain, &Options::new(Codec::Lzss).level(9).unwrap())
    );
    assert_eq!(
        written(LzssWriter::try_with_options(vec![], &wide).unwrap()),
        lzkit::compress(&plain, &wide)
    );
    assert!(matches!(
        LzssWriter::try_with_options(io::sink(), Options::default()),
        Err(Error::CodecMismatch { .. })
    ));
    assert!(LzssWriter::with_level(io::sink(), 10).is_err());

    let mut writer = DecompressingWriter::new(Vec::new());
    io::copy(&mut CompressingReader::with_level(&plain[..], 6).unwrap(), &mut writer).unwrap();
    assert_eq!(writer.finish().unwrap(), plain);
}

#[test]
fn one_frame_is_taken_from_a_buffered_source_and_no_byte_more() {
    for (&codec, capacity) in
        Codec::ALL.iter().flat_map(|codec| [1, 100, 1 << 20].map(|capacity| (codec, capacity)))
    {
        let frame = lzkit::compress(&sample(), &options(codec).seekable());
        let stream = [&frame[..], &frame, b"the rest"].concat();
        let mut source = BufReader::with_capacity(capacity, &stream[..]);
        let mut plain = Vec::new();
        OneFrameReader::new(&mut source).read_to_end(&mut plain).unwrap();
        assert_eq!(plain, sample());

        let mut second = OneFrameReader::new(source);
        assert_eq!(second.fill_buf().unwrap()[0], sample()[0]);
        assert_eq!(io::read_to_string(second.finish().unwrap()).unwrap(), "the rest");
    }
}

#[test]
fn skipping_to_the_end_verifies_what_was_not_read() {
    let frame = lzkit::compress(&sample(), &options(Codec::Lz77));
    for (len, is_whole) in [(frame.len(), true), (frame.len() - 1, false)] {
        let mut reader = FrameReader::new(&frame[..len]);
        reader.read_exact(&mut [0; 10]).unwrap();
        assert_eq!(reader.skip_to_end().is_ok(), is_whole);
    }
}

#[test]
fn a_vectored_write_takes_all_its_slices() {
    let mut writer = FrameWriter::new(Vec::new());
    assert_eq!(writer.write_vectored(&[&b"one "[..], b"", b"two"].map(IoSlice::new)).unwrap(), 7);
    assert_eq!(lzkit::decompress(&writer.finish().unwrap()).unwrap(), b"one two");
}

#[test]
fn the_error_of_a_foreign_transform_reaches_the_caller() {
    struct Refusing;

    impl Transform for Refusing {
        fn transform(&mut self, _: &[u8], _: &mut [u8], _: Intent) -> Result<Progress, Error> {
            Err(Error::custom(std::fmt::Error))
        }

        fn reset(&mut self) {}
    }

    let error = Writer::with_transform(io::sink(), Refusing).write_all(b"any").unwrap_err();
    assert!(
        matches!(cause(&error), Error::Custom(custom) if custom.get_ref().is::<std::fmt::Error>())
    );
}
