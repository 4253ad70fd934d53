//! Real sockets, on loopback.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::time::Duration;

use lzkit::{Codec, DecodeOptions, FrameReader, FrameWriter, Options};

use crate::common::{log_line, patchwork};

/// Each message goes only once the one before has been answered, so any byte held back is a
/// deadlock, which the timeout turns into a failure.
fn lockstep(options: Options, decode_options: DecodeOptions) {
    let messages: Vec<_> =
        (0..20).map(log_line).chain([vec![1], patchwork(8192, 1), patchwork(70_000, 2)]).collect();
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let sender = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let receiver = listener.accept().unwrap().0;
    for socket in [&sender, &receiver] {
        socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        socket.set_nodelay(true).unwrap();
    }
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut writer = FrameWriter::with_options(&sender, options);
            for message in &messages {
                writer.write_all(message).and_then(|()| writer.flush()).unwrap();
                (&sender).read_exact(&mut [0]).unwrap();
            }
            writer.finish().unwrap().shutdown(std::net::Shutdown::Write).unwrap();
        });
        let mut reader = FrameReader::with_options(&receiver, decode_options);
        for message in &messages {
            let mut received = vec![0; message.len()];
            reader.read_exact(&mut received).unwrap();
            assert!(received == *message);
            (&receiver).write_all(b"k").unwrap();
        }
        reader.finish().unwrap();
    });
}

#[test]
fn messages_cross_a_socket_in_lockstep() {
    for &codec in Codec::ALL {
        lockstep(Options::new(codec), DecodeOptions::new());
        #[cfg(feature = "threads")]
        lockstep(
            Options::new(codec).segment_size(4096).unwrap().threads(2),
            DecodeOptions::new().threads(2),
        );
    }
}
