//! The codes in force at the start of a segment, so that a short message needs to send none.
//!
//! They are fitted to messages of 200 to 2,000 bytes of JSON, logs, prose, HTML, source and machine
//! code, and give every valid symbol a code. They are part of the format and can never change.

use super::STREAMS;
use crate::entropy::{DecodeTable, EncodeTable, Lengths};

/// One hexadecimal digit for the length of each symbol.
pub(super) static DEFAULT_CODES: [Lengths; STREAMS] = [
    // Literals
    from_digits(
        b"689aaabbaa7aaaa8abbbabbbabbbbbba4a6a9aa988aa6667766778788879888b\
          9898889978aa89999b98899aa9a9a9a89476646665985655695556778799a8bb\
          abb99abaa8b9b9bbabbbabbbbabbbbbabbbbbbbbbbbbbbbbbbbbbbababbbbbbb\
          9abaabaababbbbbbababbbbbbbbbbbbbbbabbbbb99babbbbabbbbbbbabbbbb97",
    ),
    // Tokens
    from_digits(
        b"bbbbbbbb567778854677778546777785577888865688989658899a96689999a7\
          689aaaa8778999a8678a9ab8789aaaa8899aaba977aaaba979aaaab989a9abb9\
          899bbab98abbbbb98aabbbb989abbbb88abbbbba9abbbbba9babbbaa9bbbbbba\
          9bbbbbbb9bbbbbb98bbbbbbaabbbbbbaabbbbbbb9bbbbbbbabbbbbbb59999987",
    ),
    // Lengths
    from_digits(
        b"3444454555556666666677777777777888888889889988999a999a99a999999a\
          678989ababbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb\
          bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb00000000000000000000000000000000\
          0000000000000000000000000000000000000000000000000000000000000000",
    ),
    // Distances
    from_digits(
        b"466bbbbbbbbbbbbbbbbbbbbb9999999988888888777777776666666655556666\
          66667777666677776666777777778888888888888888999988889999baaabbbb\
          bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb\
          bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb",
    ),
];

macro_rules! for_each_code {
    ($make:path) => {
        [
            $make(&DEFAULT_CODES[0]),
            $make(&DEFAULT_CODES[1]),
            $make(&DEFAULT_CODES[2]),
            $make(&DEFAULT_CODES[3]),
        ]
    };
}

pub(super) static DEFAULT_ENCODE_TABLES: [EncodeTable; STREAMS] =
    for_each_code!(EncodeTable::constant);
pub(super) static DEFAULT_DECODE_TABLES: [DecodeTable; STREAMS] =
    for_each_code!(DecodeTable::constant);

const fn from_digits(digits: &[u8; 256]) -> Lengths {
    let (mut lengths, mut symbol) = ([0; 256], 0);
    while symbol < 256 {
        lengths[symbol] = (digits[symbol] as char).to_digit(16).unwrap() as u8;
        symbol += 1;
    }
    Lengths(lengths)
}
