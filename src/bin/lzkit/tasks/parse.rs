//! `--parse`: the phrases of an exact parse, counted, listed or drawn.

use std::io::{self, BufWriter, Write};
use std::time::Instant;

use lzkit::parse::{MAX_LEN, Phrase};
use serde_json::json;

use super::svg;
use crate::args::plan::{ParseRequest, Plan};
use crate::args::{Parsing, Positions};
use crate::failure::{Failure, Outcome};
use crate::files::input::Source;
use crate::files::output::{Durability, Named, Output};
use crate::report::{progress, text};

/// Bytes of a phrase that `--show` prints.
const SHOWN_LEN: usize = 48;

/// The most that a parse takes: suffix arrays and their kin, and with `--show` the phrases.
const MEMORY_PER_BYTE: u64 = 48;

#[derive(Default)]
struct Counts {
    phrases: u64,
    left: u64,
    right: u64,
}

pub fn report(plan: &Plan, source: &Source, request: &ParseRequest) -> Outcome {
    let ParseRequest { name, algorithm, parsing } = request;
    let text = select(plan, source, parsing)?;
    if parsing.svg.is_some() && text.len() > svg::MAX_DRAWN_LEN {
        let reason = format!(
            "--svg draws texts of up to {} bytes, and this has {}",
            svg::MAX_DRAWN_LEN,
            text.len()
        );
        return Err(Failure::about(&source.name, reason));
    }
    let drawing = parsing
        .svg
        .as_ref()
        .map(|path| Output::file(path, Named::ByUser, plan, source))
        .transpose()?;

    let (began, bar) = (Instant::now(), progress::bar(plan, &source.name, Some(text.len() as u64)));
    let (mut counts, mut position, mut kept) = (Counts::default(), 0, Vec::new());
    let parsed = algorithm.for_each_phrase(&text, |phrase| {
        if parsing.show || drawing.is_some() {
            kept.push((position, phrase));
        }
        counts.phrases += 1;
        counts.left += u64::from(phrase.copied().is_some_and(|source| source.start < position));
        counts.right += u64::from(phrase.copied().is_some_and(|source| source.start > position));
        position += phrase.text_len();
        if counts.phrases % 256 == 1 {
            bar.set_position(position as u64);
        }
    });
    let seconds = began.elapsed().as_secs_f64();
    bar.finish_and_clear();
    parsed.map_err(|error| source.failure(error))?;

    if let Some(mut drawing) = drawing {
        drawing.write(svg::draw(name, &text, &kept).as_bytes())?;
        drawing.commit(None, Durability::Cached)?;
    }
    if parsing.show {
        show(&text, &kept, plan.json).map_err(Failure::of_stdout)?;
    }
    let (length, Counts { phrases, left, right }) = (text.len(), counts);
    if plan.json {
        return text::print(json!({
            "file": source.json_name(),
            "algorithm": name,
            "length": length,
            "phrases": phrases,
            "left_references": left,
            "right_references": right,
            "seconds": seconds,
        }));
    }
    text::print(format_args!(
        "{}: {name}, length {length}, {phrases} phrases ({left} from the left, {right} from the right), {seconds:.3} s",
        source.name
    ))
}

/// The text to parse: positions are picked first, and reversed then.
fn select(plan: &Plan, source: &Source, parsing: &Parsing) -> Outcome<Vec<u8>> {
    let mut text =
        source.read_all(plan, MAX_LEN as u64, |len| (4 << 20) + MEMORY_PER_BYTE * len)?;
    if let Some(positions) = parsing.positions {
        let first = usize::from(matches!(positions, Positions::Odd));
        text = text.iter().copied().skip(first).step_by(2).collect();
    }
    if parsing.reverse {
        text.reverse();
    }
    Ok(text)
}

fn show(text: &[u8], phrases: &[(usize, Phrase)], as_json: bool) -> io::Result<()> {
    let mut out = BufWriter::new(crate::files::streams::text_output()?.lock());
    for &(position, phrase) in phrases {
        let (copied, byte) = (phrase.copied(), phrase.byte());
        if as_json {
            let (source, len) = (
                copied.as_ref().map(|source| source.start),
                copied.map_or(0, |source| source.len()),
            );
            writeln!(
                out,
                "{}",
                json!({ "position": position, "source": source, "copied": len, "byte": byte })
            )?;
            continue;
        }
        let copy =
            copied.map(|source| format!("[{},{}]", source.start, source.len())).unwrap_or_default();
        let spelled = format!("{copy}{}", byte.as_slice().escape_ascii());
        let bytes = &text[position..][..phrase.text_len()];
        let more = if bytes.len() > SHOWN_LEN { "..." } else { "" };
        writeln!(
            out,
            "{position:>10}  {spelled:<20}  \"{}\"{more}",
            bytes[..bytes.len().min(SHOWN_LEN)].escape_ascii()
        )?;
    }
    out.flush()
}
