//! Size and speed of lzkit and its peers, in one run. `docs/benchmarks.md` gives the method.
//!
//! ```text
//! peers OPTIONS FILE|FOLDER...
//!   --field A,B,...     a table of these contenders, such as "lz77 3", "zstd 3 long" or "format lzs"
//!   --duels A:B@N,...   a table of A's figures over B's; with @N, on pieces of N bytes
//!   --whole             drive them through their functions for whole buffers, not their streams
//!   --both-forms        in duels, do both
//!   --rounds N          timings to take the median of (default 5)
//!   --first N           use only the first N bytes of each file
//!   --chart OUT         also draw the field as SVG
//!
//! peers --update PAGE FOLDER
//!   runs the requests that PAGE holds in its comments, on the files in FOLDER, and rewrites its tables
//! ```

mod chart;
mod contenders;
mod others;
mod ours;
mod race;
mod request;
mod tables;

use std::path::Path;
use std::{env, fs};

use contenders::Outcome;
use request::Request;

/// A table in a page follows a comment that starts so, and that gives one argument a line or
/// several apart by two spaces.
const OPENING: &str = "<!-- peers";
const CLOSING: &str = "-->\n\n";

fn main() -> Outcome<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    match &arguments[..] {
        [flag, page, folder] if flag == "--update" => update(Path::new(page), Path::new(folder)),
        _ => {
            print!("{}", measure(&Request::parse(arguments.into_iter())?, Path::new(""))?);
            Ok(())
        }
    }
}

fn measure(request: &Request, folder: &Path) -> Outcome<String> {
    let sets = request.read_data(folder)?;
    if request.duels.is_empty() {
        sets.iter().map(|data| tables::field(request, data)).collect()
    } else {
        tables::duels(request, &sets)
    }
}

fn update(page: &Path, folder: &Path) -> Outcome<()> {
    let old = fs::read_to_string(page)?;
    let mut parts = old.split(OPENING);
    let mut new = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (comment, rest) = part.split_once(CLOSING).ok_or("a comment does not end")?;
        let arguments = comment.lines().flat_map(|line| line.split("  ")).map(str::trim);
        let mut request =
            Request::parse(arguments.filter(|word| !word.is_empty()).map(str::to_owned))?;
        request.chart = request.chart.map(|name| page.with_file_name(name));
        let table = measure(&request, folder)?;
        println!("{table}");
        new.extend([OPENING, comment, CLOSING, &table]);
        new.extend(rest.split_inclusive('\n').skip_while(|line| line.starts_with('|')));
    }
    Ok(fs::write(page, new)?)
}
