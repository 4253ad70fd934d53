//! What streams cost each other, and what hostile ones cost a decoder.
//!
//! The argument is a text of some megabytes.

use std::time::{Duration, Instant};

use lzkit::parse::{Phrase, rebuild};
use lzkit::{Codec, DecodeOptions, Dictionary, Filter, FrameWriter, Options};
use tokio::io::AsyncWriteExt;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const REPLY_LEN: usize = 200_000;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let text = std::fs::read(std::env::args().nth(1).ok_or("name a text of some megabytes")?)?;
    replies(&text).await?;
    longest_poll(&text).await?;
    long_chains(&text)?;
    tiny_pieces(&text)
}

async fn send(plain: &[u8], options: Options) -> std::io::Result<Duration> {
    let (start, mut writer) =
        (Instant::now(), FrameWriter::with_options(tokio::io::sink(), options));
    writer.write_all(plain).await?;
    writer.shutdown().await.map(|()| start.elapsed())
}

async fn median_reply(text: &[u8]) -> Outcome<Duration> {
    let mut times = Vec::new();
    for _ in 0..41 {
        times.push(send(&text[..REPLY_LEN], Options::default().level(6)?).await?);
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    times.sort();
    Ok(times[times.len() / 2])
}

async fn replies(text: &[u8]) -> Outcome {
    let alone = median_reply(text).await?;
    let mut heavy = tokio::task::JoinSet::new();
    for _ in 0..std::thread::available_parallelism()?.get() {
        let (text, options) = (text.to_vec(), Options::new(Codec::Lzrr).level(9)?);
        heavy.spawn(async move { while send(&text, options.clone()).await.is_ok() {} });
    }
    tokio::time::sleep(Duration::from_millis(300)).await;
    let beside = median_reply(text).await?;
    heavy.shutdown().await;
    tokio::time::sleep(Duration::from_secs(1)).await;
    println!(
        "A reply at level 6 takes {alone:.1?} alone, and {beside:.1?} beside an lzrr stream for each core: {:.2} times",
        beside.as_secs_f64() / alone.as_secs_f64()
    );
    Ok(())
}

/// For how long a writer of 128 MiB under `long_range` keeps its executor at a time.
async fn longest_poll(text: &[u8]) -> Outcome {
    let plain: Vec<u8> = text.iter().copied().cycle().take(128 << 20).collect();
    let mut sending = std::pin::pin!(send(&plain, Options::default().long_range()));
    let mut longest = Duration::ZERO;
    let timed = std::future::poll_fn(|context| {
        let start = Instant::now();
        let poll = sending.as_mut().poll(context);
        longest = longest.max(start.elapsed());
        poll
    });
    timed.await?;
    println!("The longest poll of a writer with long_range takes {longest:.1?}");
    Ok(())
}

fn nanoseconds_each(count: usize, work: impl FnOnce() -> bool) -> f64 {
    let start = Instant::now();
    assert!(work());
    start.elapsed().as_nanos() as f64 / count as f64
}

/// Copies that put the pieces of a text in another order string it on one chain, or on a few.
fn long_chains(text: &[u8]) -> Outcome {
    const LEN: u32 = 32 << 20;
    let frame = lzkit::compress(text, &Options::new(Codec::Lzrr));
    let ordinary = nanoseconds_each(text.len(), || lzkit::decompress(&frame).is_ok());
    println!("Decoding an ordinary lzrr block takes {ordinary:.1} ns a byte");
    for piece_len in [LEN / 2, 1 << 16, 256, 16, 2] {
        let count = LEN / piece_len;
        // A generator of full period: each piece copies from the next, and the last from literals.
        let next = |piece: u32| piece.wrapping_mul(2_891_336_453).wrapping_add(1) % count;
        let copy = |piece| match next(piece) * piece_len {
            0 if piece_len > 16 => {
                vec![Phrase::Copy { source: 1, len: piece_len - 1 }, Phrase::Literal(7)]
            }
            0 => vec![Phrase::Literal(7); piece_len as usize],
            source => vec![Phrase::Copy { source, len: piece_len }],
        };
        let phrases: Vec<_> = (0..count).flat_map(copy).collect();
        let hostile = nanoseconds_each(LEN as usize, || rebuild(&phrases).is_ok());
        println!("A chain through {count} copies takes {:.1} times that", hostile / ordinary);
    }
    Ok(())
}

fn tiny_pieces(text: &[u8]) -> Outcome {
    const COUNT: usize = 100_000;
    let dictionary =
        Dictionary::new(text.iter().copied().cycle().take(32 << 20).collect::<Vec<_>>())?;
    let frames =
        lzkit::compress(&text[..40], &Options::default().dictionary(&dictionary)?).repeat(COUNT);
    let options = DecodeOptions::new().dictionary(&dictionary);
    let each = nanoseconds_each(COUNT, || lzkit::decompress_with(&frames, &options).is_ok());
    println!("A tiny frame under a dictionary of 32 MiB takes {each:.0} ns");

    let mut writer = FrameWriter::with_options(
        Vec::new(),
        Options::default().filters(&[Filter::Delta(65535); 4])?,
    );
    for byte in text[..COUNT].chunks(1) {
        std::io::Write::write_all(&mut writer, byte)?;
        std::io::Write::flush(&mut writer)?;
    }
    let frame = writer.finish()?;
    let each = nanoseconds_each(COUNT, || lzkit::decompress(&frame).is_ok());
    println!("A block of one byte under four times delta:65535 takes {each:.0} ns");
    Ok(())
}
