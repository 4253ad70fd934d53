//! The bytes depend on the data, the options and the flushes: not on threads, nor on what an encoder
//! did before its reset.

use lzkit::{DecodeOptions, Dictionary, Filter, FrameEncoder, Intent, Options, Transform};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::common::{feed, rows, seeded, shapes};

/// Rows of one kind that start and end anywhere, or pieces of all shapes.
fn any_text() -> impl Strategy<Value = Vec<u8>> {
    let len = prop_oneof![200..20_000usize, 100_000..600_000usize];
    (0..6usize, len, 0..300usize, any::<u64>()).prop_map(|(kind, len, skipped, seed)| {
        let rows = || rows::rows(len / 60 + 10, 200, seed);
        let text = match kind {
            0 => rows::as_csv(&rows(), ",").into_bytes(),
            1 => rows::as_json(&rows(), "").into_bytes(),
            2 => rows::as_json(&rows(), "\n  ").into_bytes(),
            3 => rows::as_log(&rows()).into_bytes(),
            4 => shapes::ALL[seed as usize % shapes::ALL.len()].1(len + 300, seed),
            _ => shapes::mixture(len + 300, 150_000, seed),
        };
        text[skipped..text.len().min(skipped + len)].to_vec()
    })
}

fn write(encoder: &mut FrameEncoder, text: &[u8], flushes: &[Index], step: usize) -> Vec<u8> {
    let (mut frame, mut rest) = (Vec::new(), text);
    for flush in flushes {
        // Every other one comes after all that is left.
        let len = rest.len().min(flush.index(2 * rest.len() + 1));
        feed(encoder, rest.split_off(..len).unwrap(), Intent::Flush, step, &mut frame).unwrap();
    }
    feed(encoder, rest, Intent::Finish, step, &mut frame).map(|()| frame).unwrap()
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn neither_threads_nor_an_earlier_use_change_the_bytes(
        (text, earlier) in (any_text(), any_text()),
        (level, forces_fields) in (select(&[1, 3, 3, 3, 4, 6][..]), any::<bool>()),
        segment_len in prop::option::weighted(0.3, 20_000..400_000usize),
        dictionary in prop::option::of([any::<Index>(), any::<Index>()]),
        (is_patch, is_long, is_given_up) in any::<(bool, bool, bool)>(),
        flushes in prop::collection::vec(any::<Index>(), 0..3),
    ) {
        let (mut options, mut decoding) = (Options::default().level(level).unwrap(), DecodeOptions::new());
        options = if forces_fields { options.filters(&[Filter::Fields]).unwrap() } else { options };
        options = segment_len.map_or(options.clone(), |len| options.segment_size(len).unwrap());
        options = if is_long { options.long_range() } else { options };
        if let Some([start, len]) = dictionary {
            let rest = &text[start.index(text.len())..];
            let dictionary = Dictionary::new(&rest[..=len.index(rest.len())]).unwrap();
            options = if is_patch { options.patch_from(&dictionary) } else { options.dictionary(&dictionary) }.unwrap();
            decoding = decoding.dictionary(&dictionary);
        }
        let frame = write(&mut FrameEncoder::new(&options), &text, &flushes, 1 << 20);
        prop_assert!(lzkit::decompress_with(&frame, &decoding).unwrap() == text);

        #[cfg(feature = "threads")]
        prop_assert!(write(&mut FrameEncoder::new(options.clone().threads(2)), &text, &flushes, 70_000) == frame);

        let (mut used, end) = (FrameEncoder::new(&options), if is_given_up { Intent::Flush } else { Intent::Finish });
        feed(&mut used, &earlier, end, 1 << 20, &mut Vec::new()).unwrap();
        used.reset();
        prop_assert!(write(&mut used, &text, &flushes, 5000) == frame);
    }
}

#[test]
fn the_last_key_of_json_does_not_outlive_a_reset() {
    // The text starts within an object, at a value whose key it lacks.
    let (earlier, text) =
        (rows::as_json(&rows::rows(50, 999, 1), ""), r#"{1, 2, "note": 3}"#.repeat(40));
    let options = Options::default().filters(&[Filter::Fields]).unwrap();
    for text in [text.clone(), earlier.replace(r#"{"id": "#, "{") + &text] {
        let mut encoder = FrameEncoder::new(&options);
        write(&mut encoder, earlier.as_bytes(), &[], 9999);
        encoder.reset();
        assert!(
            write(&mut encoder, text.as_bytes(), &[], 9999)
                == lzkit::compress(text.as_bytes(), &options)
        );
    }
}
