//! Size and speed of lzkit and its peers, in one run. `docs/benchmarks.md` gives the method.
//!
//! ```text
//! cargo bench --features tokio,futures --bench peers -- [OPTIONS] FILE|FOLDER...
//!   --only A,B     the contenders whose names start with one of these; a trailing `$` means exactly
//!   --rounds N     timings to take the median of (default 5)
//!   --message N    cut the files into messages of N bytes, each compressed alone
//!   --old FILE     measure patches against this earlier version
//!   --per-file     a table for each file instead of one for their sum
//!   --chart OUT    also draw size against speed as SVG
//! ```

mod chart;
mod contenders;

use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{env, fs, io};

use contenders::Contender;

const BASELINE: &str = "flate2 6";

struct Settings {
    only: Vec<String>,
    rounds: usize,
    message_len: Option<usize>,
    old: Option<PathBuf>,
    per_file: bool,
    chart: Option<PathBuf>,
    files: Vec<PathBuf>,
}

/// One contender's result. Speeds are in MB of plain data a second.
struct Row {
    name: String,
    bytes: usize,
    encode: f64,
    decode: f64,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let settings = read_arguments()?;
    if settings.files.is_empty() {
        eprintln!("name the files or folders to measure: cargo bench --bench peers -- FOLDER");
        return Ok(());
    }
    let mut contenders = match &settings.old {
        Some(path) => contenders::patchers(fs::read(path)?.leak()),
        None => contenders::all(),
    };
    contenders.retain(|contender| settings.selects(contender));
    let group_len = if settings.per_file { 1 } else { settings.files.len() };
    for group in settings.files.chunks(group_len) {
        let files = group.iter().map(fs::read).collect::<io::Result<Vec<_>>>()?;
        let message_len = settings.message_len.unwrap_or(usize::MAX);
        let inputs: Vec<&[u8]> = files.iter().flat_map(|file| file.chunks(message_len)).collect();
        let total: usize = inputs.iter().map(|input| input.len()).sum();
        match group {
            [file] => println!("\n{}: {total} bytes", file.display()),
            _ => println!("\n{} files: {total} bytes", group.len()),
        }
        let rows = measure(&contenders, &inputs, total, settings.rounds)?;
        print_table(&rows);
        if let Some(path) = &settings.chart {
            fs::write(path, chart::draw(&rows, total))?;
        }
    }
    Ok(())
}

impl Settings {
    fn selects(&self, contender: &Contender) -> bool {
        let is_named = |pattern: &String| format!("{}$", contender.name).starts_with(pattern);
        contender.name == BASELINE
            || if self.only.is_empty() {
                contender.is_usual
            } else {
                self.only.iter().any(is_named)
            }
    }
}

fn read_arguments() -> Result<Settings, Box<dyn std::error::Error>> {
    let mut settings = Settings {
        only: vec![],
        rounds: 5,
        message_len: None,
        old: None,
        per_file: false,
        chart: None,
        files: vec![],
    };
    let mut arguments = env::args().skip(1).filter(|argument| argument != "--bench");
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
        match argument.as_str() {
            "--only" => settings.only = value()?.split(',').map(str::to_owned).collect(),
            "--rounds" => settings.rounds = value()?.parse::<usize>()?.max(1),
            "--message" => settings.message_len = Some(value()?.parse::<usize>()?.max(1)),
            "--chart" => settings.chart = Some(value()?.into()),
            "--old" => settings.old = Some(value()?.into()),
            "--per-file" => settings.per_file = true,
            path => list_files(Path::new(path), &mut settings.files)
                .map_err(|error| format!("{path}: {error}"))?,
        }
    }
    Ok(settings)
}

fn list_files(path: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    if !fs::metadata(path)?.is_dir() {
        files.push(path.to_owned());
        return Ok(());
    }
    let mut entries =
        fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    entries.iter().try_for_each(|entry| list_files(entry, files))
}

/// The contenders take turns within each round, so that a slow spell of the machine hits all alike.
fn measure(
    contenders: &[Contender],
    inputs: &[&[u8]],
    total: usize,
    rounds: usize,
) -> io::Result<Vec<Row>> {
    let mut timings = vec![(0, Vec::new(), Vec::new()); contenders.len()];
    // Touched once, so that no contender pays for the page faults of the benchmark's own buffers.
    let longest = inputs.iter().map(|input| input.len()).max().unwrap_or(0);
    let (mut packed, mut plain) = (vec![1; 2 * longest + 1024], vec![1; longest + 1]);
    for _ in 0..rounds {
        for (contender, (bytes, encodes, decodes)) in contenders.iter().zip(&mut timings) {
            let (mut encoding, mut decoding) = (0.0, 0.0);
            *bytes = 0;
            for &input in inputs {
                packed.clear();
                let start = Instant::now();
                (contender.encode)(input, &mut packed)?;
                let middle = Instant::now();
                let len = (contender.decode)(&packed, &mut plain)?;
                decoding += middle.elapsed().as_secs_f64();
                encoding += (middle - start).as_secs_f64();
                assert!(plain[..len] == *input, "{} did not give its input back", contender.name);
                *bytes += packed.len();
            }
            encodes.push(encoding);
            decodes.push(decoding);
        }
    }
    let speed = |mut seconds: Vec<f64>| {
        seconds.sort_by(f64::total_cmp);
        total as f64 / 1e6 / seconds[seconds.len() / 2]
    };
    let row = |(contender, (bytes, encodes, decodes)): (&Contender, _)| Row {
        name: contender.name.clone(),
        bytes,
        encode: speed(encodes),
        decode: speed(decodes),
    };
    Ok(contenders.iter().zip(timings).map(row).collect())
}

fn print_table(rows: &[Row]) {
    let baseline = rows.iter().find(|row| row.name == BASELINE).expect("the baseline always runs");
    println!(
        "| {:<22} |      Bytes | Encode MB/s | × flate2 | Decode MB/s | × flate2 |",
        "Codec, level"
    );
    println!("|{:-<24}|-----------:|------------:|---------:|------------:|---------:|", "");
    for Row { name, bytes, encode, decode } in rows {
        let (encode_ratio, decode_ratio) = (encode / baseline.encode, decode / baseline.decode);
        println!(
            "| {name:<22} | {bytes:>10} | {encode:>11.1} | {encode_ratio:>8.2} | {decode:>11.0} | {decode_ratio:>8.2} |"
        );
    }
}
