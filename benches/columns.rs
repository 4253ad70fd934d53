//! Where the bytes of a compressed file go: by kind of column, and for the largest columns.
//!
//! `columns [--level N] [--most N] [--fields] [--flush BYTES] FILE...` compresses each file, and reads the frame with the tests' second
//! decoder, which charges each column for what it reads.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/format"]
mod decoder {
    pub mod bits;
    pub mod codecs;
    pub mod fields;
    pub mod filters;
    pub mod frame;
    pub mod sections;
}

use std::collections::BTreeMap;
use std::error::Error;
use std::io::Write;

use decoder::fields::Account;
use decoder::{bits, codecs, fields, filters, frame, sections};
use lzkit::{Filter, FrameWriter, Options};

const KINDS: [&str; 8] =
    ["", "text", "dictionary", "templates", "numbers", "times", "floats", "copies"];
const HEAD: &str = "Share | Values | Layout | Lists | Text | Raw bits |";
const EXAMPLE_LEN: usize = 70;

/// Its share of a frame of `len` bytes, and its bytes in each part.
fn cells(account: &Account, len: usize) -> String {
    let [layout, short, long, text, raw] = account.bits.map(|bits| bits / 8.0);
    let (lists, share) = (short + long, 100.0 * bytes(account) / len as f64);
    format!("{share:.1}% | {} | {layout:.0} | {lists:.0} | {text:.0} | {raw:.0} |", account.values)
}

fn bytes(account: &Account) -> f64 {
    account.bits.iter().sum::<f64>() / 8.0
}

fn report(name: &str, options: &Options, step: usize, most: usize) -> Result<(), Box<dyn Error>> {
    let (plain, mut writer) =
        (std::fs::read(name)?, FrameWriter::with_options(Vec::new(), options.clone()));
    for piece in plain.chunks(step.max(1)) {
        writer.write_all(piece)?;
        if piece.len() == step {
            writer.flush()?;
        }
    }
    let packed = writer.finish()?;
    let mut columns = Vec::from_iter(frame::decode(&packed, &[]).copied.columns);
    columns.sort_by(|one, other| bytes(&other.1).total_cmp(&bytes(&one.1)));
    let mut kinds = BTreeMap::<_, Account>::new();
    for (_, column) in &columns {
        let kind = kinds.entry(column.kind).or_default();
        kind.values += column.values;
        kind.bits.iter_mut().zip(column.bits).for_each(|(all, bits)| *all += bits);
    }
    let rest = packed.len() as f64 - kinds.values().map(bytes).sum::<f64>();
    println!(
        "## {}: {} bytes, {} columns, {rest:.0} bytes outside them\n",
        name.escape_debug(),
        packed.len(),
        columns.len()
    );
    println!("| Column | Kind | {HEAD} A value |\n|---|---|{}---|", "--:|".repeat(6));
    for (&kind, all) in &kinds {
        println!("| All | {} | {} |", KINDS[kind], cells(all, packed.len()));
    }
    for (path, column) in columns.iter().take(most) {
        let example = column.example[..column.example.len().min(EXAMPLE_LEN)].escape_ascii();
        let example = example.to_string().replace('|', "\\x7c").replace('`', "\\x60");
        let (kind, cells) = (KINDS[column.kind], cells(column, packed.len()));
        println!("| {path:?} | {kind} | {cells} `{example}` |");
    }
    println!();
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let (mut options, mut step, mut most) = (Options::default(), usize::MAX, 12);
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
        match argument.as_str() {
            "--level" => options = options.level(value()?.parse()?)?,
            "--fields" => options = options.filters(&[Filter::Fields])?,
            "--flush" => step = value()?.parse()?,
            "--most" => most = value()?.parse()?,
            name => report(name, &options, step, most)?,
        }
    }
    Ok(())
}
