//! `--compare`: size and speed of every codec on one source, on one thread.

use std::time::{Duration, Instant};

use serde_json::json;

use crate::args::plan::{Candidate, Plan};
use crate::failure::{Failure, Outcome};
use crate::files::input::Source;
use crate::report::{progress, text};

/// The source, its frame and its copy are all held in memory.
const MAX_COMPARED_LEN: u64 = 2 << 30;
/// Quick work is repeated for this long, and the fastest run counts.
const MIN_TIME: Duration = Duration::from_millis(50);

pub fn compare(plan: &Plan, source: &Source, candidates: &[Candidate]) -> Outcome {
    // Beside the source there are two frames and two copies at a time, in vectors that double.
    let coder = |len| candidates.iter().map(|one| one.options.encoder_memory(Some(len))).max();
    let data = source.read_all(plan, MAX_COMPARED_LEN, |len| 7 * len + coder(len).unwrap_or(0))?;
    if !plan.json {
        text::print(format_args!("{}: {} bytes", source.name, data.len()))?;
        text::print("  Codec   Level        Bytes   Ratio  Encode MB/s  Decode MB/s  Filters")?;
    }
    for Candidate { codec, level, options, decode_options } in candidates {
        let bar = progress::bar(plan, codec.name(), None);
        let (frame, encoding) = timed(|| lzkit::compress(&data, options));
        let (copy, decoding) = timed(|| lzkit::decompress_with(&frame, decode_options));
        bar.finish_and_clear();
        if copy.map_err(|error| source.failure(error))? != data {
            return Err(Failure::about(
                &source.name,
                format_args!("{codec} did not give the data back"),
            ));
        }
        let [encode, decode] =
            [encoding, decoding].map(|time| data.len() as f64 / 1e6 / time.as_secs_f64().max(1e-9));
        let infos =
            lzkit::inspect(std::io::Cursor::new(&frame)).map_err(|error| source.failure(error))?;
        let filters: Vec<_> =
            infos.iter().flat_map(|info| &info.filters).map(ToString::to_string).collect();
        if plan.json {
            text::print(json!({
                "file": source.json_name(),
                "codec": codec.name(),
                "level": level,
                "filters": filters,
                "content_size": data.len(),
                "compressed_size": frame.len(),
                "encode_mb_per_s": encode,
                "decode_mb_per_s": decode,
            }))?;
        } else {
            let (bytes, share) = (frame.len(), text::share(frame.len() as u64, data.len() as u64));
            text::print(format_args!(
                "  {codec:<7} {level:>5} {bytes:>12} {share:>7} {encode:>12.1} {decode:>12.1}  {}",
                text::filters(&filters)
            ))?;
        }
    }
    Ok(())
}

fn timed<T>(work: impl Fn() -> T) -> (T, Duration) {
    let (began, mut fastest) = (Instant::now(), Duration::MAX);
    loop {
        let start = Instant::now();
        let result = work();
        fastest = fastest.min(start.elapsed());
        if began.elapsed() >= MIN_TIME {
            return (result, fastest);
        }
    }
}
