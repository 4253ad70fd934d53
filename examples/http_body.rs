//! An HTTP body that hyper streams on loopback, compressed as it leaves and decompressed as it comes.
//!
//! `cargo run --example http_body --features tokio`

use std::error::Error;
use std::io;
use std::net::Ipv4Addr;

use futures::TryStreamExt;
use http_body_util::{BodyExt, Empty, StreamBody};
use hyper::body::{Bytes, Frame};
use hyper::{Request, Response, client, server, service::service_fn};
use hyper_util::rt::TokioIo;
use lzkit::{CompressingReader, FrameReader};
use tokio::io::AsyncReadExt;
use tokio::net::{TcpListener, TcpStream};
use tokio_util::io::{ReaderStream, StreamReader};

type Outcome = Result<(), Box<dyn Error + Send + Sync>>;

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/format.md");

async fn serve(listener: TcpListener) -> Outcome {
    let respond = service_fn(|_| async {
        let packed = CompressingReader::new(tokio::fs::File::open(PAGE).await?);
        let body = StreamBody::new(ReaderStream::new(packed).map_ok(Frame::data));
        Response::builder()
            .header("content-encoding", "x-lzkit")
            .body(body)
            .map_err(io::Error::other)
    });
    let connection = TokioIo::new(listener.accept().await?.0);
    Ok(server::conn::http1::Builder::new().serve_connection(connection, respond).await?)
}

#[tokio::main]
async fn main() -> Outcome {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let stream = TcpStream::connect(listener.local_addr()?).await?;
    let serving = tokio::spawn(serve(listener));

    let (mut sender, connection) = client::conn::http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);
    let response = sender.send_request(Request::new(Empty::<Bytes>::new())).await?;
    let chunks = response.into_body().into_data_stream().map_err(io::Error::other);
    let (mut reader, mut page) = (FrameReader::new(StreamReader::new(chunks)), Vec::new());
    reader.read_to_end(&mut page).await?;

    assert_eq!(page, std::fs::read(PAGE)?);
    println!("{} bytes crossed as {}", page.len(), reader.total_in());
    drop(sender);
    serving.await?
}
