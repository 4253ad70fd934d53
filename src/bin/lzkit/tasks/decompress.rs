//! Decompressing and testing one source.

use std::io::{self, BufRead, BufReader, IsTerminal, Read, Seek, SeekFrom};

use lzkit::raw::{self, Format};
use lzkit::{Error, FrameDecoder, FrameReader, Intent, Reader, Transform};

use super::trailer::{UpToOtherData, Watched};
use super::transfer::{Fate, Moved, Transfer, open_output};
use crate::args::Range;
use crate::args::plan::{Decoding, Destination, Plan};
use crate::failure::{Failure, Outcome};
use crate::files::input::Source;
use crate::files::names;
use crate::files::output::Durability;
use crate::report::totals::Totals;

/// Enough to know a format by its header, and for SZDD the letter that its file's name lost.
const PEEK_LEN: u64 = 20;
const MAGIC: &[u8] = b"\x89LZK";

pub fn decompress(
    plan: &Plan,
    source: &Source,
    decoding: &Decoding,
    totals: &mut Totals,
) -> Outcome {
    if source.file.is_terminal() && !plan.force {
        return Err(Failure::about(
            &source.name,
            "is a terminal; compressed bytes come from there only with -f",
        ));
    }
    if let Some(range) = decoding.range {
        return extract(plan, source, decoding, range);
    }
    let start = peek(source).map_err(|error| source.failure(error))?;
    let format =
        find_format(plan, source, decoding, &start).map_err(|error| source.failure(error))?;
    let foreign = |format| decoding.foreign_decoder(format).map_err(|error| source.failure(error));
    let refusal = match format {
        Some(format) => foreign(format)?.transform(&start, &mut [], Intent::Continue).err(),
        None => {
            FrameDecoder::new(&decoding.options).transform(&start, &mut [], Intent::Finish).err()
        }
    };
    let is_plain = format.is_none()
        && matches!(refusal, Some(Error::WrongFormat { found: None, .. } | Error::EmptyInput));
    let suggested = source.path.as_deref().and_then(names::suggested_format).filter(|_| is_plain);
    let passes_through = is_plain && plan.force && matches!(plan.destination, Destination::Stdout);
    // That the content is of another kind says more than that the name is.
    match (refusal, suggested) {
        _ if passes_through => {}
        (Some(error), Some(format)) => {
            return Err(Failure::about(
                &source.name,
                format_args!("{error} (by its ending, try --format {})", format.name()),
            ));
        }
        (Some(error), None)
            if is_plain && ota_signs(source, &start).is_ok_and(|signs| signs == Ota::Damaged) =>
        {
            let hint = "it looks like a damaged .ota file: its length or its checksum is wrong";
            return Err(Failure::about(&source.name, format_args!("{error} ({hint})")));
        }
        (Some(error @ (Error::WrongFormat { .. } | Error::EmptyInput)), _) => {
            return Err(source.failure(error));
        }
        _ => {}
    }

    let mut output = open_output(plan, source, |path| {
        let ending = names::extension(format);
        names::restored(path, format, &start).ok_or_else(|| {
            Failure::about(&source.name, format_args!("does not end in .{ending} (use -o or -c)"))
        })
    })?;
    output.leaves_holes = decoding.leaves_holes;
    let mut transfer = Transfer::begin(plan, source, output);
    let mut input = transfer.bar.wrap_read(start.chain(&source.file));
    let Some(format) = format else {
        let moved = if passes_through {
            let len = transfer.copy(&mut input, Failure::of_input)?;
            Moved { read: len, written: len }
        } else {
            transfer.pump(FrameReader::with_options(input, &decoding.options), Failure::of_frame)?
        };
        return transfer.end(moved, Fate::AsPlanned, totals);
    };

    let (mut decoder, mut input) = (UpToOtherData::new(foreign(format)?), Watched::new(input));
    let moved =
        transfer.pump(Reader::with_transform(&mut input, &mut decoder), Failure::of_input)?;
    let trailer = decoder.stream_len().map(|len| input.trailer(len)).transpose();
    let Some(trailer) = trailer.map_err(|error| source.failure(error))?.flatten() else {
        return transfer.end(moved, Fate::AsPlanned, totals);
    };
    transfer.end(moved, Fate::Kept, totals)?;
    let (len, kept) = (
        trailer.end - trailer.start,
        if plan.removes_source { ", so the source is kept" } else { "" },
    );
    plan.note(format_args!(
        "{}: {len} bytes of other data follow the stream at offset {}{kept}",
        source.name, trailer.start
    ));
    Ok(())
}

/// A frame is known by its first bytes, and more may be slow to come.
fn peek(source: &Source) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    (&source.file).take(MAGIC.len() as u64).read_to_end(&mut start)?;
    if start != MAGIC {
        (&source.file).take(PEEK_LEN - start.len() as u64).read_to_end(&mut start)?;
    }
    Ok(start)
}

/// `None` stands for the frame.
fn find_format(
    plan: &Plan,
    source: &Source,
    decoding: &Decoding,
    start: &[u8],
) -> io::Result<Option<Format>> {
    let ota = Some(Format::arduino_ota(0));
    Ok(match decoding.format {
        Some(format)
            if format.name() == "okumura-bits"
                && decoding.content_size.is_none()
                && ota_signs(source, start)? == Ota::Sound =>
        {
            plan.note(format_args!(
                "{}: has the header of arduino-ota, and is read as that",
                source.name
            ));
            ota
        }
        None if ota_signs(source, start)? == Ota::Sound => ota,
        None => Format::detect(start),
        given => given,
    })
}

#[derive(PartialEq, Eq)]
enum Ota {
    Unlike,
    Damaged,
    Sound,
}

/// An OTA file has no magic, but starts with the length and the CRC-32 of the rest.
fn ota_signs(source: &Source, start: &[u8]) -> io::Result<Ota> {
    let ([len, stored, _, low_version, high_version], []) = start.as_chunks() else {
        return Ok(Ota::Unlike);
    };
    let len = u64::from(u32::from_le_bytes(*len));
    let has_usual_version = [*low_version, *high_version] == [[0; 4], [0, 0, 0, 0x40]];
    let Some(file_len) = source.len() else {
        // A pipe cannot be read twice. The usual version bytes will do, as the decoder checks the rest.
        return Ok(if len > 12 && has_usual_version { Ota::Sound } else { Ota::Unlike });
    };
    if file_len != len + 8 {
        return Ok(if has_usual_version { Ota::Damaged } else { Ota::Unlike });
    }
    let (mut file, mut crc) = (&source.file, crc32fast::Hasher::new());
    let (position, mut rest) = (file.stream_position()?, BufReader::new(start[8..].chain(file)));
    while let piece @ [_, ..] = rest.fill_buf()? {
        let len = piece.len();
        crc.update(piece);
        rest.consume(len);
    }
    file.seek(SeekFrom::Start(position))?;
    Ok(if crc.finalize().to_le_bytes() == *stored { Ota::Sound } else { Ota::Damaged })
}

impl Decoding {
    pub fn foreign_decoder(&self, format: Format) -> Result<raw::Decoder, Error> {
        let decoder = raw::Decoder::with_limits(format, self.limits);
        match self.content_size {
            Some(size) => decoder.content_size(size),
            None => Ok(decoder),
        }
    }
}

fn extract(plan: &Plan, source: &Source, decoding: &Decoding, range: Range) -> Outcome {
    let output =
        open_output(plan, source, |_| unreachable!("a range goes to standard output or to -o"))?;
    let mut reader = FrameReader::with_options(&source.file, &decoding.options);
    let skipped = match source.metadata {
        Some(_) => reader.seek(SeekFrom::Start(range.start)),
        None => io::copy(&mut reader.by_ref().take(range.start), &mut io::sink()),
    };
    skipped.map_err(|error| Failure::of_frame(&source.name, error))?;
    let mut transfer = Transfer::unwatched(plan, source, output);
    transfer.copy(&mut reader.take(range.len), Failure::of_frame)?;
    transfer.output.commit(source.named_metadata(), Durability::Cached)
}
