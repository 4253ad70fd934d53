//! Data that strains one part of the encoder or the decoder each.

use super::{Random, noise, prose, records, rows, traces};

fn lines(len: usize, seed: u64, mut line: impl FnMut(&mut Random, usize) -> String) -> Vec<u8> {
    let (mut random, mut text) = (Random(seed), Vec::new());
    for number in 0.. {
        if text.len() >= len {
            break;
        }
        text.extend(line(&mut random, number).bytes());
    }
    text.truncate(len);
    text
}

fn letters(random: &mut Random, len: usize) -> String {
    (0..len).map(|_| char::from(b'g' + random.below(20) as u8)).collect()
}

fn row(count: usize, mut field: impl FnMut() -> String) -> String {
    (0..count).map(|_| field()).collect::<Vec<_>>().join(",") + "\n"
}

/// A value for every byte or two.
pub fn digits(len: usize, seed: u64) -> Vec<u8> {
    lines(len, seed, |random, _| format!("{}\n", random.below(10)))
}

pub fn empty_fields(len: usize, seed: u64) -> Vec<u8> {
    lines(len, seed, |random, _| {
        row(40, || random.pick(&["", "", "", "", "", "1", "2"]).to_owned())
    })
}

/// Reads of 150 letters, from a genome that they cover many times.
pub fn dna_reads(len: usize, seed: u64) -> Vec<u8> {
    let genome = lines(40_000, seed + 1, |random, _| random.pick(&["A", "C", "G", "T"]).to_owned());
    let genome = String::from_utf8(genome).unwrap();
    lines(len, seed, |random, number| {
        format!(">r{number}\n{}\n", &genome[random.below(genome.len() - 150)..][..150])
    })
}

pub type Shape = (&'static str, fn(usize, u64) -> Vec<u8>);

pub const ALL: [Shape; 21] = [
    ("digits", digits),
    ("empty fields", empty_fields),
    ("dna", dna_reads),
    ("noise", noise),
    ("prose", prose),
    ("records", |len, seed| records(len / 12, 12, seed)),
    ("a new key in each row", |len, seed| {
        lines(len, seed, |random, number| format!("{{\"{}\":{number}}}\n", letters(random, 6)))
    }),
    ("a new template in each row", |len, seed| {
        lines(len, seed, |random, number| format!("{} {}\n", letters(random, 4), number % 10))
    }),
    ("large dictionaries", |len, seed| {
        lines(len, seed, |random, _| row(6, || letters(&mut Random(random.below(9000) as u64), 4)))
    }),
    ("long entries", |len, seed| {
        lines(len, seed, |random, number| {
            format!(
                "{number},{},{}\n",
                letters(&mut Random(number as u64 / 2), 90),
                random.below(9)
            )
        })
    }),
    ("words of text", |len, seed| {
        let words = String::from_utf8(prose(len, seed)).unwrap().replace([',', '\n'], " ");
        lines(len, seed, |_, number| {
            format!("{number},{},7\n", &words[number * 40 % (len - 40)..][..40])
        })
    }),
    ("patterns", |len, seed| {
        let dotted =
            |random: &mut Random| row(9, || random.below(10).to_string()).trim().replace(',', ".");
        lines(len, seed, |random, _| row(3, || dotted(random)))
    }),
    ("a wide table", |len, seed| {
        lines(len, seed, |random, _| row(1900, || random.below(30).to_string()))
    }),
    ("exceptions", |len, seed| {
        lines(len, seed, |random, number| match random.below(5) {
            0 => format!("{}1\n", letters(random, 1)),
            _ => format!("{}\n", number % 1000),
        })
    }),
    ("one line", |len, seed| lines(len, seed, |random, _| format!("{}.", random.below(99)))),
    ("deep nesting", |len, seed| {
        lines(len, seed, |random, _| format!("{{\"a\":[{},", random.below(99)))
    }),
    ("open quotes", |len, seed| {
        lines(len, seed, |random, number| {
            format!(
                "{number} a=\\\"{}{}",
                "\\".repeat(random.below(60)),
                if number % 3000 == 0 { "\n" } else { "" }
            )
        })
    }),
    ("near copies", |len, seed| {
        lines(len, seed, |random, number| {
            let name = "a".repeat(200) + &letters(random, 6);
            format!("{number},1,2,{name},{}{name}/\n", "a".repeat(random.below(40) * (number / 50)))
        })
    }),
    ("messages", |len, seed| {
        lines(len, seed, |random, _| {
            format!("{{\"m\":\"{}\"}}\n", row(300, || format!("k={}", random.below(9))).trim())
        })
    }),
    ("traces", |len, seed| {
        let mut text = traces::six_forms(len / 1500 + 1, 50, seed).concat();
        text.resize(len, b'\n');
        text
    }),
    ("rows", |len, seed| {
        let mut text = rows::three_kinds(len / 350, 50, seed).concat();
        text.resize(len, b'\n');
        text
    }),
];

/// Pieces of all shapes, in random order and of up to `longest` bytes.
pub fn mixture(len: usize, longest: usize, seed: u64) -> Vec<u8> {
    let (mut random, mut data) = (Random(seed), Vec::new());
    while data.len() < len {
        let piece_len = longest / 8 + random.below(longest / 8 * 7);
        data.extend(random.pick(&ALL).1(piece_len, data.len() as u64));
    }
    data.truncate(len);
    data
}
