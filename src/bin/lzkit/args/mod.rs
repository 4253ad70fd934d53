//! The command line as it is typed.

pub mod plan;
pub mod usage;

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgAction, ArgGroup, Args, Parser, ValueEnum, ValueHint};
use lzkit::raw::Format;
use lzkit::{Codec, Filter};

const EXAMPLES: &str = "\
Examples:
  lzkit notes.txt                      write notes.txt.lzk and keep notes.txt
  lzkit -d notes.txt.lzk               get notes.txt back
  tar -I lzkit -cf site.tar.lzk site   compress an archive
  lzkit --long backups.tar             find repeats up to 128 MiB apart
  lzkit --patch-from v1.bin v2.bin     write a patch; apply it with -d and the same flag
  lzkit --train --lines log -o dict    make a dictionary for short records; use it with -D
  lzkit --format heatshrink:w=8,l=4 -9 firmware.bin
  lzkit -d --range 1G:4K big.log.lzk   print 4 KiB from the middle
  app | lzkit --append -o app.log.lzk  keep a log that survives crashes
  lzkit -d --range=-4K app.log.lzk     print its end
  lzkit --recompress -r --rm logs      turn .gz, .zst and .xz files into .lzk
  lzkit --compare app.log              try every codec, beside gzip, zstd and xz
  lzkit --parse lzrr bible.txt         count the phrases of the exact parse

Sizes take K, M and G. Exit status: 0, 1 for a failure, 2 for bad usage,
3 if --recover has found gaps.";

const LEVELS: [&str; 10] = ["l1", "l2", "l3", "l4", "l5", "l6", "l7", "l8", "l9", "level"];

/// Lempel-Ziv compression. FILE becomes FILE.lzk and is kept.
#[derive(Parser)]
#[command(name = "lzkit", version, after_help = "--help lists all options, with examples.", after_long_help = EXAMPLES, args_override_self = true)]
#[command(group(ArgGroup::new("report").args(["list", "parse", "compare"]).conflicts_with_all(["decompress", "test", "output", "rm", "format"])))]
pub struct Arguments {
    /// Files to work on; with none, or with -, standard input
    #[arg(value_name = "FILE", value_hint = ValueHint::AnyPath)]
    pub files: Vec<PathBuf>,

    /// Compress (the default)
    #[arg(short = 'z', long, overrides_with = "decompress", conflicts_with_all = ["test", "report"])]
    compress: bool,
    /// Decompress
    #[arg(short, long)]
    pub decompress: bool,
    /// Decompress and verify, but write nothing
    #[arg(short, long, conflicts_with = "output")]
    pub test: bool,
    /// Describe the frames of each file
    #[arg(short, long)]
    pub list: bool,
    /// Show size and speed of every codec, and of LZ4, gzip, zstd and xz, on each file, verified by decoding
    #[arg(long, conflicts_with = "codec")]
    pub compare: bool,
    /// Turn gzip, zstd, xz, bzip2, LZ4 and older .lzk files into today's .lzk, and verify that
    #[arg(long, conflicts_with_all = ["decompress", "test", "report", "format", "train", "flush_interval"])]
    pub recompress: bool,
    /// With -l, --parse and --compare: one JSON object a line
    #[arg(long, requires = "report")]
    pub json: bool,

    /// Write to standard output
    #[arg(short = 'c', long, overrides_with = "output")]
    pub stdout: bool,
    /// Write to OUT
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// Add to the log that -o names, and mend its end if a crash has torn that
    ///
    /// What is read reaches the file within --flush-interval, 1 second by default.
    #[arg(long, conflicts_with_all = ["decompress", "test", "report", "format", "train", "recompress", "stdout"])]
    pub append: bool,
    /// Put the output files into DIR, and not beside their sources
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, conflicts_with_all = ["output", "stdout", "report"])]
    pub output_dir_flat: Option<PathBuf>,
    /// Replace existing files
    ///
    /// This also allows compressed bytes on a terminal, and lets -dc pass plain input through.
    #[arg(short, long)]
    pub force: bool,
    /// Keep the source (the default)
    #[arg(short, long, overrides_with = "rm")]
    pub keep: bool,
    /// Delete the source once its output is on disk
    #[arg(long)]
    pub rm: bool,
    /// Work on the files in folders
    #[arg(short, long)]
    pub recursive: bool,
    /// Print errors only
    #[arg(short, long, action = ArgAction::Count, overrides_with = "verbose")]
    pub quiet: u8,
    /// Print a summary for pipes too, and more columns with -l
    #[arg(short, long, action = ArgAction::Count)]
    pub verbose: u8,
    /// Show no progress bar
    #[arg(long)]
    pub no_progress: bool,
    /// Accepted as gzip's: a frame never holds the file's name or time
    #[arg(short = 'n', long)]
    no_name: bool,
    /// Keep to this much memory [default: 2G when decompressing]
    ///
    /// It counts the whole process, with dictionaries and old files. Work uses fewer threads, or is refused.
    #[arg(short = 'M', long, alias = "memlimit", value_name = "SIZE", value_parser = size)]
    pub memory: Option<u64>,
    /// Threads; 0 is one for each core
    #[arg(
        short = 'T',
        long,
        value_name = "N",
        default_value_t = 0,
        overrides_with = "single_thread"
    )]
    pub threads: usize,
    /// The same as -T1
    #[arg(long)]
    pub single_thread: bool,
    /// Accepted as zstd's: its levels above 9 mean -9
    #[arg(long)]
    ultra: bool,
    /// Preset dictionary
    ///
    /// The last one named is for writing, and reading picks among all.
    #[arg(short = 'D', long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub dictionary: Vec<PathBuf>,
    /// Write a patch against OLD; with -d, apply one
    #[arg(long, value_name = "OLD", value_hint = ValueHint::FilePath, conflicts_with = "dictionary")]
    pub patch_from: Option<PathBuf>,
    /// A foreign format instead of the frame: lz4:block=64K,linked, lz4-block, lzs, lzs-sf, jlzss:w=11,l=5,m=3,filter=mtf, z78,
    /// okumura:fill=0x20, szdd, complzss, okumura-bits:ei=11,ej=4,p=1,fill=0x20,
    /// heatshrink:w=11,l=4, lz10:align=4, arduino-ota:magic=N, z:b=16, phrases. Parameters are optional
    #[arg(long, value_name = "SPEC")]
    #[arg(conflicts_with_all = ["codec", "filter", "window", "max_match", "min_match", "segment_size", "dictionary", "seekable", "range", "format_version", "patch_from", "long"])]
    pub format: Option<Format>,
    /// Print a completion script for a shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    pub completions: Option<clap_complete::Shell>,
    /// Print the manual page
    #[arg(long, exclusive = true)]
    pub man: bool,

    #[command(flatten, next_help_heading = "Compression")]
    pub compression: Compression,
    #[command(flatten, next_help_heading = "Decompression")]
    pub decompression: Decompression,
    #[command(flatten, next_help_heading = "Dictionaries")]
    pub training: Training,
    #[command(flatten, next_help_heading = "Exact parses")]
    pub parsing: Parsing,
}

#[derive(Args)]
pub struct Compression {
    /// Fastest of the levels -1 to -9; the default is -3
    #[arg(short = '1', long = "fast", overrides_with_all = LEVELS)]
    l1: bool,
    #[arg(short = '2', hide = true, overrides_with_all = LEVELS)]
    l2: bool,
    #[arg(short = '3', hide = true, overrides_with_all = LEVELS)]
    l3: bool,
    #[arg(short = '4', hide = true, overrides_with_all = LEVELS)]
    l4: bool,
    #[arg(short = '5', hide = true, overrides_with_all = LEVELS)]
    l5: bool,
    #[arg(short = '6', hide = true, overrides_with_all = LEVELS)]
    l6: bool,
    #[arg(short = '7', hide = true, overrides_with_all = LEVELS)]
    l7: bool,
    #[arg(short = '8', hide = true, overrides_with_all = LEVELS)]
    l8: bool,
    /// Smallest
    #[arg(short = '9', long = "best", overrides_with_all = LEVELS)]
    l9: bool,
    /// The level as a number
    #[arg(long, value_name = "N", overrides_with_all = LEVELS)]
    level: Option<u32>,
    /// lz77 (the default), lzss, lzs, lzs-sf, lzrr or lz78
    #[arg(long, value_name = "NAME")]
    pub codec: Option<Codec>,
    /// none, fields, or a chain of mtf, delta[:N], split[:N], columns[:DELIMITER], x86 and auto [default: auto for lz77 from -3]
    #[arg(long, value_name = "A,B", value_parser = filters)]
    pub filter: Option<Filters>,
    /// For lzss and lz77-triples: how far back a match may start [default: 2048]
    #[arg(long, value_name = "N", value_parser = small_size)]
    pub window: Option<usize>,
    /// For lzss and lz77-triples: the longest match [default: 32]
    #[arg(long, value_name = "N")]
    pub max_match: Option<usize>,
    /// For lzss and lz77-triples: the shortest match [default: 3 and 1]
    #[arg(long, value_name = "N")]
    pub min_match: Option<usize>,
    /// Segment size, 1K to 1G [default: 4M; 32M for lzrr; 128M with --long]
    #[arg(short = 'B', long, value_name = "SIZE", value_parser = small_size)]
    pub segment_size: Option<usize>,
    /// Find repeats up to 128M apart
    ///
    /// N is another size, or from 10 to 31 a power of two. -7 to -9 imply this flag, unless -B is given.
    #[arg(long, value_name = "N", require_equals = true, value_parser = reach)]
    pub long: Option<Option<usize>>,
    /// Write an index, so that --range need not walk the file
    #[arg(long)]
    pub seekable: bool,
    /// 4; or 3, 2 or 1 for readers of release 0.3, 0.2 or 0.1 [default: 4]
    #[arg(long, value_name = "N")]
    pub format_version: Option<u32>,
    /// Write out what has been read at least this often
    #[arg(long, value_name = "SECONDS", value_parser = seconds, conflicts_with_all = ["report", "format"])]
    pub flush_interval: Option<Duration>,
}

impl Compression {
    pub fn level(&self) -> u32 {
        self.given_level().unwrap_or(3)
    }

    pub fn given_level(&self) -> Option<u32> {
        let flags =
            [self.l1, self.l2, self.l3, self.l4, self.l5, self.l6, self.l7, self.l8, self.l9];
        (1..).zip(flags).find_map(|(level, is_set)| is_set.then_some(level)).or(self.level)
    }
}

#[derive(Args)]
pub struct Decompression {
    /// With -d: only LEN bytes of the content from START, to standard output unless -o is given
    ///
    /// --range=-SIZE gives the last SIZE bytes, also of a file that is still being written.
    #[arg(long, value_name = "START:LEN", value_parser = range, allow_hyphen_values = true, requires = "decompress", conflicts_with_all = ["rm", "output_dir_flat"])]
    pub range: Option<Range>,
    /// With -d or -t: go on after damage, deliver all that can be verified, and report each gap
    #[arg(long, conflicts_with = "format")]
    pub recover: bool,
    /// With --format: the size of the content, for a stream that does not state it
    #[arg(long, value_name = "N", value_parser = size, requires = "format")]
    pub size: Option<u64>,
    /// Write runs of zeros out, and leave no holes in the file
    #[arg(long)]
    pub no_sparse: bool,
    /// Refuse input that decodes to more
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_output: Option<u64>,
}

#[derive(Args)]
pub struct Training {
    /// Make a dictionary for data like the files, each of which is a sample, and write it to -o
    #[arg(long, requires = "output", conflicts_with_all = ["report", "decompress", "test", "rm", "format", "dictionary", "patch_from", "output_dir_flat"])]
    pub train: bool,
    /// The most bytes that it may have
    #[arg(long, value_name = "SIZE", value_parser = small_size, requires = "train", default_value = "112K")]
    pub maxdict: usize,
    /// Take each line as a sample
    #[arg(long, requires = "train")]
    pub lines: bool,
}

#[derive(Args)]
pub struct Parsing {
    /// Count the phrases of an exact parse
    #[arg(long, value_name = "NAME")]
    pub parse: Option<ParseName>,
    /// Parse the text backwards
    #[arg(long, requires = "parse")]
    pub reverse: bool,
    /// Parse every other byte only; positions count from 0
    #[arg(long, requires = "parse")]
    pub positions: Option<Positions>,
    /// List the phrases
    #[arg(long, requires = "parse")]
    pub show: bool,
    /// Draw the phrases of a short text
    #[arg(long, value_name = "OUT", requires = "parse", value_hint = ValueHint::FilePath)]
    pub svg: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ParseName {
    Lz77,
    Lzor,
    Lex,
    Lzrr,
    Lz77Triples,
    Lz78,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Positions {
    Even,
    Odd,
}

#[derive(Clone)]
pub struct Filters(pub Vec<Filter>);

#[derive(Clone, Copy)]
pub enum Range {
    From { start: u64, len: u64 },
    Last(u64),
}

fn filters(text: &str) -> Result<Filters, lzkit::Error> {
    text.replace("columns:,", "columns:comma")
        .split(',')
        .filter(|&name| name != "none")
        .map(str::parse)
        .collect::<Result<_, _>>()
        .map(Filters)
}

fn size(text: &str) -> Result<u64, &'static str> {
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let unit = match unit.to_ascii_uppercase().as_str() {
        "" | "B" => Some(1),
        "K" | "KB" | "KIB" => Some(1 << 10),
        "M" | "MB" | "MIB" => Some(1 << 20),
        "G" | "GB" | "GIB" => Some(1 << 30),
        _ => None,
    };
    let bytes = unit.and_then(|unit| digits.parse::<u64>().ok()?.checked_mul(unit));
    bytes.ok_or("a size is a whole number below 2^64, with K, M or G for powers of 1024")
}

fn small_size(text: &str) -> Result<usize, &'static str> {
    size(text).map(|bytes| bytes.try_into().unwrap_or(usize::MAX))
}

fn reach(text: &str) -> Result<usize, &'static str> {
    match text.parse() {
        // zstd goes up to 31, and a segment to 1 GiB.
        Ok(power @ 10..=31) => Ok(1usize << power.min(30)),
        _ => small_size(text),
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("an interval is a number of seconds, such as 0.5")
}

fn range(text: &str) -> Result<Range, &'static str> {
    if let Some(len) = text.strip_prefix('-') {
        return size(len).map(Range::Last);
    }
    let (start, len) = text
        .split_once(':')
        .ok_or("a range is START:LEN, START: for the rest, or -SIZE for the end")?;
    Ok(Range::From { start: size(start)?, len: if len.is_empty() { u64::MAX } else { size(len)? } })
}
