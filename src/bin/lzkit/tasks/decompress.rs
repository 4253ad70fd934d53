//! Decompressing and testing one source.

use std::io::{self, Read};

use super::content::{Identified, Remainder};
use super::extract::extract;
use super::transfer::{Fate, Moved, Transfer, open_output};
use crate::args::plan::{Decoding, Plan};
use crate::failure::{Failure, Outcome};
use crate::files::busy;
use crate::files::input::Source;
use crate::report::totals::Totals;

/// The content of a file that is being written, which ends where that has come to.
struct SoFar<R>(R);

impl<R: Read> Read for SoFar<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).or_else(|error| {
            if error.kind() == io::ErrorKind::UnexpectedEof { Ok(0) } else { Err(error) }
        })
    }
}

pub fn decompress(
    plan: &Plan,
    source: &Source,
    decoding: &Decoding,
    totals: &mut Totals,
) -> Outcome {
    let identified = Identified::new(plan, source, decoding)?;
    if let Some(range) = decoding.range {
        return extract(plan, source, &identified, decoding, range);
    }
    let mut output = open_output(plan, source, |path| identified.restored_name(source, path))?;
    output.leaves_holes = decoding.leaves_holes;
    let mut transfer = Transfer::begin(plan, source, output);
    let input = transfer.bar.wrap_read(identified.input(source));
    let mut content = identified.content(input, source, decoding)?;
    // ripgrep drops the matches of a file whose reader fails, and a folder of logs has a live one.
    let is_live = plan.force && transfer.output.is_stdout() && busy::is_marked(&source.file);
    let blame = content.blame();
    let written = match is_live {
        true => transfer.copy(&mut SoFar(&mut content), blame),
        false => transfer.copy(&mut content, blame),
    };
    transfer.bar.finish_and_clear();
    let written = written.inspect_err(|_| _ = content.report_gaps(source))?;
    let moved = Moved { read: content.total_in(), written };
    match content.report_remainder(plan, source)? {
        Remainder::Nothing => transfer.end(moved, Fate::AsPlanned, totals),
        Remainder::OtherData => transfer.end(moved, Fate::Kept, totals),
        // A summary would call the source "ok".
        Remainder::Gaps if transfer.output.is_nowhere() => Err(Failure::Gaps),
        Remainder::Gaps => transfer.end(moved, Fate::Kept, totals).and(Err(Failure::Gaps)),
    }
}
