//! Blocks of fields built by hand, which ask for more than the limits of `docs/fields.md` allow.

use lzkit::{Damage, Error};

use crate::common::Random;
use crate::counting::measure;
use crate::parts::{frame, varint};

const LEN: usize = 100_000;
const TEMPLATES: &[u8] = &[6, 0];
const DICTIONARY: &[u8] = &[4, 0];
/// With a new first id and then predictions, in the layout and the short lists.
const ALL_ALIKE: (&[u8], &[u8]) = (&[3], &[0, 1]);

fn outcome(layout: &[&[u8]], lists: &[u8], text: &[u8]) -> Damage {
    let frame = frame(LEN, [&layout.concat(), lists, &[], text, &[]]).unwrap();
    let (outcome, usage) = measure(|| lzkit::decompress(&frame));
    assert!(usage.peak < 80 * LEN as isize, "{}", usage.peak);
    let Err(Error::Damaged { cause, .. }) = outcome else { panic!("{outcome:?}") };
    cause
}

/// Whether all was decoded, so that only the made-up CRC of the content is wrong.
fn is_sound(damage: &Damage) -> bool {
    matches!(damage, Damage::Checksum { .. })
}

fn assert_names(damage: Damage, limit: &str) {
    assert!(damage.to_string().contains(limit), "{damage}");
}

#[test]
fn a_few_bytes_cannot_ask_for_more_values_than_the_block_has_room_for() {
    let with_holes = |holes: usize| {
        let layout = [&varint(LEN / 2), TEMPLATES, ALL_ALIKE.0, DICTIONARY, ALL_ALIKE.0];
        outcome(
            &layout,
            &ALL_ALIKE.1.repeat(2),
            &[&b"\0\x02".repeat(holes), &b"ab\0\0\0"[..]].concat(),
        )
    };
    assert!(is_sound(&with_holes(1)));
    assert_names(with_holes(2), "number of values");
    assert_names(with_holes(5000), "number of values");
    assert_names(outcome(&[&varint(LEN + 1)], &[], &[]), "number of rows");
}

#[test]
fn nor_for_more_text_than_the_block_has() {
    let layout = [&varint(1000), TEMPLATES, ALL_ALIKE.0, TEMPLATES, ALL_ALIKE.0];
    let with_text = |len| {
        outcome(
            &layout,
            &ALL_ALIKE.1.repeat(2),
            &[&b"\0\x02\0\0"[..], &vec![b'a'; len], b"\0\0"].concat(),
        )
    };
    assert!(is_sound(&with_text(LEN / 1000)));
    assert!(matches!(with_text(LEN / 500), Damage::Length { .. }));
    assert_names(with_text(50_000), "length of the values");
}

#[test]
fn nor_for_deep_or_many_columns() {
    assert_names(
        outcome(&[&[1], &TEMPLATES.repeat(9)], &[1; 9], &b"\0\x02\0\0".repeat(9)),
        "depth",
    );
    let holes: Vec<u8> =
        (0..9000).flat_map(|child| [vec![0], varint(child + 2)].concat()).collect();
    let text = [&holes[..], &[0; 9002]].concat();
    assert_names(outcome(&[&[1], TEMPLATES, &[2; 9000]], &[1], &text), "number of columns");
}

#[test]
fn copies_cannot_ask_for_more_text_than_the_block_has() {
    // Each value but the first copies the one before.
    let layout = [&varint(1000), TEMPLATES, ALL_ALIKE.0, &[14, 0, 0, 4, 1, 2]];
    let with_text = |len| {
        outcome(&layout, &[0, 1, 0, 0], &[&b"\0\x02\0\0"[..], &vec![b'a'; len], b"\0"].concat())
    };
    assert!(is_sound(&with_text(LEN / 1000)));
    assert!(matches!(with_text(50_000), Damage::Length { .. }));
    let from = |source| {
        outcome(
            &[&varint(1000), TEMPLATES, ALL_ALIKE.0, &[14, source, 0, 2, 1]],
            &[0, 1],
            b"\0\x02\0\0",
        )
    };
    assert_names(from(0), "code of a copy");
    assert_names(from(1), "source of copies");
}

#[test]
fn any_change_to_sound_parts_is_an_error_or_other_content() {
    let number: &[u8] = &[9, 1, b'$', 0, 0, 1, 9, 2, 1, b'.', 5, 0, 1, 1, 6, 7, 1, 1];
    let time: &[u8] =
        b"\x0A\x0700 Jan \x02\x02\x00\x01\x1F\x00\x03\x00\x0C\x01\x01\x02\x00\x02\x01";
    let layout = [&varint(2000)[..], TEMPLATES, ALL_ALIKE.0, number, &[2], time].concat();
    change_and_decode(
        2000 * 19,
        [layout, vec![0, 1, 9], b"\0\x02 \0\x03\n\0\0exceptions\0".to_vec()],
    );

    // In UTF-16: the float 1.5, its copy, and a weekday that has the float as a term.
    let (float, copies): (&[u8], &[u8]) =
        (&[12, 1, 23, 2, 1, 0, 0, 0, 30, 1, 2, 1], &[14, 1, 0, 2, 1]);
    let weekday: &[u8] = b"\x0A\x03Mon\x01\x00\x00\x02\x07\x01\x00\x00\x02\x00\x01\x02\x01";
    let layout = [
        &[0, 1][..],
        &varint(2000 * 11),
        &[0],
        &varint(2000),
        TEMPLATES,
        ALL_ALIKE.0,
        float,
        copies,
        weekday,
    ];
    change_and_decode(
        2000 * 22,
        [layout.concat(), vec![0, 1], b"\0\x02 \0\x03\0\x04\n\0\0".to_vec()],
    );
}

/// The layout, the short lists and the text make a sound block of `len` bytes.
fn change_and_decode(len: usize, parts: [Vec<u8>; 3]) {
    let mut random = Random(1);
    for round in 0..3000 {
        let mut parts = parts.clone();
        for _ in 0..round.min(1 + round % 3) {
            let part = &mut parts[random.pick(&[0, 0, 0, 1, 2])];
            let (at, most) = (random.below(part.len()), random.pick(&[4, 12, 256]));
            part[at] = random.below(most) as u8;
        }
        let frame = frame(len, [&parts[0], &parts[1], &[], &parts[2], &[]]).unwrap();
        match lzkit::decompress(&frame) {
            Err(Error::Damaged { cause, .. }) => assert!(round > 0 || is_sound(&cause), "{cause}"),
            Err(Error::Unsupported { .. }) if round > 0 => {}
            other => panic!("{round}: {other:?}"),
        }
    }
}
