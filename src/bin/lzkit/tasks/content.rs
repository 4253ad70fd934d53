//! What format a source is in, and reading its content.

use std::io::{self, BufRead, BufReader, IsTerminal, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use lzkit::raw::{self, Format};
use lzkit::{Error, FrameDecoder, FrameReader, Intent, Reader, Transform};

use super::trailer::{StreamLen, UpToOtherData, Watched};
use super::transfer::Blame;
use crate::args::plan::{Decoding, Destination, Plan, Task};
use crate::failure::{Failure, Outcome};
use crate::files::input::{PEEK_LEN, Source};
use crate::files::names;
use crate::peers::{Members, Peer};
use crate::report::text;

pub const MAGIC: &[u8] = b"\x89LZK";

#[derive(Clone, Copy, PartialEq)]
pub enum Container {
    Frame,
    Foreign(Format),
    Peer(Peer),
    /// It is passed through.
    Plain,
}

/// A source whose first bytes have been read.
pub struct Identified {
    pub container: Container,
    pub start: Vec<u8>,
}

impl Identified {
    pub fn new(plan: &Plan, source: &Source, decoding: &Decoding) -> Outcome<Self> {
        if source.file.is_terminal() && !plan.force {
            return Err(Failure::about(
                &source.name,
                "is a terminal; compressed bytes come from there only with -f",
            ));
        }
        let start = peek(source).map_err(|error| source.failure(error))?;
        let container = match Peer::of_file(&start, source.path.as_deref())
            .filter(|_| decoding.format.is_none())
        {
            Some(peer) => Container::Peer(peer),
            None => own_container(plan, source, decoding, &start)?,
        };
        Ok(Self { container, start })
    }

    /// The name for the content of the file at `path`.
    pub fn restored_name(&self, source: &Source, path: &Path) -> Outcome<PathBuf> {
        let of = |format| (names::restored(path, format, &self.start), names::extension(format));
        let (name, ending) = match self.container {
            Container::Frame | Container::Plain => of(None),
            Container::Foreign(format) => of(Some(format)),
            Container::Peer(peer) => (peer.without_ending(path), peer.extension()),
        };
        name.ok_or_else(|| {
            Failure::about(&source.name, format_args!("does not end in .{ending} (use -o or -c)"))
        })
    }

    /// All of the source, with the bytes that have been read.
    pub fn input<'a>(&'a self, source: &'a Source) -> impl Read + 'a {
        self.start.chain(&source.file)
    }

    /// `input` gives the bytes of [`input`](Self::input).
    pub fn content<R: Read>(
        &self,
        input: R,
        source: &Source,
        decoding: &Decoding,
    ) -> Outcome<Content<R>> {
        Ok(match self.container {
            Container::Frame => {
                Content::Frames(FrameReader::with_options(input, &decoding.options).into())
            }
            Container::Foreign(format) => {
                let decoder =
                    decoding.foreign_decoder(format).map_err(|error| source.failure(error))?;
                let (decoder, stream_len) = UpToOtherData::new(decoder);
                Content::Foreign(
                    Reader::with_transform(Watched::new(input), decoder).into(),
                    stream_len,
                )
            }
            Container::Peer(peer) => Content::Peer(
                Members::new(peer, input, decoding.max_memory, decoding.max_output).into(),
            ),
            Container::Plain => Content::Plain(Watched::new(input)),
        })
    }
}

/// The container of a source that is in no peer's format.
fn own_container(
    plan: &Plan,
    source: &Source,
    decoding: &Decoding,
    start: &[u8],
) -> Outcome<Container> {
    let format =
        find_format(plan, source, decoding, start).map_err(|error| source.failure(error))?;
    let refusal = match format {
        Some(format) => {
            let mut decoder =
                decoding.foreign_decoder(format).map_err(|error| source.failure(error))?;
            decoder.transform(start, &mut [], Intent::Continue).err()
        }
        None => <FrameDecoder>::default().transform(start, &mut [], Intent::Finish).err(),
    };
    let is_plain = format.is_none()
        && matches!(refusal, Some(Error::WrongFormat { found: None, .. } | Error::EmptyInput));
    let suggested = source.path.as_deref().and_then(names::suggested_format).filter(|_| is_plain);
    // Recovery looks for frames further on. With -f, only a file's ending shows that it should have some.
    let may_hold_frames = decoding.recovers
        && (!plan.force
            || source
                .path
                .as_ref()
                .is_some_and(|path| names::without_ending(path, None).is_some()));
    let passes_through = plan.force
        && matches!((&plan.task, &plan.destination), (Task::Decompress(_), Destination::Stdout));
    // That the content is of another kind says more than that the name is.
    match (refusal, suggested) {
        _ if is_plain && may_hold_frames && !start.is_empty() => Ok(Container::Frame),
        _ if is_plain && passes_through => Ok(Container::Plain),
        (Some(error), Some(format)) => Err(Failure::about(
            &source.name,
            format_args!("{error} (by its ending, try --format {})", format.name()),
        )),
        (Some(error), None)
            if is_plain && ota_signs(source, start).is_ok_and(|signs| signs == Ota::Damaged) =>
        {
            let hint = "it looks like a damaged .ota file: its length or its checksum is wrong";
            Err(Failure::about(&source.name, format_args!("{error} ({hint})")))
        }
        (Some(error @ (Error::WrongFormat { .. } | Error::EmptyInput)), _) => {
            Err(source.failure(error))
        }
        _ => Ok(format.map_or(Container::Frame, Container::Foreign)),
    }
}

/// The plain bytes of a source.
pub enum Content<R> {
    Frames(Box<FrameReader<R>>),
    Foreign(Box<Reader<Watched<R>, UpToOtherData>>, StreamLen),
    Peer(Box<Members<R>>),
    Plain(Watched<R>),
}

/// What a source holds that its content lacks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Remainder {
    Nothing,
    OtherData,
    Gaps,
}

impl<R: Read> Read for Content<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Frames(reader) => reader.read(out),
            Self::Foreign(reader, _) => reader.read(out),
            Self::Peer(reader) => reader.read(out),
            Self::Plain(reader) => reader.read(out),
        }
    }
}

impl<R: Read> Content<R> {
    pub fn blame(&self) -> Blame {
        if matches!(self, Self::Frames(_)) { Failure::of_frame } else { Failure::of_input }
    }

    /// The bytes of the source that have been used.
    pub fn total_in(&self) -> u64 {
        match self {
            Self::Frames(reader) => reader.total_in(),
            Self::Foreign(reader, _) => reader.total_in(),
            Self::Peer(reader) => reader.total_in(),
            Self::Plain(reader) => reader.total(),
        }
    }

    /// Reports the gaps so far. They are errors, so `-q` does not hide them.
    pub fn report_gaps(&self, source: &Source) -> Remainder {
        let Self::Frames(reader) = self else { return Remainder::Nothing };
        reader
            .gaps()
            .iter()
            .for_each(|gap| text::say(format_args!("lzkit: {}: {gap}", source.name)));
        if reader.gaps().is_empty() { Remainder::Nothing } else { Remainder::Gaps }
    }

    /// Reports what was not content, once all of that has been read.
    pub fn report_remainder(&mut self, plan: &Plan, source: &Source) -> Outcome<Remainder> {
        let trailer = match self {
            Self::Foreign(reader, stream_len) => stream_len
                .get()
                .map(|len| reader.get_mut().trailer(len))
                .transpose()
                .map(Option::flatten),
            Self::Peer(reader) => reader.trailer(),
            _ => return Ok(self.report_gaps(source)),
        };
        let Some(trailer) = trailer.map_err(|error| source.failure(error))? else {
            return Ok(Remainder::Nothing);
        };
        let kept = if plan.removes_source { ", so the source is kept" } else { "" };
        plan.note(format_args!(
            "{}: {} bytes of other data follow the stream at offset {}{kept}",
            source.name,
            trailer.end - trailer.start,
            trailer.start
        ));
        Ok(Remainder::OtherData)
    }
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
    /// The same with less memory, since this many bytes are `taken`.
    pub fn beside(&self, taken: u64) -> Self {
        let max_memory = self.max_memory.saturating_sub(taken);
        let limits = self.limits.memory(max_memory);
        Self { options: self.options.clone().limits(limits), limits, max_memory, ..*self }
    }

    pub fn foreign_decoder(&self, format: Format) -> Result<raw::Decoder, Error> {
        let decoder = raw::Decoder::with_limits(format, self.limits);
        match self.content_size {
            Some(size) => decoder.content_size(size),
            None => Ok(decoder),
        }
    }
}
