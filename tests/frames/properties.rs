use lzkit::{
    Codec, DecodeOptions, Dictionary, Filter, FrameDecoder, FrameEncoder, Intent, Options,
};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::common::{any_data, feed, patchwork, run, seeded};

fn any_filter() -> impl Strategy<Value = Filter> {
    let stride = || prop_oneof![2..6u16, 2..=u16::MAX];
    prop_oneof![
        select(
            &[
                Filter::MoveToFront,
                Filter::Delta(1),
                Filter::X86,
                Filter::Columns(b' '),
                Filter::Columns(b'e')
            ][..]
        ),
        stride().prop_map(Filter::Delta),
        stride().prop_map(Filter::Split)
    ]
}

prop_compose! {
    fn any_options()(
        codec in select(Codec::ALL),
        level in Options::LEVELS,
        (window, min, max) in (prop_oneof![32..300usize, Options::WINDOWS], Options::MIN_MATCHES, prop_oneof![4..40usize, Options::MAX_MATCHES]),
        mut filters in prop_oneof![Just(vec![]), prop::collection::vec(any_filter(), 0..4)],
        auto in prop::option::of(any::<Index>()),
        segment in prop_oneof![1024..5000usize, Options::SEGMENT_SIZES],
        is_seekable: bool,
        has_dictionary: bool,
        version in select(&[1, 2, 3, 4][..]),
    ) -> Options {
        auto.iter().for_each(|at| filters.insert(at.index(filters.len() + 1), Filter::Auto));
        let mut options = Options::new(codec).level(level).unwrap().filters(&filters).unwrap().segment_size(segment).unwrap();
        if codec == Codec::Lzss {
            options = options.window(window).unwrap().max_match(max).unwrap().min_match(min.min(max)).unwrap();
        }
        if has_dictionary {
            options = options.clone().dictionary(&dictionary()).unwrap_or(options);
            options = options.clone().patch_from(&dictionary()).ok().filter(|_| level % 2 == 1).unwrap_or(options);
        }
        options = options.clone().format_version(version).unwrap_or(options);
        if is_seekable { options.seekable() } else { options }
    }
}

fn dictionary() -> Dictionary {
    Dictionary::new(patchwork(3000, 0)).unwrap()
}

fn decode_options() -> DecodeOptions {
    DecodeOptions::new().dictionary(&dictionary())
}

/// The frame for `pieces` with a flush after each, and its length at each flush.
fn with_flushes(options: &Options, pieces: &[&[u8]], step: usize) -> (Vec<u8>, Vec<usize>) {
    let (mut encoder, mut frame, mut ends) = (FrameEncoder::new(options), Vec::new(), Vec::new());
    for piece in pieces {
        feed(&mut encoder, piece, Intent::Flush, step, &mut frame).unwrap();
        ends.push(frame.len());
    }
    feed(&mut encoder, &[], Intent::Finish, step, &mut frame).unwrap();
    (frame, ends)
}

fn cut<'a>(data: &'a [u8], cuts: &[Index]) -> Vec<&'a [u8]> {
    let mut rest = data;
    let mut pieces: Vec<_> =
        cuts.iter().map(|at| rest.split_off(..at.index(rest.len() + 1)).unwrap()).collect();
    pieces.push(rest);
    pieces
}

fn any_step() -> impl Strategy<Value = usize> {
    prop_oneof![1..8usize, 1..70_000usize]
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn data_comes_back_however_it_is_split(options in any_options(), data in any_data(18), steps in [any_step(), any_step()]) {
        let frame = run(FrameEncoder::new(&options), &data, steps[0]).unwrap();
        prop_assert!(frame == lzkit::compress(&data, &options));
        prop_assert!(run(FrameDecoder::new(decode_options()), &frame, steps[1]).unwrap() == data);
    }

    #[test]
    fn each_flush_makes_its_data_readable(options in any_options(), data in any_data(16), cuts: Vec<Index>, step in any_step()) {
        let pieces = cut(&data, &cuts[..cuts.len() % 12]);
        let (frame, ends) = with_flushes(&options, &pieces, step);
        let (mut decoder, mut start) = (FrameDecoder::new(decode_options()), 0);
        for (piece, end) in pieces.into_iter().zip(ends) {
            let mut plain = Vec::new();
            feed(&mut decoder, &frame[start..end], Intent::Continue, step, &mut plain).unwrap();
            prop_assert!(plain == piece);
            start = end;
        }
        prop_assert_eq!(run(decoder, &frame[start..], step), Ok(vec![]));
    }

    #[cfg(feature = "threads")]
    #[test]
    fn threads_change_nothing(options in any_options(), data in any_data(17), cuts: Vec<Index>, step in any_step(), broken: Index) {
        let pieces = cut(&data, &cuts[..cuts.len() % 3]);
        let (mut frame, _) = with_flushes(&options, &pieces, 4096);
        prop_assert!(with_flushes(&options.threads(2), &pieces, step).0 == frame);
        prop_assert!(run(FrameDecoder::new(decode_options().threads(2)), &frame, step).unwrap() == data);

        *broken.get_mut(&mut frame) ^= 0x10;
        let [alone, together] = [1, 2].map(|threads| {
            let mut plain = Vec::new();
            (feed(&mut FrameDecoder::new(decode_options().threads(threads)), &frame, Intent::Finish, step, &mut plain), plain)
        });
        prop_assert!(alone == together);
    }
}

#[test]
fn every_level_handles_several_blocks_and_the_smallest_inputs() {
    let long = patchwork(1_200_000, 1);
    for &codec in Codec::ALL {
        for level in Options::LEVELS {
            let options = Options::new(codec).level(level).unwrap();
            let len =
                if [3, 7].contains(&level) && codec != Codec::Lzrr { long.len() } else { 140_000 };
            for data in [&[][..], &[0], &[7, 7], &[0; 9], &long[..len]] {
                assert!(
                    lzkit::decompress(&lzkit::compress(data, &options)).unwrap() == data,
                    "{options:?}"
                );
            }
        }
    }
}

#[test]
fn lz78_goes_on_when_its_dictionary_is_full_and_may_end_inside_a_phrase() {
    let letters: Vec<_> = crate::common::noise(3 << 20, 2).iter().map(|byte| byte % 16).collect();
    let ends_inside = (90..110).map(|len| vec![b'a'; len]);
    for data in ends_inside.chain([letters]) {
        let frame = lzkit::compress(&data, &Options::new(Codec::Lz78));
        assert!(frame.len() < data.len() && lzkit::decompress(&frame).unwrap() == data);
    }
}
