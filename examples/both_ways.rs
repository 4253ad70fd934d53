//! Lines in both directions over one TCP connection on loopback.
//!
//! `cargo run --example both_ways`

use std::io::{self, BufRead, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};

use lzkit::Duplex;

fn serve(mut client: Duplex<TcpStream>) -> io::Result<()> {
    let mut line = String::new();
    while client.read_line(&mut line)? > 0 {
        client.write_all(line.to_uppercase().as_bytes())?;
        client.flush()?;
        line.clear();
    }
    writeln!(client, "goodbye")?;
    client.finish().map(drop)
}

fn main() -> io::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let mut server = Duplex::new(TcpStream::connect(listener.local_addr()?)?);
    let serving = std::thread::spawn(move || serve(Duplex::new(listener.accept()?.0)));

    for number in 0..3 {
        writeln!(server, "question number {number}")?;
        // Without the flush, both sides would wait for ever.
        server.flush()?;
        let mut answer = String::new();
        server.read_line(&mut answer)?;
        assert_eq!(answer, format!("QUESTION NUMBER {number}\n"));
        print!("{answer}");
    }
    server.try_finish()?;
    server.get_ref().shutdown(Shutdown::Write)?;
    assert_eq!(io::read_to_string(server)?, "goodbye\n");
    serving.join().expect("the server panicked")
}
