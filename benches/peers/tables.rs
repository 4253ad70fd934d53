//! The two kinds of table: many contenders side by side, and pairs of contenders.

use std::fmt::Write;
use std::fs;

use crate::chart::{self, Row};
use crate::contenders::{Contender, Form, Outcome, Setup};
use crate::race::{Timings, median, race};
use crate::request::{Data, Request};
use crate::{others, ours};

/// 1234567 as 1,234,567.
fn grouped(number: usize) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

/// How many times as fast `one` is as `other`, encoding and decoding: the medians of the rounds' ratios.
fn speed_ratios(one: &Timings, other: &Timings) -> [f64; 2] {
    [(&one.encoding, &other.encoding), (&one.decoding, &other.decoding)]
        .map(|(one, other)| median(one.iter().zip(other).map(|(one, other)| other / one)))
}

/// A name is a codec or a library, its level, and words that change its settings.
fn contender(name: &str, setup: Setup) -> Outcome<Contender> {
    match name.split(' ').collect::<Vec<_>>()[..] {
        ["flate2", level] => Ok(others::flate2(level.parse()?)),
        ["zstd", level, ref words @ ..] => others::zstd(level.parse()?, words, setup),
        ["xz", level] => Ok(others::xz(level.parse()?)),
        ["bzip2", level] => Ok(others::bzip2(level.parse()?)),
        ["lz4_flex"] => Ok(others::lz4_flex()),
        ["weezl"] => Ok(others::weezl()),
        ["crate", "lzss"] => Ok(others::lzss()),
        ["format", spec] => Ok(ours::foreign(spec.parse()?)),
        [codec, level, ref words @ ..] => {
            ours::framed(codec.parse()?, level.parse()?, words, setup)
        }
        _ => Err(format!("no contender is called {name}").into()),
    }
}

fn run(names: &[&str], setup: Setup, inputs: &[&[u8]], rounds: usize) -> Outcome<Vec<Timings>> {
    let contenders = names.iter().map(|name| contender(name, setup));
    Ok(race(&mut contenders.collect::<Outcome<Vec<_>>>()?, inputs, rounds)?)
}

/// A row for each name. The chart, if one is asked for, shows the same timings.
pub fn field(request: &Request, data: &Data) -> Outcome<String> {
    let names: Vec<&str> = request.names.iter().map(String::as_str).collect();
    let (inputs, setup) =
        (data.pieces(usize::MAX), Setup { form: request.forms[0], old: data.old });
    let total: usize = inputs.iter().map(|input| input.len()).sum();
    let timings = run(&names, setup, &inputs, request.rounds)?;

    let mut table = "| Codec and level | Bytes | Of plain | Encode MB/s | Decode MB/s |\n|---|--:|--:|--:|--:|\n".to_owned();
    let mut rows = Vec::new();
    for (name, own) in names.into_iter().zip(&timings) {
        let [encode, decode] = [&own.encoding, &own.decoding]
            .map(|seconds| total as f64 / 1e6 / median(seconds.clone()));
        let (bytes, percent) = (grouped(own.bytes), 100.0 * own.bytes as f64 / total as f64);
        writeln!(table, "| {name} | {bytes} | {percent:.1}% | {encode:.1} | {decode:.0} |")?;
        rows.push(Row { name: name.to_owned(), bytes: own.bytes, encode, decode });
    }
    if let Some(path) = &request.chart {
        fs::write(path, chart::draw(&rows, total))?;
    }
    Ok(table)
}

/// A row for each pair on each data set, with the first's size and speeds over the second's.
pub fn duels(request: &Request, sets: &[Data]) -> Outcome<String> {
    let mut table = "| Data | Contender | Against | Bytes | Size |".to_owned();
    for form in &request.forms {
        let streamed =
            if request.forms.len() > 1 && *form == Form::Stream { ", streams" } else { "" };
        write!(table, " Encode{streamed} | Decode{streamed} |")?;
    }
    writeln!(table, "\n|---|---|---|{}", "--:|--:|".repeat(1 + request.forms.len()))?;
    for data in sets {
        for duel in &request.duels {
            let inputs = data.pieces(duel.piece_len.unwrap_or(usize::MAX));
            let names = duel.names.each_ref().map(String::as_str);
            let pieces = duel.piece_len.map(|len| format!(" in pieces of {}", grouped(len)));
            write!(
                table,
                "| `{}`{} | {} | {} |",
                data.name,
                pieces.unwrap_or_default(),
                names[0],
                names[1]
            )?;
            for &form in &request.forms {
                let timings = run(&names, Setup { form, old: data.old }, &inputs, request.rounds)?;
                let (one, other) = (&timings[0], &timings[1]);
                if form == request.forms[0] {
                    write!(
                        table,
                        " {} | {:.3} |",
                        grouped(one.bytes),
                        one.bytes as f64 / other.bytes as f64
                    )?;
                }
                let [encode, decode] = speed_ratios(one, other);
                write!(table, " {encode:.2} | {decode:.2} |")?;
            }
            table.push('\n');
        }
    }
    Ok(table)
}
