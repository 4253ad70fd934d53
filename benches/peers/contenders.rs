//! Who is measured. Each goes through its streaming interface, made anew for every input.

use std::io::{self, Read, Write};

use lzkit::{
    Codec, DecodeOptions, Dictionary, FrameReader, FrameWriter, Options, Reader, Writer, raw,
};

type Encode = Box<dyn Fn(&[u8], &mut Vec<u8>) -> io::Result<()>>;
/// Decodes into a slice that is longer than the result, and returns the length.
type Decode = Box<dyn Fn(&[u8], &mut [u8]) -> io::Result<usize>>;

pub struct Contender {
    pub name: String,
    /// Whether it runs without being asked for.
    pub is_usual: bool,
    pub encode: Encode,
    pub decode: Decode,
}

impl Contender {
    fn new(
        name: impl Into<String>,
        encode: impl Fn(&[u8], &mut Vec<u8>) -> io::Result<()> + 'static,
        decode: impl Fn(&[u8], &mut [u8]) -> io::Result<usize> + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            is_usual: true,
            encode: Box::new(encode),
            decode: Box::new(decode),
        }
    }

    fn usual_if(self, is_usual: bool) -> Self {
        Self { is_usual, ..self }
    }
}

fn read_all(mut reader: impl Read, out: &mut [u8]) -> io::Result<usize> {
    let mut len = 0;
    loop {
        match reader.read(&mut out[len..])? {
            0 => return Ok(len),
            read => len += read,
        }
    }
}

/// Both write a patch against `old`, and prepare that anew each time, as a command would.
pub fn patchers(old: &'static [u8]) -> Vec<Contender> {
    let mut all = Vec::new();
    for (level, zstd_level) in [(3, 3), (9, 19)] {
        let encode = move |input: &[u8], out: &mut Vec<u8>| {
            let options = Options::default().level(level)?.patch_from(&Dictionary::new(old)?)?;
            let mut writer = FrameWriter::with_options(out, options);
            writer.write_all(input)?;
            writer.finish().map(drop)
        };
        let decode = move |packed: &[u8], out: &mut [u8]| {
            let options = DecodeOptions::new().dictionary(&Dictionary::new(old)?);
            read_all(FrameReader::with_options(packed, options), out)
        };
        all.push(Contender::new(format!("lz77 {level} patch"), encode, decode));
        all.push(long_zstd(format!("zstd {zstd_level} patch"), zstd_level, old));
    }
    all.extend(self::all().into_iter().map(|contender| contender.usual_if(false)));
    all
}

/// As `zstd --long=27`, and with `old` as `--patch-from`.
fn long_zstd(name: String, level: i32, old: &'static [u8]) -> Contender {
    let encode = move |input: &[u8], out: &mut Vec<u8>| {
        let mut writer = zstd::Encoder::with_ref_prefix(out, level, old)?;
        writer.include_checksum(true)?;
        writer.set_pledged_src_size(Some(input.len() as u64))?;
        writer.long_distance_matching(true)?;
        writer.window_log(27)?;
        writer.write_all(input)?;
        writer.finish().map(drop)
    };
    Contender::new(name, encode, move |packed, out| {
        read_all(zstd::Decoder::with_ref_prefix(packed, old)?, out)
    })
}

pub fn all() -> Vec<Contender> {
    let mut all = peers();
    for (level, zstd_level) in [(3, 3), (6, 9), (9, 19)] {
        let options = Options::default().level(level).unwrap().long_range();
        all.push(framed(format!("long lz77 {level}"), options).usual_if(false));
        all.push(long_zstd(format!("long zstd {zstd_level}"), zstd_level, &[]).usual_if(false));
    }
    for &codec in Codec::ALL {
        for level in Options::LEVELS.filter(|&level| codec != Codec::Lz78 || level == 3) {
            let is_usual = match codec {
                Codec::Lz77 => true,
                Codec::Lzrr => level == 3,
                _ => [1, 3, 9].contains(&level),
            };
            let options = Options::new(codec).level(level).unwrap();
            all.push(framed(format!("{codec} {level}"), options).usual_if(is_usual));
        }
    }
    for level in [3, 9] {
        let options = Options::default().level(level).unwrap().filters(&[]).unwrap();
        all.push(framed(format!("lz77 {level} no filter"), options));
    }
    for spec in [
        "lzs",
        "lzs-sf",
        "jlzss",
        "okumura",
        "szdd",
        "complzss",
        "okumura-bits",
        "heatshrink",
        "lz10",
        "z",
        "z78",
    ] {
        all.push(foreign(spec).usual_if(false));
    }
    #[cfg(feature = "tokio")]
    all.extend([Codec::Lz77, Codec::Lzs].map(|codec| over_tokio(codec).usual_if(false)));
    #[cfg(feature = "futures")]
    all.extend([Codec::Lz77, Codec::Lzs].map(|codec| over_futures(codec).usual_if(false)));
    all
}

fn foreign(spec: &str) -> Contender {
    let format = spec.parse().unwrap();
    let encode = move |input: &[u8], out: &mut Vec<u8>| {
        let mut writer = Writer::with_transform(
            out,
            raw::Encoder::new(format).content_size(input.len() as u64)?,
        );
        writer.write_all(input)?;
        writer.finish().map(drop)
    };
    Contender::new(format!("format {spec}"), encode, move |packed, out| {
        read_all(Reader::with_transform(packed, raw::Decoder::new(format)), out)
    })
}

/// The same calls as [`framed`] makes, through one family's extension traits on its executor.
#[cfg(any(feature = "tokio", feature = "futures"))]
macro_rules! asynchronous {
    ($name:expr, $codec:expr, $block_on:path, $($family:ident)::+, $close:ident) => {{
        use $($family)::+::{AsyncReadExt as ReadExt, AsyncWriteExt as WriteExt};
        let encode = move |input: &[u8], out: &mut Vec<u8>| {
            let mut writer = FrameWriter::with_options(out, Options::new($codec));
            $block_on(async {
                WriteExt::write_all(&mut writer, input).await?;
                WriteExt::$close(&mut writer).await
            })
        };
        let decode = |packed: &[u8], out: &mut [u8]| {
            let (mut reader, mut len) = (FrameReader::new(packed), 0);
            $block_on(async {
                while let read @ 1.. = ReadExt::read(&mut reader, &mut out[len..]).await? {
                    len += read;
                }
                Ok(len)
            })
        };
        Contender::new(format!("{} {} 3", $name, $codec), encode, decode)
    }};
}

#[cfg(feature = "tokio")]
fn over_tokio(codec: Codec) -> Contender {
    fn block_on<T>(work: impl Future<Output = T>) -> T {
        thread_local!(static RUNTIME: tokio::runtime::Runtime = tokio::runtime::Builder::new_current_thread().build().unwrap());
        RUNTIME.with(|runtime| runtime.block_on(work))
    }
    asynchronous!("tokio", codec, block_on, tokio::io, shutdown)
}

#[cfg(feature = "futures")]
fn over_futures(codec: Codec) -> Contender {
    asynchronous!("futures", codec, futures::executor::block_on, futures, close)
}

fn framed(name: String, options: Options) -> Contender {
    let encode = move |input: &[u8], out: &mut Vec<u8>| {
        let mut writer = FrameWriter::with_options(out, &options);
        writer.write_all(input)?;
        writer.finish().map(drop)
    };
    Contender::new(name, encode, |packed, out| read_all(FrameReader::new(packed), out))
}

fn peers() -> Vec<Contender> {
    let mut peers = Vec::new();
    for level in [1, 6, 9] {
        let encode = move |input: &[u8], out: &mut Vec<u8>| {
            let mut writer = flate2::write::GzEncoder::new(out, flate2::Compression::new(level));
            writer.write_all(input)?;
            writer.finish().map(drop)
        };
        let decode =
            |packed: &[u8], out: &mut [u8]| read_all(flate2::bufread::GzDecoder::new(packed), out);
        peers.push(Contender::new(format!("flate2 {level}"), encode, decode));
    }
    for level in [1, 3, 9, 19] {
        let encode = move |input: &[u8], out: &mut Vec<u8>| {
            let mut writer = zstd::Encoder::new(out, level)?;
            writer.include_checksum(true)?;
            // Without the size, zstd would set up its largest tables for the shortest message.
            writer.set_pledged_src_size(Some(input.len() as u64))?;
            writer.write_all(input)?;
            writer.finish().map(drop)
        };
        let decode = |packed: &[u8], out: &mut [u8]| read_all(zstd::Decoder::new(packed)?, out);
        peers.push(Contender::new(format!("zstd {level}"), encode, decode));
    }
    peers.push(Contender::new(
        "lz4_flex",
        |input, out| {
            let info = lz4_flex::frame::FrameInfo::new().content_checksum(true);
            let mut writer = lz4_flex::frame::FrameEncoder::with_frame_info(info, out);
            writer.write_all(input)?;
            Ok(writer.finish().map(drop)?)
        },
        |packed, out| read_all(lz4_flex::frame::FrameDecoder::new(packed), out),
    ));
    peers.push(Contender::new(
        "weezl",
        |input, out| {
            weezl::encode::Encoder::new(weezl::BitOrder::Lsb, 8)
                .into_stream(out)
                .encode_all(input)
                .status
        },
        |packed, out| {
            let result = weezl::decode::Decoder::new(weezl::BitOrder::Lsb, 8)
                .into_stream(out)
                .decode_all(packed);
            result.status.map(|()| result.bytes_written)
        },
    ));
    type Lzss = lzss::Lzss<11, 4, 0x20, { 1 << 11 }, { 2 << 11 }>;
    let failed = |error: &dyn std::fmt::Debug| io::Error::other(format!("{error:?}"));
    peers.push(Contender::new(
        "crate lzss",
        move |input, out| {
            let packed = Lzss::compress_stack(
                lzss::SliceReader::new(input),
                lzss::VecWriter::with_capacity(input.len()),
            );
            packed.map(|packed| out.extend(packed)).map_err(|error| failed(&error))
        },
        move |packed, out| {
            Lzss::decompress_stack(lzss::SliceReader::new(packed), lzss::SliceWriter::new(out))
                .map_err(|error| failed(&error))
        },
    ));
    peers
}
