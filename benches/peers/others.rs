//! The peers, each with its checksum on.

use std::io::{self, Write};

use zstd::zstd_safe::{CCtx, CParameter, DCtx, ResetDirective, get_error_name};

use crate::contenders::{Contender, Form, Outcome, Setup, fill, read_all};

pub fn flate2(level: u32) -> Contender {
    let encode = move |input: &[u8], out: &mut [u8]| {
        fill(out, |out| {
            let mut writer = flate2::write::GzEncoder::new(out, flate2::Compression::new(level));
            writer.write_all(input)?;
            writer.finish().map(drop)
        })
    };
    Contender::new(encode, |packed, out| read_all(flate2::bufread::GzDecoder::new(packed), out))
}

pub fn xz(level: u32) -> Contender {
    let encode = move |input: &[u8], out: &mut [u8]| {
        read_all(liblzma::bufread::XzEncoder::new(input, level), out)
    };
    Contender::new(encode, |packed, out| read_all(liblzma::bufread::XzDecoder::new(packed), out))
}

pub fn bzip2(level: u32) -> Contender {
    let encode = move |input: &[u8], out: &mut [u8]| {
        read_all(bzip2::bufread::BzEncoder::new(input, bzip2::Compression::new(level)), out)
    };
    Contender::new(encode, |packed, out| read_all(bzip2::bufread::BzDecoder::new(packed), out))
}

fn zstd_error(code: usize) -> io::Error {
    io::Error::other(get_error_name(code))
}

/// The word `long` means `zstd --long=27`, and `patch` adds `--patch-from`.
pub fn zstd(level: i32, words: &[&str], setup: Setup) -> Outcome<Contender> {
    let (mut encoder, mut decoder) = (CCtx::create(), DCtx::create());
    let long = [CParameter::EnableLongDistanceMatching(true), CParameter::WindowLog(27)];
    let (more, old) = match words {
        [] => (&[][..], &[][..]),
        ["long"] => (&long[..], &[][..]),
        ["patch"] => (&long[..], setup.old),
        _ => return Err(format!("zstd does not take {words:?}").into()),
    };
    for &parameter in
        [CParameter::CompressionLevel(level), CParameter::ChecksumFlag(true)].iter().chain(more)
    {
        encoder.set_parameter(parameter).map_err(zstd_error)?;
    }
    let encode = move |input: &[u8], out: &mut [u8]| {
        encoder.reset(ResetDirective::SessionOnly).map_err(zstd_error)?;
        if !old.is_empty() {
            encoder.ref_prefix(old).map_err(zstd_error)?;
        }
        if setup.form == Form::Whole {
            return encoder.compress2(out, input).map_err(zstd_error);
        }
        fill(out, |out| {
            let mut writer = zstd::Encoder::with_context(out, &mut encoder);
            // Without the size, zstd would set up its largest tables for the shortest message.
            writer.set_pledged_src_size(Some(input.len() as u64))?;
            writer.write_all(input)?;
            writer.finish().map(drop)
        })
    };
    let decode = move |packed: &[u8], out: &mut [u8]| {
        if !old.is_empty() {
            decoder.ref_prefix(old).map_err(zstd_error)?;
        }
        match setup.form {
            Form::Whole => decoder.decompress(out, packed).map_err(zstd_error),
            Form::Stream => read_all(zstd::Decoder::with_context(packed, &mut decoder), out),
        }
    };
    Ok(Contender::new(encode, decode))
}

pub fn lz4_flex() -> Contender {
    let encode = |input: &[u8], out: &mut [u8]| {
        fill(out, |out| {
            let info = lz4_flex::frame::FrameInfo::new().content_checksum(true);
            let mut writer = lz4_flex::frame::FrameEncoder::with_frame_info(info, out);
            writer.write_all(input)?;
            Ok(writer.finish().map(drop)?)
        })
    };
    Contender::new(encode, |packed, out| read_all(lz4_flex::frame::FrameDecoder::new(packed), out))
}

pub fn weezl() -> Contender {
    use weezl::{BitOrder, decode::Decoder, encode::Encoder};
    Contender::new(
        |input, out| {
            fill(out, |out| {
                Encoder::new(BitOrder::Lsb, 8).into_stream(out).encode_all(input).status
            })
        },
        |packed, out| {
            fill(out, |out| {
                Decoder::new(BitOrder::Lsb, 8).into_stream(out).decode_all(packed).status
            })
        },
    )
}

pub fn lzss() -> Contender {
    use lzss::{SliceReader, SliceWriter};
    type Lzss = lzss::Lzss<11, 4, 0x20, { 1 << 11 }, { 2 << 11 }>;
    let failed = |error| io::Error::other(format!("{error:?}"));
    Contender::new(
        move |input, out| {
            Lzss::compress_stack(SliceReader::new(input), SliceWriter::new(out)).map_err(failed)
        },
        move |packed, out| {
            Lzss::decompress_stack(SliceReader::new(packed), SliceWriter::new(out)).map_err(failed)
        },
    )
}
