//! Requests and answers over a tokio socket on loopback. Each message is flushed, so the other side
//! can act on it at once, and still compresses against those before it.
//!
//! `cargo run --example tokio_tcp --features tokio`

use std::io;
use std::net::Ipv4Addr;

use lzkit::{LzsReader, LzsWriter};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

async fn shout_back(listener: TcpListener) -> io::Result<()> {
    let (incoming, outgoing) = listener.accept().await?.0.into_split();
    let (mut requests, mut answers) = (LzsReader::new(incoming).lines(), LzsWriter::new(outgoing));
    while let Some(request) = requests.next_line().await? {
        answers.write_all(format!("{}\n", request.to_uppercase()).as_bytes()).await?;
        answers.flush().await?;
    }
    answers.shutdown().await
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> io::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let socket = TcpStream::connect(listener.local_addr()?).await?;
    let server = tokio::spawn(shout_back(listener));

    let (incoming, outgoing) = socket.into_split();
    let (mut answers, mut requests) = (LzsReader::new(incoming).lines(), LzsWriter::new(outgoing));
    for number in 0..100 {
        let request = format!(r#"{{"method":"status","device":"pump-{number}","verbose":false}}"#);
        requests.write_all(format!("{request}\n").as_bytes()).await?;
        requests.flush().await?;
        assert_eq!(answers.next_line().await?, Some(request.to_uppercase()));
    }
    requests.shutdown().await?;
    assert_eq!(answers.next_line().await?, None);
    println!("100 requests, {} bytes, crossed as {}", requests.total_in(), requests.total_out());
    server.await?
}
