use std::io::{Read, Write};

use lzkit::raw;
use lzkit::{AutoFinish, Codec, FrameEncoder, FrameReader, FrameWriter, Options};

use crate::common::{noise, patchwork, prose};
use crate::each;
use crate::family::Op;
use crate::wire::Wire;

#[test]
fn rule_21_one_byte_writes_do_not_reach_the_sink_one_by_one() {
    each(|codec, family| {
        let mut writer = FrameWriter::with_options(Wire::default(), Options::new(codec));
        prose(40_000, 9).chunks(1).for_each(|byte| family.write_all(&mut writer, byte).unwrap());
        family.run(&mut writer, Op::Close).unwrap();
        assert_eq!(writer.get_ref().writes, 1);
    });
}

#[test]
fn rule_22_after_a_reset_the_bytes_are_a_new_encoders() {
    each(|codec, family| {
        for level in [1, 3, 5, 9] {
            let options = Options::new(codec).level(level).unwrap();
            let mut writer = FrameWriter::with_options(Wire::default(), &options);
            family.write_all(&mut writer, &patchwork(40_000, 10)).unwrap();
            family.run(&mut writer, Op::Flush).unwrap();
            family.write_all(&mut writer, b"left unfinished").unwrap();
            for message in [prose(200, 11), patchwork(9000, 12), prose(200, 11)] {
                writer.reset(Wire::default());
                family.write_and_close(&mut writer, &message).unwrap();
                assert_eq!(writer.get_ref().bytes, lzkit::compress(&message, &options));
            }
        }
    });
}

#[test]
fn rule_24_public_types_are_small_and_can_be_sent() {
    fn check<T: Send + Sync>() {
        assert!(size_of::<T>() < 1024, "{}", std::any::type_name::<T>());
    }
    check::<FrameWriter<Vec<u8>>>();
    check::<lzkit::LzssWriter<Vec<u8>>>();
    check::<lzkit::LzrrReader<&[u8]>>();
    check::<AutoFinish<Vec<u8>, FrameEncoder>>();
    check::<(Options, lzkit::DecodeOptions, lzkit::Error, lzkit::FrameInfo)>();
    check::<(raw::Encoder, raw::Decoder)>();
    check::<raw::BorrowedDecoder<'_>>();
    check::<(raw::PacketEncoder, raw::PacketDecoder)>();
}

/// `.ci/run` also runs this one without optimisation.
#[test]
fn rule_24_everything_runs_on_a_small_stack() {
    let work = || {
        let plain = patchwork(20_000, 13);
        for (&codec, level) in
            Codec::ALL.iter().flat_map(|codec| [1, 2, 3, 5, 9].map(|level| (codec, level)))
        {
            let options =
                Options::new(codec).level(level).unwrap().filters(&[lzkit::Filter::Auto]).unwrap();
            let (mut writer, mut restored) =
                (FrameWriter::with_options(Vec::new(), options), Vec::new());
            writer.write_all(&plain).unwrap();
            FrameReader::new(&writer.finish().unwrap()[..]).read_to_end(&mut restored).unwrap();
            assert!(restored == plain);
        }
        for format in
            ["lzs-sf", "jlzss", "szdd", "heatshrink", "z"].map(|name| name.parse().unwrap())
        {
            for level in [3, 5, 9] {
                assert!(
                    raw::decompress(&raw::compress(&plain, format, level).unwrap(), format)
                        .unwrap()
                        == plain
                );
            }
        }
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn a_flush_costs_ten_bytes_at_most_and_noise_hardly_grows() {
    for &codec in Codec::ALL {
        let mut writer = FrameWriter::with_options(Vec::new(), Options::new(codec));
        writer.write_all(b"?").and_then(|()| writer.flush()).unwrap();
        for len in [1, 200, 30_000] {
            let before = writer.total_out();
            writer.write_all(&noise(len, len as u64)).and_then(|()| writer.flush()).unwrap();
            assert!(writer.total_out() - before <= len as u64 + 10);
        }
        for len in [0, 1, 1000, 300_000] {
            assert!(
                lzkit::compress(&noise(len, 14), &Options::new(codec)).len()
                    <= len + len / 1000 + 32
            );
        }
    }
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn inner_values_need_not_be_unpin() {
    use tokio::io::AsyncReadExt;

    let (frame, mut plain) = (lzkit::compress(b"pinned", &Options::default()), Vec::new());
    struct Anchored(std::marker::PhantomPinned);
    impl tokio::io::AsyncRead for Anchored {
        fn poll_read(
            self: std::pin::Pin<&mut Self>,
            _: &mut std::task::Context<'_>,
            _: &mut tokio::io::ReadBuf<'_>,
        ) -> std::task::Poll<std::io::Result<()>> {
            std::task::Poll::Ready(Ok(()))
        }
    }
    let source = tokio::io::AsyncReadExt::chain(&frame[..], Anchored(std::marker::PhantomPinned));
    std::pin::pin!(FrameReader::new(source)).read_to_end(&mut plain).await.unwrap();
    assert_eq!(plain, b"pinned");
}
