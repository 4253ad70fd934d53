//! `--range`: a part of the content. Frames in a file are sought in, and all else is read through.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use lzkit::FrameReader;

use super::content::{Container, Identified, Remainder};
use super::transfer::{BUFFER_LEN, Transfer, open_output};
use crate::args::Range;
use crate::args::plan::{Decoding, Plan};
use crate::failure::{Failure, Outcome};
use crate::files::input::Source;
use crate::files::output::Durability;

pub fn extract(
    plan: &Plan,
    source: &Source,
    identified: &Identified,
    decoding: &Decoding,
    range: Range,
) -> Outcome {
    let output =
        open_output(plan, source, |_| unreachable!("a range goes to standard output or to -o"))?;
    let (mut transfer, mut remainder) =
        (Transfer::unwatched(plan, source, output), Remainder::Nothing);
    if identified.container == Container::Frame && source.metadata.is_some() && !decoding.recovers {
        source.unread(&identified.start).map_err(|error| source.failure(error))?;
        let mut reader = FrameReader::with_options(&source.file, &decoding.options);
        let len = seek_to(range, &mut reader, plan, source)
            .map_err(|error| Failure::of_frame(&source.name, error))?;
        transfer.copy(&mut reader.take(len), Failure::of_frame)?;
    } else {
        let mut content = identified.content(identified.input(source), source, decoding)?;
        let blame = content.blame();
        let failure = |error| blame(&source.name, error);
        match range {
            Range::From { start, len } => {
                io::copy(&mut content.by_ref().take(start), &mut io::sink()).map_err(failure)?;
                transfer.copy(&mut content.by_ref().take(len), blame)?
            }
            Range::Last(len) => {
                plan.allowance.admit(&source.name, len)?;
                transfer.copy(
                    &mut last_bytes(&mut content, len, plan, source).map_err(failure)?,
                    blame,
                )?
            }
        };
        remainder = content.report_gaps(source);
    }
    transfer.output.commit(source.named_metadata(), Durability::Cached)?;
    if remainder == Remainder::Gaps { Err(Failure::Gaps) } else { Ok(()) }
}

/// Returns the most that is to be read from there.
fn seek_to(
    range: Range,
    reader: &mut FrameReader<impl Read + Seek>,
    plan: &Plan,
    source: &Source,
) -> io::Result<u64> {
    let (start, len) = match range {
        Range::From { start, len } => (start, len),
        Range::Last(len) => {
            let end = reader.seek(SeekFrom::End(0)).or_else(|error| {
                accept_unfinished(error, plan, source).map(|()| reader.known_len())
            })?;
            (end.saturating_sub(len), len.min(end))
        }
    };
    reader.seek(SeekFrom::Start(start)).map(|_| len)
}

/// The end of a file that is being written is where it has come to.
fn accept_unfinished(error: io::Error, plan: &Plan, source: &Source) -> io::Result<()> {
    if error.kind() != ErrorKind::UnexpectedEof {
        return Err(error);
    }
    plan.note(format_args!("{}: is not finished; this is its end so far", source.name));
    Ok(())
}

fn last_bytes(
    content: &mut impl Read,
    len: u64,
    plan: &Plan,
    source: &Source,
) -> io::Result<VecDeque<u8>> {
    let (mut last, mut piece) = (VecDeque::new(), vec![0; BUFFER_LEN]);
    loop {
        let more = match content.read(&mut piece) {
            Ok(0) => return Ok(last),
            Ok(more) => more,
            Err(error) => return accept_unfinished(error, plan, source).map(|()| last),
        };
        last.try_reserve(more)?;
        last.extend(&piece[..more]);
        last.drain(..(last.len() as u64).saturating_sub(len) as usize);
    }
}
