//! The exact parses, against worked examples and brute force.
#![cfg(feature = "lzrr")]

mod common;

use lzkit::parse::{self, InvalidParse, Phrase, TripleLimits, rebuild};
use proptest::prelude::*;

fn spelled(phrases: &[Phrase]) -> String {
    let spell = |phrase: &Phrase| {
        let copy = phrase.copied().map(|source| format!("[{},{}]", source.start, source.len()));
        copy.into_iter()
            .chain(phrase.byte().map(|byte| char::from(byte).into()))
            .collect::<String>()
    };
    phrases.iter().map(spell).collect::<Vec<_>>().join(" ")
}

fn reversed(text: &[u8]) -> Vec<u8> {
    text.iter().rev().copied().collect()
}

#[test]
fn the_worked_examples() {
    let text = b"abcdabcdcdab";
    assert_eq!(spelled(&parse::lz77(text).unwrap()), "a b c d [0,4] [2,4]");
    assert_eq!(spelled(&parse::lzrr(text).unwrap()), "[4,4] [10,2] [8,2] c d a b");
    assert_eq!(spelled(&parse::lz78(text).unwrap()), "a b c d [0,1]b [2,1]d [6,2]a [1,1]");
    assert_eq!(
        spelled(&parse::lz77_triples(text, TripleLimits::default()).unwrap()),
        "a b c d [0,4]c [3,2]b"
    );
    for half in [b"acacca", b"bdbddb"] {
        assert_eq!((parse::lz77(half).unwrap().len(), parse::lzrr(half).unwrap().len()), (4, 5));
    }
}

/// a, ab, aba, abaab, … up to `len` letters.
fn fibonacci(len: usize) -> Vec<u8> {
    let (mut word, mut previous) = (b"ab".to_vec(), 1);
    while word.len() < len {
        let current = word.len();
        word.extend_from_within(..previous);
        previous = current;
    }
    word
}

fn thue_morse(len: u32) -> Vec<u8> {
    (0..len).map(|position| b'a' + position.count_ones() as u8 % 2).collect()
}

/// lz77, lz77 reversed, lex and lzrr.
fn counts(text: &[u8]) -> [usize; 4] {
    let lzrr = parse::lzrr(text).unwrap();
    assert!(rebuild(&lzrr).unwrap() == text);
    let count = |phrases: Result<Vec<Phrase>, _>| {
        phrases.map_or_else(|error: lzkit::Error| panic!("{error}"), |phrases| phrases.len())
    };
    [
        count(parse::lz77(text)),
        count(parse::lz77(&reversed(text))),
        count(parse::lex(text)),
        lzrr.len(),
    ]
}

#[test]
fn short_fibonacci_and_thue_morse_words() {
    assert_eq!(counts(&fibonacci(121_393)), [25, 14, 4, 5]);
    assert_eq!(counts(&thue_morse(1 << 16)), [32, 32, 25, 19]);
}

#[test]
#[ignore = "takes minutes and 5 GB"]
fn long_fibonacci_and_thue_morse_words() {
    assert_eq!(counts(&fibonacci(267_914_296)), [41, 22, 4, 5]);
    assert_eq!(counts(&thue_morse(1 << 28)), [56, 56, 43, 31]);
}

fn common_len(text: &[u8], first: usize, second: usize) -> usize {
    text[first..].iter().zip(&text[second..]).take_while(|(one, other)| one == other).count()
}

/// Checks that each phrase copies as much as `longest` says it can.
fn check_greedy(text: &[u8], phrases: &[Phrase], mut longest: impl FnMut(usize, Phrase) -> usize) {
    assert_eq!(rebuild(phrases).unwrap(), text);
    let mut position = 0;
    for &phrase in phrases {
        assert_eq!(
            phrase.copied().map_or(0, |source| source.len()),
            longest(position, phrase),
            "at {position}"
        );
        position += phrase.text_len();
    }
}

/// The longest copy from `source` to `position` that closes no cycle in `links`.
fn valid_len(text: &[u8], links: &[Option<usize>], position: usize, source: usize) -> usize {
    let mut links = links.to_vec();
    let is_valid = |&offset: &usize| {
        let is_cycle = std::iter::successors(Some(source + offset), |&at| links[at])
            .any(|at| at == position + offset);
        links[position + offset] = Some(source + offset);
        !is_cycle
    };
    (0..common_len(text, position, source)).take_while(is_valid).count()
}

fn small_text() -> impl Strategy<Value = Vec<u8>> {
    (1..=4u8).prop_flat_map(|letters| prop::collection::vec(b'a'..b'a' + letters, 0..70))
}

proptest! {
    #![proptest_config(common::seeded(1500))]

    #[test]
    fn every_lzrr_phrase_is_a_longest_valid_one(text in small_text()) {
        let mut links = vec![None; text.len()];
        check_greedy(&text, &parse::lzrr(&text).unwrap(), |position, phrase| {
            let longest = (0..text.len()).map(|source| valid_len(&text, &links, position, source)).max().unwrap();
            phrase.copied().into_iter().flatten().zip(position..).for_each(|(source, at)| links[at] = Some(source));
            longest
        });
    }

    #[test]
    fn lzrr_is_no_longer_than_lzor_which_mirrors_lz77(text in small_text()) {
        let lzor = parse::lzor(&text).unwrap().len();
        prop_assert!(parse::lzrr(&text).unwrap().len() <= lzor);
        prop_assert_eq!(parse::lz77(&reversed(&text)).unwrap().len(), lzor);
    }

    #[test]
    fn the_other_parses_match_their_definitions(text in small_text(), window in 1..20usize, max in 1..9usize) {
        let longest = |position, sources: std::ops::Range<usize>| sources.map(|source| common_len(&text, position, source)).max().unwrap_or(0);
        check_greedy(&text, &parse::lz77(&text).unwrap(), |position, _| longest(position, 0..position));
        check_greedy(&text, &parse::lzor(&text).unwrap(), |position, _| longest(position, position + 1..text.len()));
        check_greedy(&text, &parse::lex(&text).unwrap(), |position, _| {
            let before = (0..text.len()).filter(|&other| text[other..] < text[position..]).max_by_key(|&other| &text[other..]);
            before.map_or(0, |before| common_len(&text, position, before))
        });
        let triples = parse::lz77_triples(&text, TripleLimits::new(window, 1, max).unwrap()).unwrap();
        check_greedy(&text, &triples, |position, _| {
            longest(position, position.saturating_sub(window)..position).min(max).min(text.len() - position - 1)
        });
        let mut earlier = vec![&text[..0]];
        check_greedy(&text, &parse::lz78(&text).unwrap(), |position, phrase| {
            let longest = earlier.iter().filter(|known| text[position..].starts_with(known)).map(|known| known.len()).max().unwrap();
            earlier.push(&text[position..][..phrase.text_len()]);
            longest
        });
    }

    #[test]
    fn the_inverse_agrees_with_following_each_byte(lens in prop::collection::vec(prop_oneof![0..3u32, 0..150u32], 1..12), seed: u64) {
        let (mut random, total) = (common::Random(seed), lens.iter().map(|&len| len.max(1)).sum::<u32>());
        let phrase = |&len: &u32| match len {
            0 => Phrase::Literal(random.below(256) as u8),
            _ => Phrase::Copy { source: random.below((total - len + 1) as usize) as u32, len },
        };
        let phrases: Vec<_> = lens.iter().map(phrase).collect();
        let cells: Vec<Result<u8, usize>> =
            phrases.iter().flat_map(|phrase| phrase.copied().into_iter().flatten().map(Err).chain(phrase.byte().map(Ok))).collect();
        let follow = |start: usize| std::iter::successors(Some(cells[start]), |cell| cell.err().map(|next| cells[next])).take(cells.len()).find_map(Result::ok);
        prop_assert_eq!(rebuild(&phrases).ok(), (0..cells.len()).map(follow).collect::<Option<Vec<_>>>());
    }
}

#[test]
fn longer_texts_come_back_from_every_parse() {
    for seed in 0..8 {
        let text = common::patchwork(60_000, seed);
        for parse in [parse::lz77, parse::lzor, parse::lex, parse::lzrr, parse::lz78] {
            assert!(rebuild(&parse(&text).unwrap()).unwrap() == text);
        }
    }
}

#[test]
fn copies_that_run_into_themselves_repeat_their_period_both_ways() {
    for (period, len) in [1, 2, 7, 63, 64, 65, 200]
        .into_iter()
        .flat_map(|period| [255, 256, 257, 1000, 4097].map(|len| (period, len)))
    {
        let text: Vec<_> = (0..period + len).map(|position| (position % period) as u8).collect();
        let literals =
            |bytes: &[u8]| bytes.iter().map(|&byte| Phrase::Literal(byte)).collect::<Vec<_>>();
        let leftward =
            [literals(&text[..period as usize]), vec![Phrase::Copy { source: 0, len }]].concat();
        let rightward =
            [vec![Phrase::Copy { source: period, len }], literals(&text[len as usize..])].concat();
        assert!(
            rebuild(&leftward).unwrap() == text && rebuild(&rightward).unwrap() == text,
            "{period} {len}"
        );
    }
}

#[test]
fn faults_of_a_parse_are_typed() {
    let (literal, copy) = (Phrase::Literal(0), |source, len| Phrase::Copy { source, len });
    assert_eq!(rebuild(&[literal, copy(0, 0)]), Err(InvalidParse::EmptyCopy { phrase: 1 }));
    assert_eq!(rebuild(&[literal, copy(1, 2)]), Err(InvalidParse::SelfReference { phrase: 1 }));
    assert_eq!(
        rebuild(&[copy(2, 2), literal]),
        Err(InvalidParse::SourceOutOfRange { phrase: 0, text_len: 3 })
    );
    assert_eq!(
        rebuild(&[literal, copy(0, u32::MAX)]),
        Err(InvalidParse::TooLong { text_len: 1 << 32 })
    );
    // Two copies that hand each byte back and forth, a million steps in all.
    assert_eq!(
        rebuild(&[copy(1 << 19, 1 << 19), copy(1, (1 << 19) - 1), literal]),
        Ok(vec![0; 1 << 20])
    );
    assert_eq!(rebuild(&[copy(1, 1 << 20), literal]), Ok(vec![0; (1 << 20) + 1]));
    assert!(matches!(rebuild(&[copy(1, 1 << 20), copy(0, 1)]), Err(InvalidParse::Cycle { .. })));
}

#[test]
fn a_text_over_the_limit_is_refused() {
    // Zeroed memory that is never touched costs nothing.
    assert_eq!(
        parse::lzrr(&vec![0; parse::MAX_LEN + 1]),
        Err(lzkit::Error::InputTooLarge { limit: (1 << 31) - 1 })
    );
}

/// Copies that shuffle pieces of the text string it on chains as long as itself.
#[test]
fn chains_through_the_whole_text_are_filled_in_or_found_to_be_cycles() {
    use lzkit::parse::{InvalidParse, Phrase, rebuild};
    let (mut texts, mut cycles) = (0, 0);
    for seed in 0..120 {
        let mut random = common::Random(seed);
        let (count, longest) = random.pick(&[(2, 90_000), (3, 40_000), (40, 3000), (9000, 9)]);
        let lens: Vec<u32> = (0..count).map(|_| 1 + random.below(longest) as u32).collect();
        // The pieces copy from one another in reverse order, and a few of their ends are literals.
        let (mut source, mut phrases, mut sources) =
            (lens.iter().sum::<u32>(), Vec::new(), Vec::new());
        for (index, &len) in lens.iter().enumerate() {
            source -= len;
            let source = source + u32::from(index > 0);
            if len > 1 && source as usize != sources.len() && (index == 0 || random.below(4) > 0) {
                phrases.push(Phrase::Copy { source, len });
                sources.extend((source..source + len).map(|source| Err(source as usize)));
            } else {
                let (byte, copied) = (
                    random.below(256) as u8,
                    if source as usize == sources.len() { 0 } else { len - 1 },
                );
                phrases.extend((copied > 0).then_some(Phrase::Copy { source, len: copied }));
                sources.extend((source..source + copied).map(|source| Err(source as usize)));
                phrases.extend((copied..len).map(|_| Phrase::Literal(byte)));
                sources.extend((copied..len).map(|_| Ok(byte)));
            }
        }
        let chain = |start: usize| std::iter::successors(Some(start), |&at| sources[at].err());
        match rebuild(&phrases) {
            Ok(text) => {
                // Bytes that agree along a cycle would pass the first check alone.
                assert!(
                    sources
                        .iter()
                        .zip(&text)
                        .all(|(cell, &byte)| cell.unwrap_or_else(|at| text[at]) == byte)
                );
                assert!(
                    (0..text.len())
                        .step_by(9973)
                        .all(|start| chain(start).nth(text.len()).is_none())
                );
                texts += 1;
            }
            Err(InvalidParse::Cycle { position }) => {
                assert!(chain(position).skip(1).take(sources.len()).any(|at| at == position));
                cycles += 1;
            }
            Err(other) => panic!("{other}"),
        }
    }
    assert!(texts > 10 && cycles > 10, "{texts} {cycles}");
}
