use std::io::{Cursor, Read, Write};

use lzkit::{
    Codec, DecodeOptions, Error, Filter, FrameDecoder, FrameReader, FrameWriter, Frames, Limits,
    Listed, Options,
};

use crate::common::{cause, prose};

#[test]
fn bad_settings_are_refused_with_their_range() {
    let lzss = || Options::new(Codec::Lzss);
    let refusals = [
        (lzss().level(0), "level must be from 1 to 9, not 0"),
        (lzss().window(31), "window must be from 32 to 32768, not 31"),
        (lzss().max_match(513), "longest match must be from 4 to 512, not 513"),
        (lzss().min_match(21), "shortest match must be from 2 to 20, not 21"),
        (
            lzss().max_match(8).and_then(|options| options.min_match(9)),
            "shortest match must be from 2 to 8, not 9",
        ),
        (
            lzss().min_match(9).and_then(|options| options.max_match(8)),
            "longest match must be from 9 to 512, not 8",
        ),
        (lzss().segment_size(1023), "segment size must be from 1024 to 1073741824, not 1023"),
        (lzss().filters(&[Filter::Split(1)]), "split stride must be from 2 to 65535, not 1"),
        (lzss().filters(&[Filter::X86; 5]), "number of filters must be from 0 to 4, not 5"),
        (Options::default().window(64), "invalid window: only codec lzss has this setting"),
    ];
    for (outcome, message) in refusals {
        assert_eq!(outcome.unwrap_err().to_string(), message);
    }
}

#[test]
fn a_frame_tells_its_settings() {
    let filters = [Filter::Split(3), Filter::MoveToFront];
    let options = Options::new(Codec::Lzss).window(100).and_then(|options| {
        options.max_match(77)?.min_match(5)?.segment_size(1500)?.filters(&filters)
    });
    let (plain, options) = (prose(4000, 1), options.unwrap().seekable());
    let frame = lzkit::compress(&plain, &options);
    let infos = lzkit::inspect(Cursor::new(frame.repeat(2))).unwrap();
    let info = &infos[1];
    assert_eq!(
        (info.codec, info.window, info.match_lengths.clone()),
        (Codec::Lzss, Some(100), Some(5..=77))
    );
    assert_eq!(
        (info.segment_size, &info.filters[..], info.has_index, info.blocks),
        (1500, &filters[..], true, 3)
    );
    assert_eq!(
        (info.compressed_size, info.content_size, info.content_crc),
        (frame.len() as u64, 4000, crc32fast::hash(&plain))
    );
    assert_eq!(infos[0], infos[1]);
    assert_eq!(
        cause(&lzkit::inspect(Cursor::new(&frame[..99])).unwrap_err()),
        &Error::Truncated { offset: 99 }
    );
}

#[test]
fn a_declared_size_is_held_to() {
    let write = |len: usize| {
        let mut writer = FrameWriter::with_options(Vec::new(), Options::default().content_size(10));
        writer
            .write_all(&vec![0; len])
            .and_then(|()| writer.finish())
            .map_err(|error| cause(&error).clone())
    };
    assert_eq!(lzkit::decompress(&write(10).unwrap()), Ok(vec![0; 10]));
    for actual in [9, 11] {
        assert_eq!(write(actual as usize), Err(Error::SizeMismatch { declared: 10, actual }));
    }
}

#[test]
fn the_output_limit_is_exact_and_spans_frames() {
    let limited = |frames: &[u8], limit| {
        lzkit::decompress_with(
            frames,
            &DecodeOptions::new().limits(Limits::default().output(limit)),
        )
    };
    for options in [Options::default(), Options::default().content_size(0)] {
        let frames = lzkit::compress(&[0; 300_000], &options).repeat(2);
        assert_eq!(limited(&frames, 600_000).unwrap().len(), 600_000);
        assert_eq!(
            limited(&frames, 599_999),
            Err(Error::OutputLimit { needed: 600_000, limit: 599_999 })
        );
    }
}

#[test]
fn default_limits_read_the_most_that_default_settings_write() {
    for (&codec, level) in Codec::ALL.iter().flat_map(|codec| [3, 9].map(|level| (codec, level))) {
        let frame = lzkit::compress(b"any", &Options::new(codec).level(level).unwrap());
        let refusal = lzkit::decompress_with(
            &frame,
            &DecodeOptions::new().limits(Limits::default().memory(0)),
        );
        assert!(
            matches!(refusal, Err(Error::MemoryLimit { needed, .. }) if needed <= 256 << 20),
            "{codec}: {refusal:?}"
        );
    }
}

#[test]
fn codecs_that_are_not_accepted_are_refused_by_name() {
    let frame = |codec| lzkit::compress(b"any", &Options::new(codec));
    let stream = [frame(Codec::Lzs), frame(Codec::Lzrr)].concat();
    let read =
        |codecs: &[Codec]| lzkit::decompress_with(&stream, &DecodeOptions::new().codecs(codecs));
    assert_eq!(read(&[Codec::Lzrr, Codec::Lzs]).unwrap(), b"anyany");
    assert_eq!(
        read(&[Codec::Lzs]),
        Err(Error::WrongCodec { expected: Codec::Lzs, found: Codec::Lzrr, offset: 19 })
    );
    assert_eq!(
        read(&[Codec::Lzs, Codec::Lz77]),
        Err(Error::RefusedCodec { found: Codec::Lzrr, offset: 19 })
    );
    assert_eq!(read(&[]), Err(Error::RefusedCodec { found: Codec::Lzs, offset: 0 }));
}

#[test]
fn skippable_frames_are_passed_over_and_listed() {
    let (note, frame) =
        (prose(700, 2), lzkit::compress(b"content", &Options::default().seekable()));
    let stream =
        [lzkit::skippable_frame(9, &note), frame.clone(), lzkit::skippable_frame(65535, b"")]
            .concat();
    for step in [1, 5000] {
        assert_eq!(
            crate::common::run(<lzkit::FrameDecoder>::default(), &stream, step).unwrap(),
            b"content"
        );
    }
    let single = DecodeOptions::new().frames(lzkit::Frames::Single);
    assert_eq!(lzkit::decompress_with(&stream, &single).unwrap(), b"content");
    assert_eq!(
        lzkit::decompress_with(&stream[..715], &single),
        Err(Error::Truncated { offset: 715 })
    );

    let listed: Vec<_> = lzkit::list(Cursor::new(&stream)).map(Result::unwrap).collect();
    let [Listed::Skippable(first), Listed::Frame(info), Listed::Skippable(last)] = &listed[..]
    else {
        panic!("{listed:?}")
    };
    assert_eq!((first.tag, first.data.clone(), first.compressed_size), (9, 15..715, 715));
    assert_eq!((last.tag, last.data.is_empty()), (65535, true));
    assert_eq!(lzkit::inspect(Cursor::new(&stream)).unwrap(), std::slice::from_ref(info));

    for len in (1..stream.len()).filter(|&len| len != 715 && len != 715 + frame.len()) {
        let cut = Error::Truncated { offset: len as u64 };
        assert_eq!(cause(&lzkit::inspect(Cursor::new(&stream[..len])).unwrap_err()), &cut);
        assert_eq!(lzkit::decompress(&stream[..len]), Err(cut));
    }
}

#[test]
fn a_meter_counts_each_byte_once() {
    let plain = [crate::common::table(9000, ",", 1), crate::common::patchwork(200_000, 2)].concat();
    for (&codec, level) in Codec::ALL.iter().flat_map(|codec| [(codec, 3), (codec, 7)]) {
        let meter = lzkit::Meter::default();
        lzkit::compress(&plain, &Options::new(codec).level(level).unwrap().meter(&meter));
        assert_eq!(meter.bytes(), plain.len(), "{codec} {level}");
    }
}

#[test]
fn a_declared_size_above_the_output_limit_is_refused_before_any_output() {
    let options = Options::new(Codec::Lzs).content_size(300_000);
    let frame = lzkit::compress(&prose(300_000, 1), &options);
    let limited = DecodeOptions::new().limits(Limits::default().output(299_999));
    let error = FrameReader::with_options(&frame[..], limited).read(&mut [0]).unwrap_err();
    assert_eq!(cause(&error), &Error::OutputLimit { needed: 300_000, limit: 299_999 });
}

#[test]
fn zeros_are_padding_only_after_a_frame_and_only_on_request() {
    // Its payload starts with zeros, and its head has some too.
    let options = Options::new(Codec::Lzs).seekable();
    let frame = lzkit::compress(&[0, 0, 1], &options);
    let padded = [&frame[..], &[0; 700], &frame, &[0; 3]].concat();
    let read = |bytes: &[u8], frames, step| {
        crate::common::run(FrameDecoder::new(DecodeOptions::new().frames(frames)), bytes, step)
    };
    for step in [1, 10_000] {
        assert_eq!(read(&padded, Frames::Padded, step), Ok(vec![0, 0, 1, 0, 0, 1]));
        assert_eq!(
            read(&padded, Frames::All, step),
            Err(Error::TrailingData { offset: frame.len() as u64 })
        );
        let leading = read(&[&[0; 9][..], &frame].concat(), Frames::Padded, step);
        assert!(matches!(leading, Err(Error::WrongFormat { .. })), "{leading:?}");
    }
    let whole = lzkit::decompress_with(&padded, &DecodeOptions::new().frames(Frames::Padded));
    assert_eq!(whole, Ok(vec![0, 0, 1, 0, 0, 1]));
    assert_eq!(lzkit::decompress(&[]), Err(Error::EmptyInput));
}
