//! What the arguments ask for, checked before any file is touched.

use std::error::Error;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use lzkit::parse::{Algorithm, TripleLimits};
use lzkit::raw::Format;
use lzkit::{Codec, DecodeOptions, Dictionary, Filter, Frames, Limits, Options};

use super::{Arguments, Compression, ParseName, Parsing, Range, Training};
use crate::files::guard::{FileId, Guard};
use crate::memory::{self, Allowance};
use crate::report::text;

const DECODER_MEMORY: u64 = 2 << 30;

type Usage<T> = Result<T, Box<dyn Error>>;

pub struct Plan {
    pub task: Task,
    pub files: Vec<PathBuf>,
    pub destination: Destination,
    pub verbosity: Verbosity,
    pub force: bool,
    pub removes_source: bool,
    pub recursive: bool,
    pub json: bool,
    pub shows_progress: bool,
    pub flush_interval: Option<Duration>,
    pub allowance: Allowance,
    pub guard: Guard,
}

pub enum Task {
    Compress(Target),
    Append(Options),
    Recompress(Recompression),
    Decompress(Decoding),
    List,
    Parse(ParseRequest),
    Compare(Comparison),
    Train(Training),
}

impl Task {
    pub fn compresses(&self) -> bool {
        matches!(self, Self::Compress(_) | Self::Append(_) | Self::Recompress(_))
    }
}

pub struct Recompression {
    pub decoding: Decoding,
    pub options: Options,
    /// The version of the format that they write, unless that is the latest.
    pub version: Option<u32>,
}

pub struct Comparison {
    pub candidates: Vec<Candidate>,
    pub lz4_level: u32,
}

/// What becomes of the settings that only another codec has.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Misfits {
    Refused,
    Ignored,
}

pub enum Target {
    Frame { options: Options },
    Foreign { format: Format, level: u32 },
}

pub struct Decoding {
    /// Without one, the magic bytes decide.
    pub format: Option<Format>,
    pub options: DecodeOptions,
    pub limits: Limits,
    /// Two of those limits, for the decoders of other programs' formats.
    pub max_memory: u64,
    pub max_output: u64,
    pub recovers: bool,
    pub range: Option<Range>,
    /// That of a foreign stream which does not state it.
    pub content_size: Option<u64>,
    pub leaves_holes: bool,
}

pub struct ParseRequest {
    pub name: String,
    pub algorithm: Algorithm,
    pub parsing: Parsing,
}

/// A codec to compare.
pub struct Candidate {
    pub codec: Codec,
    pub level: u32,
    pub options: Options,
    pub decode_options: DecodeOptions,
}

pub enum Destination {
    /// A file named after the source; standard output for standard input.
    Beside,
    Folder(PathBuf),
    File(PathBuf),
    Stdout,
    Nowhere,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

impl Plan {
    pub fn new(arguments: Arguments) -> Usage<Self> {
        let Arguments { mut files, compression, decompression, parsing, format, .. } = arguments;
        let threads = if arguments.single_thread { 1 } else { arguments.threads };
        if files.is_empty() {
            files.push("-".into());
        }
        let has_many = files.len() > 1 || arguments.recursive;
        if has_many
            && !arguments.training.train
            && !arguments.append
            && (arguments.output.as_ref().is_some_and(|path| path != Path::new("-"))
                || parsing.svg.is_some())
        {
            return Err("-o and --svg take the output of one file; -c joins several".into());
        }
        let references = arguments.dictionary.iter().chain(&arguments.patch_from);
        let mut guard = Guard::default();
        guard.references = references.filter_map(|path| FileId::at(path)).collect();
        let allowance = Allowance { threads, limit: arguments.memory };
        memory::make_allocator_frugal(allowance);
        let mut dictionaries = Vec::new();
        for path in &arguments.dictionary {
            let bytes = load_reference("dictionary", path, allowance)?;
            dictionaries.push(
                Dictionary::new(bytes)
                    .map_err(|error| format!("dictionary {}: {error}", text::path(path)))?,
            );
        }
        if let Some(path) = &arguments.patch_from {
            // A first version has nothing before it, and its patch is an ordinary frame.
            dictionaries.extend(Dictionary::new(load_reference("old file", path, allowance)?).ok());
        }
        let with_dictionary = |options: Options| match dictionaries.last() {
            Some(old) if arguments.patch_from.is_some() => options.patch_from(old),
            Some(dictionary) => options.dictionary(dictionary),
            None => Ok(options),
        };
        let max_memory = allowance.left().unwrap_or(DECODER_MEMORY);
        let max_output = decompression.max_output.unwrap_or(u64::MAX);
        let limits = Limits::default()
            .memory(max_memory)
            .soft_memory(memory::left_by_system())
            .output(max_output);
        let decode_options = dictionaries.iter().fold(
            DecodeOptions::new().limits(limits).frames(Frames::Padded),
            DecodeOptions::dictionary,
        );
        let (level, range) = (compression.level(), decompression.range);
        let decoding = |threads| {
            let (options, recovers) =
                (decode_options.clone().threads(threads), decompression.recover);
            let options = if recovers { options.recover() } else { options };
            let (content_size, leaves_holes) = (decompression.size, !decompression.no_sparse);
            Decoding {
                format,
                options,
                limits,
                max_memory,
                max_output,
                recovers,
                range,
                content_size,
                leaves_holes,
            }
        };

        let task = if arguments.list {
            Task::List
        } else if arguments.training.train {
            Task::Train(arguments.training)
        } else if let Some(name) = parsing.parse {
            Task::Parse(parse_request(name, parsing, &compression)?)
        } else if arguments.compare {
            let candidate = |&codec| {
                let options = compression.options(codec, Misfits::Ignored)?;
                // A codec that takes no dictionary is compared without.
                let decode_options = decode_options.clone().limits(limits.memory(u64::MAX));
                Ok(Candidate {
                    codec,
                    level,
                    options: with_dictionary(options.clone()).unwrap_or(options),
                    decode_options,
                })
            };
            let candidates = Codec::ALL.iter().map(candidate).collect::<Usage<_>>()?;
            let lz4_level = compression.given_level().unwrap_or(Format::lz4().default_level());
            Task::Compare(Comparison { candidates, lz4_level })
        } else if arguments.decompress || arguments.test {
            // Threads read ahead, which a range has no use for.
            let decoding = decoding(if range.is_some() { 1 } else { threads });
            format.map(|format| decoding.foreign_decoder(format)).transpose()?;
            Task::Decompress(decoding)
        } else if decompression.size.is_some() {
            return Err("--size is for decompressing: add -d".into());
        } else if let Some(format) = format {
            let level = compression.given_level().unwrap_or(format.default_level());
            if has_many && arguments.stdout && format.name() != "lz4" {
                return Err("streams of a foreign format cannot be joined: give -c one file".into());
            }
            lzkit::raw::Encoder::new(format).level(level)?;
            Task::Compress(Target::Foreign { format, level })
        } else {
            let implied =
                if compression.has_window_settings() { Codec::Lzss } else { Codec::default() };
            let options =
                compression.options(compression.codec.unwrap_or(implied), Misfits::Refused)?;
            if compression.codec.is_none() && implied == Codec::Lzss && arguments.quiet == 0 {
                text::say(format_args!(
                    "lzkit: only lzss has a window and match lengths, so that codec is used (--long makes lz77 look further)"
                ));
            }
            let options = with_dictionary(options)?;
            if arguments.recompress {
                let version = compression.format_version;
                Task::Recompress(Recompression { decoding: decoding(1), options, version })
            } else if arguments.append {
                Task::Append(options)
            } else {
                Task::Compress(Target::Frame { options })
            }
        };

        let destination = match arguments.output {
            _ if arguments.test => Destination::Nowhere,
            Some(path) if path == Path::new("-") && arguments.append => {
                return Err("--append needs a file after -o".into());
            }
            Some(path) if path == Path::new("-") => Destination::Stdout,
            Some(path) => Destination::File(path),
            None if arguments.stdout || range.is_some() => Destination::Stdout,
            None => match arguments.output_dir_flat {
                Some(path) if !path.is_dir() => {
                    return Err(format!("{}: is no folder", text::path(&path)).into());
                }
                Some(path) => Destination::Folder(path),
                None => Destination::Beside,
            },
        };
        let verbosity = match (arguments.quiet, arguments.verbose) {
            (0, 0) => Verbosity::Normal,
            (0, _) => Verbosity::Verbose,
            _ => Verbosity::Quiet,
        };
        let is_writing = task.compresses();
        Ok(Self {
            task,
            files,
            destination,
            verbosity,
            force: arguments.force,
            removes_source: arguments.rm,
            recursive: arguments.recursive,
            json: arguments.json,
            shows_progress: verbosity > Verbosity::Quiet && !arguments.no_progress,
            flush_interval: compression.flush_interval.filter(|_| is_writing),
            allowance,
            guard,
        })
    }

    /// Says something that is no error.
    pub fn note(&self, words: std::fmt::Arguments<'_>) {
        if self.verbosity > Verbosity::Quiet {
            text::say(format_args!("lzkit: {words}"));
        }
    }
}

impl Compression {
    fn has_window_settings(&self) -> bool {
        self.window.or(self.max_match).or(self.min_match).is_some()
    }

    fn options(&self, codec: Codec, misfits: Misfits) -> Result<Options, lzkit::Error> {
        let applies = |owner: Codec| misfits == Misfits::Refused || codec == owner;
        let mut options = Options::new(codec).level(self.level())?;
        type Setter = fn(Options, usize) -> Result<Options, lzkit::Error>;
        let window_settings: [(_, Setter); 3] = [
            (self.window, Options::window),
            (self.max_match, Options::max_match),
            (self.min_match, Options::min_match),
        ];
        for (value, set) in window_settings {
            if let Some(value) = value.filter(|_| applies(Codec::Lzss)) {
                options = set(options, value)?;
            }
        }
        if let Some(filters) = &self.filter
            && (filters.0 != [Filter::Fields] || applies(Codec::Lz77))
        {
            options = options.filters(&filters.0)?;
        }
        // Who names a segment size wants segments that stand alone.
        let implies_long = self.level() >= 7
            && self.segment_size.is_none()
            && matches!(codec, Codec::Lz77 | Codec::Lzrr);
        if self.long.is_some() || implies_long {
            options = options.long_range();
        }
        if let Some(bytes) = self.segment_size.or(self.long.flatten()) {
            options = options.segment_size(bytes)?;
        }
        if let Some(version) = self.format_version {
            options = options.format_version(version)?;
        }
        Ok(if self.seekable { options.seekable() } else { options })
    }
}

fn parse_request(name: ParseName, parsing: Parsing, settings: &Compression) -> Usage<ParseRequest> {
    if name != ParseName::Lz77Triples && settings.has_window_settings() {
        return Err("of the parses, only lz77-triples has a window and match lengths".into());
    }
    let algorithm = match name {
        ParseName::Lz77 => Algorithm::Lz77,
        ParseName::Lzor => Algorithm::Lzor,
        ParseName::Lex => Algorithm::Lex,
        ParseName::Lzrr => Algorithm::Lzrr,
        ParseName::Lz78 => Algorithm::Lz78,
        ParseName::Lz77Triples => Algorithm::Lz77Triples(TripleLimits::new(
            settings.window.unwrap_or(2048),
            settings.min_match.unwrap_or(1),
            settings.max_match.unwrap_or(32),
        )?),
    };
    let name =
        clap::ValueEnum::to_possible_value(&name).expect("no name is hidden").get_name().to_owned();
    Ok(ParseRequest { name, algorithm, parsing })
}

/// Reads a dictionary or an old file, which stays in memory for the whole run.
fn load_reference(role: &str, path: &Path, allowance: Allowance) -> Usage<Vec<u8>> {
    let name = format!("{role} {}", text::path(path));
    let named = |error: &dyn Error| format!("{name}: {error}");
    let file = std::fs::File::open(path).map_err(|error| named(&error))?;
    let (len, mut bytes) = (file.metadata().map_err(|error| named(&error))?.len(), Vec::new());
    let limit = Dictionary::MAX_LEN as u64;
    if len <= limit {
        allowance.admit(&name, len)?;
        bytes.try_reserve_exact(len as usize).map_err(|error| named(&error))?;
        // A pipe does not say its length beforehand.
        let most = allowance.left().map_or(limit, |left| left.min(limit));
        file.take(most + 1).read_to_end(&mut bytes).map_err(|error| named(&error))?;
        allowance.admit(&name, bytes.len() as u64)?;
    }
    if len.max(bytes.len() as u64) > limit {
        return Err(named(&lzkit::Error::InputTooLarge { limit }).into());
    }
    memory::hold(bytes.len() as u64);
    Ok(bytes)
}
