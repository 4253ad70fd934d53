//! `--compare`: size and speed of every codec, and of LZ4 and the peers, on one source, on one thread.

use std::io;
use std::time::{Duration, Instant};

use lzkit::raw::{self, Format};
use lzkit::{Codec, Filter};
use serde_json::json;

use crate::args::plan::{Candidate, Comparison, Plan};
use crate::failure::{Failure, Outcome};
use crate::files::input::Source;
use crate::peers::{self, Peer};
use crate::report::{progress, text};

/// The source, its frame and its copy are all held in memory.
const MAX_COMPARED_LEN: u64 = 2 << 30;
/// Quick work is repeated for this long, and the fastest run counts.
const MIN_TIME: Duration = Duration::from_millis(50);

pub fn compare(plan: &Plan, source: &Source, comparison: &Comparison) -> Outcome {
    let Comparison { candidates, lz4_level } = comparison;
    // Beside the source there are two frames and two copies at a time, in vectors that double.
    let coder = |len| candidates.iter().map(|one| one.options.encoder_memory(Some(len))).max();
    let data = source.read_all(plan, MAX_COMPARED_LEN, |len| {
        7 * len + coder(len).unwrap_or(0).max(peers::ENCODER_MEMORY)
    })?;
    if !plan.json {
        text::print(format_args!("{}: {} bytes", source.name, data.len()))?;
        text::print("  Codec   Level        Bytes   Ratio  Encode MB/s  Decode MB/s  Filters")?;
    }
    let (table, mut fields_note, mut own_len) = (Table { plan, source, data: &data }, None, 0);
    for candidate @ Candidate { codec, level, options, decode_options } in candidates {
        let encode = || Ok(lzkit::compress(&data, options));
        let decode = |frame: &[u8]| Ok(lzkit::decompress_with(frame, decode_options)?);
        let row = table.measure(codec.name(), *level, encode, decode)?;
        let infos = lzkit::inspect(std::io::Cursor::new(&row.packed))
            .map_err(|error| source.failure(error))?;
        let filters: Vec<Filter> = infos.iter().flat_map(|info| &info.filters).copied().collect();
        table.print(&row, &filters)?;
        if *codec == Codec::default() {
            own_len = row.packed.len() as u64;
        }
        if filters.contains(&Filter::Fields) && !plan.json {
            fields_note = Some(table.gain_of_fields(candidate, &row)?);
        }
    }
    let encode = || Ok(raw::compress(&data, Format::lz4(), *lz4_level)?);
    let decode = |packed: &[u8]| Ok(raw::decompress(packed, Format::lz4())?);
    table.print(&table.measure("lz4", *lz4_level, encode, decode)?, &[])?;
    let mut shares = Vec::new();
    for (peer, level) in Peer::COMPARED {
        let row = table.measure(
            peer.name(),
            level,
            || peer.compress(&data, level),
            |packed| peer.decompress(packed, data.len()),
        )?;
        table.print(&row, &[])?;
        shares.push(format!("{} of {}'s", text::share(own_len, row.packed.len() as u64), row.name));
    }
    if !plan.json {
        text::print(format_args!(
            "The size of lzkit's default, {}, is {}.",
            Codec::default(),
            shares.join(", ")
        ))?;
    }
    fields_note.map_or(Ok(()), text::print)
}

struct Table<'a> {
    plan: &'a Plan,
    source: &'a Source,
    data: &'a [u8],
}

struct Row {
    name: &'static str,
    level: u32,
    packed: Vec<u8>,
    /// Encoding and decoding, in MB/s.
    speeds: [f64; 2],
}

impl Table<'_> {
    fn measure(
        &self,
        name: &'static str,
        level: u32,
        encode: impl Fn() -> io::Result<Vec<u8>>,
        decode: impl Fn(&[u8]) -> io::Result<Vec<u8>>,
    ) -> Outcome<Row> {
        let Self { plan, source, data } = *self;
        let bar = progress::bar(plan, name, None);
        let (packed, encoding) = timed(encode);
        let packed = packed.map_err(|error| source.failure(error))?;
        let (copy, decoding) = timed(|| decode(&packed));
        bar.finish_and_clear();
        if copy.map_err(|error| source.failure(error))? != data {
            return Err(Failure::about(
                &source.name,
                format_args!("{name} did not give the data back"),
            ));
        }
        let speeds =
            [encoding, decoding].map(|time| data.len() as f64 / 1e6 / time.as_secs_f64().max(1e-9));
        Ok(Row { name, level, packed, speeds })
    }

    fn print(&self, row: &Row, filters: &[Filter]) -> Outcome {
        let Row { name, level, packed, speeds: [encode, decode] } = row;
        let filters: Vec<_> = filters.iter().map(ToString::to_string).collect();
        let (bytes, share) =
            (packed.len(), text::share(packed.len() as u64, self.data.len() as u64));
        if self.plan.json {
            return text::print(json!({
                "file": self.source.json_name(),
                "codec": name,
                "level": level,
                "filters": filters,
                "content_size": self.data.len(),
                "compressed_size": bytes,
                "encode_mb_per_s": encode,
                "decode_mb_per_s": decode,
            }));
        }
        text::print(format_args!(
            "  {name:<7} {level:>5} {bytes:>12} {share:>7} {encode:>12.1} {decode:>12.1}  {}",
            text::filters(&filters)
        ))
    }

    fn gain_of_fields(&self, candidate: &Candidate, row: &Row) -> Outcome<String> {
        let unfiltered = candidate.options.clone().filters(&[]);
        let unfiltered = unfiltered.map_err(|error| self.source.failure(error))?;
        let without = lzkit::compress(self.data, &unfiltered).len();
        let share = text::share(row.packed.len() as u64, without as u64);
        Ok(format!(
            "{} chose fields, which take {share} of the {without} bytes that it needs without filters.",
            row.name
        ))
    }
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
