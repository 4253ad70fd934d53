//! lzkit's codecs and formats as contenders.

use std::io::Write;

use lzkit::raw::{self, Format};
use lzkit::{
    Codec, Compressor, DecodeOptions, Decompressor, Dictionary, FrameDecoder, FrameEncoder,
    FrameReader, FrameWriter, Options, Reader, Transform, Writer,
};

use crate::contenders::{Contender, Form, Outcome, Setup, fill, read_all};

/// The same calls as [`streams`] makes, through one family's extension traits on its executor.
macro_rules! asynchronous {
    ($options:expr, $block_on:expr, $($family:ident)::+, $close:ident) => {{
        use $($family)::+::{AsyncReadExt as ReadExt, AsyncWriteExt as WriteExt};
        let mut packed = Vec::new();
        let encode = move |input: &[u8], out: &mut [u8]| {
            packed.clear();
            let mut writer = FrameWriter::with_options(&mut packed, &$options);
            $block_on(async {
                WriteExt::write_all(&mut writer, input).await?;
                WriteExt::$close(&mut writer).await
            })?;
            fill(out, |out| out.write_all(&packed))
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
        Contender::new(encode, decode)
    }};
}

fn on_tokio<T>(work: impl Future<Output = T>) -> T {
    use tokio::runtime::{Builder, Runtime};
    thread_local!(static RUNTIME: Runtime = Builder::new_current_thread().build().unwrap());
    RUNTIME.with(|runtime| runtime.block_on(work))
}

/// The words are `unfiltered`, `long`, `two-threads`, and last one of `patch`, `tokio` and `futures`.
pub fn framed(codec: Codec, level: u32, words: &[&str], setup: Setup) -> Outcome<Contender> {
    let (mut options, mut decoding) = (Options::new(codec).level(level)?, DecodeOptions::new());
    for &word in words {
        match word {
            "unfiltered" => options = options.filters(&[])?,
            "long" => options = options.long_range(),
            "two-threads" => (options, decoding) = (options.threads(2), decoding.threads(2)),
            "patch" => return Ok(patches(options, setup.old)),
            "tokio" => return Ok(asynchronous!(options, on_tokio, tokio::io, shutdown)),
            "futures" => {
                return Ok(asynchronous!(options, futures::executor::block_on, futures, close));
            }
            _ => return Err(format!("{codec} does not take {word}").into()),
        }
    }
    if setup.form == Form::Stream {
        return Ok(streams(options, decoding));
    }
    let (mut compressor, mut decompressor) =
        (Compressor::new(options), Decompressor::new(decoding));
    Ok(Contender::new(
        move |input, out| Ok(compressor.compress_into(input, out)?),
        move |packed, out| Ok(decompressor.decompress_into(packed, out)?),
    ))
}

fn write_through(
    transform: impl Transform,
    input: &[u8],
    out: &mut [u8],
) -> std::io::Result<usize> {
    fill(out, |out| {
        let mut writer = Writer::with_transform(out, transform);
        writer.write_all(input)?;
        writer.finish().map(drop)
    })
}

fn streams(options: Options, decoding: DecodeOptions) -> Contender {
    let (mut encoder, mut decoder) = (FrameEncoder::new(options), FrameDecoder::new(decoding));
    Contender::new(
        move |input, out| {
            encoder.reset();
            write_through(&mut encoder, input, out)
        },
        move |packed, out| {
            decoder.reset();
            read_all(Reader::with_transform(packed, &mut decoder), out)
        },
    )
}

fn patches(options: Options, old: &'static [u8]) -> Contender {
    Contender::new(
        move |input, out| {
            let options = options.clone().patch_from(&Dictionary::new(old)?)?;
            write_through(FrameEncoder::new(options), input, out)
        },
        move |packed, out| {
            let options = DecodeOptions::new().dictionary(&Dictionary::new(old)?);
            read_all(FrameReader::with_options(packed, options), out)
        },
    )
}

pub fn foreign(format: Format) -> Contender {
    Contender::new(
        move |input, out| {
            write_through(raw::Encoder::new(format).content_size(input.len() as u64)?, input, out)
        },
        move |packed, out| read_all(Reader::with_transform(packed, raw::Decoder::new(format)), out),
    )
}
