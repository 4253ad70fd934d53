//! Files that the original programs wrote.

use lzkit::raw::{self, Decoder, Format};
use lzkit::{Damage, Error};

use crate::common::{run, shared, shared_table};
use crate::format;

/// The format of `folder/input.parameters.extension`.
fn format_of(vector: &str) -> Format {
    let (folder, file) = vector.split_once('/').unwrap();
    let name = match folder {
        "lzss-java" => "jlzss",
        "lz78" => "z78",
        "compress-z" => "z",
        other => other,
    };
    let parameter = |part: &str| match part
        .split_at(part.find(|c: char| c.is_ascii_digit()).unwrap_or(part.len()))
    {
        ("mtf" | "delta", _) => Some(format!("filter={part}")),
        ("fill", hex) => Some(format!("fill=0x{hex}")),
        ("b", "9") | (_, "") => None,
        (key @ ("w" | "l" | "m" | "ei" | "ej" | "p" | "b"), value) => {
            Some(format!("{key}={value}"))
        }
        _ => None,
    };
    let parameters: Vec<_> =
        file.split('.').nth(1).unwrap().split('-').filter_map(parameter).collect();
    format(&format!("{name}:{}", parameters.join(",")))
}

/// Its only literal is not a byte, and neither half of it is the zero that the input had. A guess
/// would be wrong data for any other input.
const MALFORMED: &str = "phrases/zeros.lzrr";

fn read(path: &str) -> Vec<u8> {
    std::fs::read(shared("vectors").join(path)).unwrap()
}

#[test]
#[ignore = "needs LZKIT_SHARED"]
fn every_vector_decodes_also_a_byte_at_a_time() {
    for row in shared_table("vectors/MANIFEST.tsv") {
        if row[0] == MALFORMED {
            let refusal = Damage::Field { name: "a literal", value: 40_017 };
            assert_eq!(
                raw::decompress(&read(MALFORMED), Format::phrases()),
                Err(Error::Damaged { cause: refusal, offset: 31 })
            );
            continue;
        }
        for step in [1, 1 << 16] {
            let plain = run(Decoder::new(format_of(&row[0])), &read(&row[0]), step);
            assert!(plain.as_ref() == Ok(&read(&row[2])), "{}: {:?}", row[0], plain.err());
        }
    }
}

#[test]
#[ignore = "needs LZKIT_SHARED"]
fn level_9_is_never_larger_than_the_original() {
    // These use what we must not write, or lose data, or are not LZRR.
    let is_comparable = |vector: &str| {
        ![".len18.", ".qbasic.", ".b9", "noblock", ".lex", ".lz$"]
            .iter()
            .any(|mark| format!("{vector}$").contains(mark))
    };
    let mut larger = Vec::new();
    for row in shared_table("vectors/MANIFEST.tsv")
        .iter()
        .filter(|row| is_comparable(&row[0]) && row[1] == row[2])
    {
        let (ours, theirs) = (
            raw::compress(&read(&row[1]), format_of(&row[0]), 9).unwrap().len(),
            read(&row[0]).len(),
        );
        if ours > theirs {
            larger.push((row[0].clone(), ours, theirs));
        }
    }
    assert_eq!(larger, []);
}
