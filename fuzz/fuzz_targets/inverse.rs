//! Any list of phrases: an error, or a text in which every phrase holds.
#![no_main]

use lzkit::parse::{Phrase, rebuild};

libfuzzer_sys::fuzz_target!(|fields: Vec<(u16, u8, u8)>| {
    let text_len: u32 = fields
        .iter()
        .map(|&(_, len, byte)| u32::from(len) + u32::from(len == 0 || byte > 200))
        .sum();
    let phrase = |&(source, len, byte): &(u16, u8, u8)| {
        let (source, len) = (u32::from(source) % (text_len + 1), len.into());
        match (len, byte) {
            (0, _) => Phrase::Literal(byte),
            (_, 201..) => Phrase::Extended { source, len, byte },
            _ => Phrase::Copy { source, len },
        }
    };
    let phrases: Vec<_> = fields.iter().map(phrase).collect();
    let began = std::time::Instant::now();
    let outcome = rebuild(&phrases);
    lzkit_fuzz::assert_quick(began, text_len as usize);
    let Ok(text) = outcome else { return };
    let spelled = phrases.iter().flat_map(|phrase| {
        text[phrase.copied().unwrap_or_default()].iter().copied().chain(phrase.byte())
    });
    assert!(spelled.eq(text.iter().copied()));
});
