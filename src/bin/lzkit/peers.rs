//! The formats of gzip, zstd, xz and bzip2, through their own crates. The command reads them, and
//! compares itself with them.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use lzkit::Error;

/// What xz takes at its default level, which is the most of those that are compared.
pub const ENCODER_MEMORY: u64 = 96 << 20;
const BUFFER_LEN: usize = 64 << 10;
const ZSTD_MAGIC: &[u8] = b"\x28\xB5\x2F\xFD";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Peer {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

/// Each ending, and the one that it stands for. A peer's first is its usual one.
const ENDINGS: [(Peer, &str, &str); 9] = [
    (Peer::Gzip, "gz", ""),
    (Peer::Gzip, "tgz", "tar"),
    (Peer::Zstd, "zst", ""),
    (Peer::Zstd, "tzst", "tar"),
    (Peer::Xz, "xz", ""),
    (Peer::Xz, "txz", "tar"),
    (Peer::Bzip2, "bz2", ""),
    (Peer::Bzip2, "tbz2", "tar"),
    (Peer::Bzip2, "tbz", "tar"),
];

/// zstd has these frames in common with LZ4.
fn is_skippable(start: &[u8]) -> bool {
    matches!(start, [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..])
}

impl Peer {
    /// With the default level of its command.
    pub const COMPARED: [(Self, u32); 3] = [(Self::Gzip, 6), (Self::Zstd, 3), (Self::Xz, 6)];

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }

    pub fn detect(start: &[u8]) -> Option<Self> {
        match start {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [0xFD, b'7', b'z', b'X', ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            // pzstd starts with a short skippable frame.
            [_, _, _, _, len, 0, 0, 0, rest @ ..] if is_skippable(start) => {
                rest.get(usize::from(*len)..)?.starts_with(ZSTD_MAGIC).then_some(Self::Zstd)
            }
            _ => start.starts_with(ZSTD_MAGIC).then_some(Self::Zstd),
        }
    }

    /// The same, where the name of the file settles whose skippable frame it starts with.
    pub fn of_file(start: &[u8], path: Option<&Path>) -> Option<Self> {
        let by_name =
            || Self::of_name(path?).filter(|&peer| peer == Self::Zstd && is_skippable(start));
        Self::detect(start).or_else(by_name)
    }

    pub fn of_name(path: &Path) -> Option<Self> {
        ENDINGS.into_iter().map(|(peer, ..)| peer).find(|peer| peer.without_ending(path).is_some())
    }

    pub fn extension(self) -> &'static str {
        ENDINGS.into_iter().find(|&(peer, ..)| peer == self).map_or("", |(_, ending, _)| ending)
    }

    pub fn without_ending(self, path: &Path) -> Option<PathBuf> {
        let own = (self, path.extension()?.to_str()?);
        let (.., restored) =
            ENDINGS.into_iter().find(|&(peer, ending, _)| (peer, ending) == own)?;
        Some(path.with_extension(restored))
    }

    pub fn compress(self, data: &[u8], level: u32) -> io::Result<Vec<u8>> {
        let mut packed = Vec::new();
        match self {
            Self::Gzip => flate2::bufread::GzEncoder::new(data, flate2::Compression::new(level))
                .read_to_end(&mut packed),
            Self::Zstd => return zstd::bulk::compress(data, level as i32),
            Self::Xz => liblzma::bufread::XzEncoder::new(data, level).read_to_end(&mut packed),
            Self::Bzip2 => bzip2::bufread::BzEncoder::new(data, bzip2::Compression::new(level))
                .read_to_end(&mut packed),
        }
        .map(|_| packed)
    }

    /// The content has `len` bytes.
    pub fn decompress(self, packed: &[u8], len: usize) -> io::Result<Vec<u8>> {
        if self == Self::Zstd {
            // That is quicker than its stream.
            return zstd::bulk::decompress(packed, len);
        }
        let mut plain = Vec::with_capacity(len);
        Members::new(self, packed, u64::MAX, u64::MAX).read_to_end(&mut plain).map(|_| plain)
    }
}

/// It counts what has been read, by its limit.
type Input<R> = BufReader<io::Take<R>>;

enum Member<R> {
    Between(Input<R>),
    Gzip(flate2::bufread::GzDecoder<Input<R>>),
    Zstd(zstd::Decoder<'static, Input<R>>),
    Xz(liblzma::bufread::XzDecoder<Input<R>>),
    Bzip2(bzip2::bufread::BzDecoder<Input<R>>),
    /// Only after an error.
    Lost,
}

/// The content of one or more streams of a peer in a row. Zeros may stand between and after them.
pub struct Members<R> {
    peer: Peer,
    member: Member<R>,
    max_memory: u64,
    max_output: u64,
    total_out: u64,
}

fn offset<R>(input: &Input<R>) -> u64 {
    u64::MAX - input.get_ref().limit() - input.buffer().len() as u64
}

impl<R: Read> Members<R> {
    pub fn new(peer: Peer, input: R, max_memory: u64, max_output: u64) -> Self {
        let member = Member::Between(BufReader::with_capacity(BUFFER_LEN, input.take(u64::MAX)));
        Self { peer, member, max_memory, max_output, total_out: 0 }
    }

    /// Once the content has ended, the bytes that it took.
    pub fn total_in(&self) -> u64 {
        if let Member::Between(input) = &self.member { offset(input) } else { 0 }
    }

    /// Once the content has ended, reads on to the end, and gives what lies there unless that is nothing.
    pub fn trailer(&mut self) -> io::Result<Option<Range<u64>>> {
        let Member::Between(input) = &mut self.member else { return Ok(None) };
        let start = offset(input);
        Ok(Some(start..start + io::copy(input, &mut io::sink())?).filter(|rest| !rest.is_empty()))
    }

    /// Whether another stream follows. Its decoder judges all but the first byte.
    fn goes_on(peer: Peer, input: &mut Input<R>) -> io::Result<bool> {
        while let zeros @ 1.. = input.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
            input.consume(zeros);
        }
        Ok(matches!(
            (peer, input.buffer()),
            (Peer::Gzip, [0x1F, ..])
                | (Peer::Zstd, [0x28 | 0x50..=0x5F, ..])
                | (Peer::Xz, [0xFD, ..])
                | (Peer::Bzip2, [b'B', ..])
        ))
    }

    fn begin(&self, input: Input<R>) -> io::Result<Member<R>> {
        Ok(match self.peer {
            Peer::Gzip => Member::Gzip(flate2::bufread::GzDecoder::new(input)),
            Peer::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
                let most_bits = if cfg!(target_pointer_width = "64") { 31 } else { 30 };
                decoder.window_log_max(self.max_memory.max(1).ilog2().clamp(10, most_bits))?;
                Member::Zstd(decoder)
            }
            Peer::Xz => {
                let stream =
                    liblzma::stream::Stream::new_stream_decoder(self.max_memory.max(1), 0)?;
                Member::Xz(liblzma::bufread::XzDecoder::new_stream(input, stream))
            }
            Peer::Bzip2 => Member::Bzip2(bzip2::bufread::BzDecoder::new(input)),
        })
    }

    fn read_member(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = match &mut self.member {
                Member::Between(input) => match Self::goes_on(self.peer, input)? {
                    true => 0,
                    false => return Ok(0),
                },
                Member::Gzip(decoder) => decoder.read(out)?,
                Member::Zstd(decoder) => decoder.read(out)?,
                Member::Xz(decoder) => decoder.read(out)?,
                Member::Bzip2(decoder) => decoder.read(out)?,
                Member::Lost => return Err(Error::WorkLost.into()),
            };
            if len > 0 || out.is_empty() {
                return Ok(len);
            }
            self.member = match std::mem::replace(&mut self.member, Member::Lost) {
                Member::Between(input) => self.begin(input)?,
                Member::Gzip(decoder) => Member::Between(decoder.into_inner()),
                Member::Zstd(decoder) => Member::Between(decoder.finish()),
                Member::Xz(decoder) => Member::Between(decoder.into_inner()),
                Member::Bzip2(decoder) => Member::Between(decoder.into_inner()),
                Member::Lost => Member::Lost,
            };
        }
    }

    /// Each crate has words of its own, which seldom name the format.
    fn explain(&self, error: io::Error) -> io::Error {
        let name = self.peer.name();
        let words = match error.kind() {
            _ if error.raw_os_error().is_some() => return error,
            ErrorKind::UnexpectedEof => format!("the {name} data is truncated"),
            _ if error.to_string().contains("memory") => {
                format!("{name} needs more memory (raise --memory)")
            }
            _ => format!("damaged {name} data: {error}"),
        };
        io::Error::new(error.kind(), words)
    }
}

impl<R: Read> Read for Members<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.read_member(out).map_err(|error| self.explain(error))?;
        self.total_out += len as u64;
        let (needed, limit) = (self.total_out, self.max_output);
        if needed <= limit { Ok(len) } else { Err(Error::OutputLimit { needed, limit }.into()) }
    }
}
