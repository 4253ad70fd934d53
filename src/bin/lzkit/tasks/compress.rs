//! Compressing one source.

use lzkit::raw::{self, Format};
use lzkit::{FrameEncoder, Meter, Reader, Transform};

use super::content::MAGIC;
use super::live;
use super::transfer::{Fate, Transfer, open_output};
use crate::args::plan::{Destination, Plan, Target};
use crate::failure::{Failure, Outcome};
use crate::files::input::Source;
use crate::files::names;
use crate::files::output::Durability;
use crate::peers::Peer;
use crate::report::progress;
use crate::report::totals::Totals;
use crate::signals;

pub fn compress(plan: &Plan, source: &Source, target: &Target, totals: &mut Totals) -> Outcome {
    let (meter, mut fitted) = (Meter::default(), None);
    let mut transform: Box<dyn Transform> = match *target {
        Target::Frame { ref options } => {
            let len = source.len().filter(|&len| len > 0);
            let options = fitted.insert(plan.allowance.fit(&source.name, options, len)?);
            Box::new(FrameEncoder::new(options.clone().meter(&meter)))
        }
        Target::Foreign { format, level } => {
            let with = |threads| Ok(foreign_encoder(source, format, level)?.threads(threads));
            let with = |threads| with(threads).map_err(|error: lzkit::Error| source.failure(error));
            let need = |threads| with(threads).map_or(0, |encoder| encoder.memory(source.len()));
            let threads = plan.allowance.threads_within(need);
            plan.allowance.admit(&source.name, need(threads))?;
            Box::new(with(threads)?)
        }
    };
    let output = open_output(plan, source, |path| Ok(names::with_ending(path, target.format())))?;
    output.check_takes_compressed(plan)?;
    warn_if_compressed(plan, source);
    // A stream without an end has to be readable meanwhile, and after a signal.
    if let (Some(_), None, Some(options), Some(path)) =
        (plan.flush_interval, &source.metadata, &fitted, output.path())
    {
        // By the name that the user gave, since that is the one that logrotate knows.
        let path = if let Destination::File(given) = &plan.destination {
            given.clone()
        } else {
            path.to_owned()
        };
        output.commit(None, Durability::Cached)?;
        return live::append_to(&path, plan, source, options, totals);
    }

    // What has its name already is better ended than cut. A hidden file is removed instead.
    if plan.flush_interval.is_some() && !output.is_file() {
        signals::defer();
    }

    let mut transfer = Transfer::begin(plan, source, output);
    let moved = match (plan.flush_interval, target) {
        (Some(interval), _) => {
            live::flushing(source, &mut transform, interval, &mut transfer.output)?
        }
        (None, Target::Frame { .. }) => {
            let _following = progress::follow(&transfer.bar, meter);
            transfer.pump(Reader::with_transform(&source.file, transform), Failure::of_input)?
        }
        (None, _) => {
            let counted = transfer.bar.wrap_read(&source.file);
            transfer.pump(Reader::with_transform(counted, transform), Failure::of_input)?
        }
    };
    // Files in /proc and /sys state sizes that they do not have, and keep stating them.
    let len_now = source.file.metadata().ok().map(|metadata| metadata.len());
    if let Some((before, now)) = source.len().zip(len_now).filter(|(before, now)| before != now) {
        let change = if now > before { "grew" } else { "shrank" };
        transfer.bar.suspend(|| {
            plan.note(format_args!(
                "{}: {change} from {before} to {now} bytes while it was read; {} were compressed",
                source.name, moved.read
            ));
        });
    }
    transfer.end(moved, Fate::AsPlanned, totals)
}

fn foreign_encoder(
    source: &Source,
    format: Format,
    level: u32,
) -> Result<raw::Encoder, lzkit::Error> {
    let encoder = raw::Encoder::new(format).level(level)?;
    // The size of a file that is still growing, or lies in /proc, is not worth knowing unless the
    // format starts with it.
    match source.len().filter(|&len| {
        format.needs_content_size() && (len > 0 || format.name() == "lz4") && source.path.is_some()
    }) {
        Some(len) => encoder.content_size(len),
        None => Ok(encoder),
    }
}

/// Compressing again gains nothing, and is seldom meant.
fn warn_if_compressed(plan: &Plan, source: &Source) {
    let start = source.start().unwrap_or_default();
    let has_magic = start.starts_with(MAGIC)
        || Peer::detect(&start).is_some()
        || Format::detect(&start) == Some(Format::lz4());
    if has_magic || source.path.as_deref().is_some_and(names::is_compressed) {
        plan.note(format_args!(
            "{}: is compressed already, and is compressed again (--recompress converts it, and -d restores it)",
            source.name
        ));
    }
}
