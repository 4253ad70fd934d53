//! `-l`: a line for each frame.

use std::io::{self, Read, Seek, SeekFrom};

use lzkit::raw::Format;
use lzkit::{Error, Filter, FilterShare, FrameInfo, Listed, Listing, Lz4Reader, SkippableInfo};
use serde_json::json;

use crate::args::plan::{Plan, Verbosity};
use crate::failure::{Failure, Outcome};
use crate::files::busy;
use crate::files::input::Source;
use crate::report::text;
use crate::report::totals::Totals;

const HEADINGS: [&str; 7] = ["Compressed", "Content", "Ratio", "Codec", "Filters", "Index", "File"];

pub fn list(plan: &Plan, source: &Source, totals: &mut Totals) -> Outcome {
    let (file, mut start) = (&source.file, Vec::new());
    file.take(4).read_to_end(&mut start).map_err(|error| source.failure(error))?;
    let input = start.as_slice().chain(file);
    match source.metadata {
        _ if Format::detect(&start) == Some(Format::lz4()) => list_lz4(plan, source, input, totals),
        Some(_) => {
            source.unread(&start).map_err(|error| source.failure(error))?;
            list_frames(plan, source, lzkit::list(file), totals)
        }
        None => {
            list_frames(plan, source, lzkit::list(ForwardOnly { pipe: input, position: 0 }), totals)
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Finished,
    Unfinished,
}

fn list_frames(
    plan: &Plan,
    source: &Source,
    mut listing: Listing<impl Read + Seek>,
    totals: &mut Totals,
) -> Outcome {
    let mut is_log = false;
    let error = loop {
        match listing.next() {
            None => return Ok(()),
            Some(Err(error)) => break error,
            Some(Ok(Listed::Frame(frame))) => {
                is_log |= frame.flushes > 0;
                print_frame(plan, source, &frame, Ending::Finished, totals)?;
            }
            Some(Ok(Listed::Skippable(frame))) => print_skippable(plan, source, &frame, totals)?,
            Some(Ok(_)) => {}
        }
    };
    let is_cut = error.kind() == io::ErrorKind::UnexpectedEof;
    if let Some(frame) = listing.unfinished().filter(|_| is_cut) {
        is_log |= frame.flushes > 0;
        print_frame(plan, source, frame, Ending::Unfinished, totals)?;
    }
    // A log may lack its end for as long as it likes. Any other file has been cut short.
    if (is_cut && (is_log || busy::is_marked(&source.file))) || is_padding(source, &error) {
        return Ok(());
    }
    Err(Failure::of_frame(&source.name, error))
}

/// Counts a row that is about to be printed, and puts the headings before the first.
fn begin_row(plan: &Plan, plain: u64, packed: u64, totals: &mut Totals) -> Outcome {
    totals.add(plain, packed);
    if totals.count > 1 || plan.json {
        Ok(())
    } else {
        text::print(row(HEADINGS.map(String::from)))
    }
}

/// LZ4 does not say how long its blocks are once decoded, so this decodes the file and gives it one line.
fn list_lz4(plan: &Plan, source: &Source, input: impl Read, totals: &mut Totals) -> Outcome {
    // Its payload and its content, of the longest block there is.
    plan.allowance.admit(&source.name, 24 << 20)?;
    let mut reader = Lz4Reader::new(input);
    let plain = io::copy(&mut reader, &mut io::sink())
        .map_err(|error| Failure::of_input(&source.name, error))?;
    let packed = reader.total_in();
    begin_row(plan, plain, packed, totals)?;
    if plan.json {
        return text::print(json!({
            "file": source.json_name(),
            "codec": "lz4",
            "compressed_size": packed,
            "content_size": plain,
        }));
    }
    let share = text::share(packed, plain);
    text::print(row([
        &packed.to_string(),
        &plain.to_string(),
        &share,
        "lz4",
        "-",
        "-",
        &source.name,
    ]
    .map(String::from)))
}

/// Whether `error` is only about zeros that end a file.
fn is_padding(source: &Source, error: &io::Error) -> bool {
    let (mut file, cause) = (&source.file, error.get_ref().and_then(|cause| cause.downcast_ref()));
    matches!(cause, Some(&Error::TrailingData { offset }) if file.seek(SeekFrom::Start(offset)).is_ok())
        && io::BufReader::new(file).bytes().all(|byte| matches!(byte, Ok(0)))
}

pub fn print_totals(plan: &Plan, Totals { count, plain, packed }: Totals) {
    if count > 1 && !plan.json {
        let (share, name) = (text::share(packed, plain), format!("total of {count} frames"));
        // Every row has been printed, so a reader that has gone misses nothing.
        let _ =
            text::print(row([&packed.to_string(), &plain.to_string(), &share, "", "", "", &name]
                .map(String::from)));
    }
}

fn print_frame(
    plan: &Plan,
    source: &Source,
    frame: &FrameInfo,
    ending: Ending,
    totals: &mut Totals,
) -> Outcome {
    begin_row(plan, frame.content_size, frame.compressed_size, totals)?;
    if plan.json {
        return text::print(as_json(source, frame, ending));
    }
    text::print(row([
        frame.compressed_size.to_string(),
        frame.content_size.to_string(),
        text::share(frame.compressed_size, frame.content_size),
        frame.codec.to_string(),
        text::filters(&names(&frame.filters)),
        if frame.has_index { "yes" } else { "no" }.into(),
        format!("{}{}", source.name, if ending == Ending::Finished { "" } else { " (unfinished)" }),
    ]))?;
    if plan.verbosity == Verbosity::Verbose { text::print(details(frame, ending)) } else { Ok(()) }
}

fn print_skippable(
    plan: &Plan,
    source: &Source,
    frame: &SkippableInfo,
    totals: &mut Totals,
) -> Outcome {
    begin_row(plan, 0, frame.compressed_size, totals)?;
    let SkippableInfo { tag, data, compressed_size, .. } = frame;
    if plan.json {
        return text::print(json!({
            "file": source.json_name(),
            "skippable": tag,
            "data_offset": data.start,
            "data_size": data.end - data.start,
            "compressed_size": compressed_size,
            "content_size": 0,
        }));
    }
    let (size, kind) = (compressed_size.to_string(), format!("skippable {tag}"));
    text::print(row([&size, "0", "-", "-", &kind, "-", &source.name].map(String::from)))
}

fn row([compressed, content, ratio, codec, filters, index, file]: [String; 7]) -> String {
    format!(
        "{compressed:>12} {content:>13} {ratio:>7}  {codec:<7} {filters:<16} {index:<5}  {file}"
    )
}

fn names(filters: &[Filter]) -> Vec<String> {
    filters.iter().map(ToString::to_string).collect()
}

/// Only the end mark states it.
fn crc(frame: &FrameInfo, ending: Ending) -> Option<String> {
    (ending == Ending::Finished).then(|| format!("{:08x}", frame.content_crc))
}

fn details(frame: &FrameInfo, ending: Ending) -> String {
    let FrameInfo { format_version, blocks, segment_size, .. } = frame;
    let crc = crc(frame, ending).unwrap_or("to come".to_owned());
    let mut line = format!(
        "  {blocks} blocks, segments of {segment_size} bytes, CRC-32 {crc}, version {format_version}"
    );
    if let (Some(window), Some(lengths)) = (frame.window, &frame.match_lengths) {
        line += &format!(", window {window}, matches of {} to {}", lengths.start(), lengths.end());
    }
    line.extend(frame.slides.then_some(", history that slides"));
    line.extend(frame.dictionary_id.map(|id| format!(", dictionary {id:08x}")));
    for FilterShare { filters, content_size, compressed_size, .. } in &frame.shares {
        let (names, part) =
            (text::filters(&names(filters)), text::share(*content_size, frame.content_size));
        line += &format!(
            "\n  filters {names}: {part} of the content, {content_size} bytes in {compressed_size}"
        );
    }
    line
}

fn as_json(source: &Source, frame: &FrameInfo, ending: Ending) -> serde_json::Value {
    let share = |share: &FilterShare| {
        json!({
            "filters": names(&share.filters),
            "content_size": share.content_size,
            "compressed_size": share.compressed_size,
        })
    };
    json!({
        "file": source.json_name(),
        "format_version": frame.format_version,
        "codec": frame.codec.name(),
        "window": frame.window,
        "min_match": frame.match_lengths.as_ref().map(|lengths| lengths.start()),
        "max_match": frame.match_lengths.as_ref().map(|lengths| lengths.end()),
        "filters": names(&frame.filters),
        "shares": frame.shares.iter().map(share).collect::<Vec<_>>(),
        "segment_size": frame.segment_size,
        "dictionary": frame.dictionary_id.map(|id| format!("{id:08x}")),
        "index": frame.has_index,
        "slides": frame.slides,
        "blocks": frame.blocks,
        "compressed_size": frame.compressed_size,
        "content_size": frame.content_size,
        "crc32": crc(frame, ending),
        "finished": ending == Ending::Finished,
    })
}

/// Lets a pipe seek forward, by reading, which is all that a walk over block headers needs.
struct ForwardOnly<R> {
    pipe: R,
    position: u64,
}

impl<R: Read> Read for ForwardOnly<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.pipe.read(out).inspect(|&len| self.position += len as u64)
    }
}

impl<R: Read> Seek for ForwardOnly<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let step = match to {
            SeekFrom::Current(step @ 0..) => step as u64,
            SeekFrom::End(0) => u64::MAX,
            _ => return Err(io::ErrorKind::NotSeekable.into()),
        };
        io::copy(&mut self.take(step), &mut io::sink())?;
        Ok(self.position)
    }
}
