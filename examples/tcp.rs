//! A compressed stream between two threads, over a TCP socket on loopback.
//!
//! `cargo run --example tcp`

use std::io::{self, BufRead, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};

use lzkit::{LzsShannonFanoReader, LzsShannonFanoWriter};

const LINES: usize = 100_000;

fn main() -> io::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let address = listener.local_addr()?;

    let sender = std::thread::spawn(move || -> io::Result<()> {
        let mut writer = LzsShannonFanoWriter::new(TcpStream::connect(address)?);
        for number in 0..LINES {
            writeln!(writer, "sensor {} reads {}", number % 16, number * 7 % 1000)?;
        }
        // Without this the receiver would report a truncated stream.
        writer.finish().map(drop)
    });

    let mut reader = LzsShannonFanoReader::new(listener.accept()?.0);
    let lines = (&mut reader).lines().try_fold(0, |count, line| line.map(|_| count + 1))?;
    sender.join().expect("the sender panicked")?;
    assert_eq!(lines, LINES);
    println!("{lines} lines, {} bytes, crossed as {}", reader.total_out(), reader.total_in());
    Ok(())
}
