//! Every codec at the default level without filters, through the adapters of both libraries.

use std::io::{self, Read, Write};
use std::time::Instant;

/// Encodes and decodes one input, and gives the seconds for each.
type Trial = fn(&str, &[u8], &mut Vec<u8>, &mut [u8]) -> io::Result<[f64; 2]>;

macro_rules! trial {
    ($library:ident) => {
        |codec, input, packed, plain| {
            let options = $library::Options::new(codec.parse()?).filters(&[])?;
            packed.clear();
            let start = Instant::now();
            let mut writer = $library::FrameWriter::with_options(&mut *packed, options);
            writer.write_all(input)?;
            writer.finish()?;
            let middle = Instant::now();
            let mut reader = $library::FrameReader::new(&packed[..]);
            reader.read_exact(&mut plain[..input.len()])?;
            reader.finish()?;
            let seconds = [middle - start, middle.elapsed()].map(|time| time.as_secs_f64());
            assert!(plain[..input.len()] == *input);
            Ok(seconds)
        }
    };
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let rounds: usize = arguments.next().ok_or("give the rounds, then the files")?.parse()?;
    let files = arguments.map(std::fs::read).collect::<io::Result<Vec<_>>>()?;
    let longest = files.iter().map(Vec::len).max().ok_or("give some files")?;
    let (mut packed, mut plain) = (vec![1; 2 * longest], vec![1; longest]);
    let trials: [Trial; 2] = [trial!(released), trial!(today)];

    println!("| Codec | Encode | Decode |\n|---|--:|--:|");
    for codec in today::Codec::ALL.iter().map(|codec| codec.name()) {
        let mut ratios = [Vec::new(), Vec::new()];
        for round in 0..if codec == "lzrr" { rounds.div_ceil(8) } else { rounds } {
            let mut seconds = [[0.0; 2]; 2];
            for file in &files {
                for side in [round % 2, 1 - round % 2] {
                    let [encode, decode] = trials[side](codec, file, &mut packed, &mut plain)?;
                    seconds[side] = [seconds[side][0] + encode, seconds[side][1] + decode];
                }
            }
            (0..2).for_each(|way| ratios[way].push(seconds[0][way] / seconds[1][way]));
        }
        let [encode, decode] = ratios.map(|mut ratios| {
            ratios.sort_by(f64::total_cmp);
            ratios[ratios.len() / 2]
        });
        println!("| `{codec}` | {encode:.2} | {decode:.2} |");
    }
    Ok(())
}
