//! A thousand connections at once, on loopback. With `--nocapture` it prints their memory.
#![cfg(feature = "tokio")]

mod common;
#[path = "common/counting.rs"]
mod counting;

use std::io::{Read, Write};
use std::net::Ipv4Addr;
use std::sync::Arc;

use lzkit::{Codec, FrameReader, FrameWriter, Options};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Barrier;

use common::log_line;
use counting::measure;

const CONNECTIONS: usize = 1000;
const MESSAGES: usize = 30;

/// Both ends send their own messages and check the other's, and stay open until all have done so.
async fn converse(
    socket: TcpStream,
    codec: Codec,
    (mine, theirs): (usize, usize),
    all_done: Arc<Barrier>,
) {
    socket.set_nodelay(true).unwrap();
    let (incoming, outgoing) = socket.into_split();
    let (mut reader, mut writer) =
        (FrameReader::new(incoming), FrameWriter::with_options(outgoing, Options::new(codec)));
    for message in 0..MESSAGES {
        writer.write_all(&log_line(mine * MESSAGES + message)).await.unwrap();
        writer.flush().await.unwrap();
        let expected = log_line(theirs * MESSAGES + message);
        let mut received = vec![0; expected.len()];
        reader.read_exact(&mut received).await.unwrap();
        assert_eq!(received, expected);
    }
    all_done.wait().await;
    writer.shutdown().await.unwrap();
    assert_eq!(reader.read(&mut [0]).await.unwrap(), 0);
}

async fn crowd(codec: Codec) {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
    let (all_done, mut ends) =
        (Arc::new(Barrier::new(2 * CONNECTIONS)), tokio::task::JoinSet::new());
    for number in (0..2 * CONNECTIONS).step_by(2) {
        let near = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        ends.spawn(converse(near, codec, (number, number + 1), Arc::clone(&all_done)));
        ends.spawn(converse(
            listener.accept().await.unwrap().0,
            codec,
            (number + 1, number),
            Arc::clone(&all_done),
        ));
    }
    let finished = tokio::time::timeout(std::time::Duration::from_secs(300), ends.join_all()).await;
    assert_eq!(finished.unwrap().len(), 2 * CONNECTIONS);
}

#[test]
#[ignore = "needs a limit of more than 2,000 open files"]
fn a_thousand_connections_lose_nothing() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    for codec in [Codec::Lzs, Codec::Lz77] {
        let peak = measure(|| runtime.block_on(crowd(codec))).1.peak as usize;
        println!(
            "{codec}: {} bytes for each end, which compresses and decompresses",
            peak / (2 * CONNECTIONS)
        );
    }
    let ((), flate2) = measure(|| {
        let mut writer =
            flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::default());
        writer.write_all(&log_line(0)).and_then(|()| writer.flush()).unwrap();
        flate2::read::DeflateDecoder::new(&writer.get_ref()[..]).read_exact(&mut [0; 100]).unwrap();
    });
    println!("flate2: {} bytes for one encoder and one decoder", flate2.peak);
}
