//! What a flush after each short message costs the window codecs, as a multiple of encoding the
//! same bytes without one. The argument is a text of a megabyte or more.

use std::error::Error;
use std::io::{self, Write};
use std::time::Instant;

use lzkit::{Codec, FrameWriter, Options};

const TEXT_LEN: usize = 200_000;
const MESSAGE_LEN: usize = 100;
const ROUNDS: usize = 5;

fn seconds(text: &[u8], message_len: usize, options: &Options) -> io::Result<f64> {
    let (start, mut writer) = (Instant::now(), FrameWriter::with_options(io::sink(), options));
    for message in text.chunks(message_len) {
        writer.write_all(message)?;
        writer.flush()?;
    }
    Ok(start.elapsed().as_secs_f64())
}

fn main() -> Result<(), Box<dyn Error>> {
    let text = std::fs::read(std::env::args().nth(1).ok_or("name a text")?)?;
    let text = text.get(..TEXT_LEN).ok_or("the text is too short")?;
    println!("| Level | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9 |\n|---|{}", "--:|".repeat(9));
    for (name, options) in [
        ("`lzs`", Options::new(Codec::Lzs)),
        ("`lzs-sf`", Options::new(Codec::LzsShannonFano)),
        ("`lzss`", Options::new(Codec::Lzss)),
        ("`lzss`, window of 32 KiB", Options::new(Codec::Lzss).window(32 << 10)?),
    ] {
        print!("| {name} |");
        for level in Options::LEVELS {
            let options = options.clone().level(level)?.filters(&[])?;
            let ratio =
                || Ok(seconds(text, MESSAGE_LEN, &options)? / seconds(text, TEXT_LEN, &options)?);
            let mut ratios = (0..ROUNDS).map(|_| ratio()).collect::<io::Result<Vec<f64>>>()?;
            ratios.sort_by(f64::total_cmp);
            print!(" {:.1} |", ratios[ROUNDS / 2]);
        }
        println!();
    }
    Ok(())
}
