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
//! ```
//!
//! Paths that are joined by commas count as one set of files.

mod chart;
mod contenders;
#[path = "../files.rs"]
mod files;
mod others;
mod ours;
mod race;
mod request;
mod tables;

use contenders::Outcome;
use request::Request;

fn main() -> Outcome<()> {
    let request = Request::parse(std::env::args().skip(1))?;
    let sets = request.read_data()?;
    let tables: String = if request.duels.is_empty() {
        sets.iter().map(|data| tables::field(&request, data)).collect::<Outcome<_>>()?
    } else {
        tables::duels(&request, &sets)?
    };
    print!("{tables}");
    Ok(())
}
