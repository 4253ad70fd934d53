//! `Duplex` keeps the rules of a writer and of a reader, on a wire that gives back what it takes.

use std::io;

use lzkit::{DecodeOptions, Duplex};

use crate::family::{Family, Op};
use crate::wire::Wire;
use crate::{each, options, sample};

#[test]
fn flushed_data_is_readable_and_closing_leaves_the_reading_half() {
    each(|codec, family| {
        let wire = Wire { step: 7, hiccups: 2, ..Wire::default() };
        let mut duplex = Duplex::with_options(wire, options(codec), DecodeOptions::new());
        let (plain, mut room) = (sample(), [0; 300]);
        for (piece, ending) in [(&plain[..2000], Op::Flush), (&plain[2000..], Op::Close)] {
            let (mut rest, mut read) = (piece, Vec::new());
            while !rest.is_empty() {
                rest = &rest[family
                    .settle(|context| family.poll_duplex(&mut duplex, Op::Write(rest), context))
                    .unwrap()..];
            }
            family.settle(|context| family.poll_duplex(&mut duplex, ending, context)).unwrap();
            while read.len() < piece.len() {
                let len = family.read(&mut duplex, &mut room).unwrap();
                assert_ne!(len, 0);
                read.extend_from_slice(&room[..len]);
            }
            assert_eq!(read, piece);
        }
        assert_eq!(family.read(&mut duplex, &mut room).unwrap(), 0);
        assert_eq!(duplex.get_ref().closes, usize::from(family != Family::Std));
        assert!(
            family
                .settle(|context| family.poll_duplex(&mut duplex, Op::Write(b"late"), context))
                .is_err()
        );
    });
}

#[test]
fn a_cut_stream_is_an_error() {
    each(|codec, family| {
        let frame = lzkit::compress(b"short", &options(codec));
        let mut duplex = Duplex::new(Wire::source(&frame[..frame.len() - 1]));
        assert_eq!(
            family.read(&mut duplex, &mut [0; 9]).unwrap_err().kind(),
            io::ErrorKind::UnexpectedEof
        );
    });
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn lines_cross_both_ways_under_framed() {
    use futures::{SinkExt, StreamExt};
    use tokio_util::codec::{Framed, LinesCodec};

    let (near, far) = tokio::io::duplex(64);
    let [mut near, mut far] =
        [near, far].map(|stream| Framed::new(Duplex::new(stream), LinesCodec::new()));
    let echo = tokio::spawn(async move {
        while let Some(line) = far.next().await {
            far.send(line.unwrap().to_uppercase()).await.unwrap();
        }
        far.send("BYE").await.unwrap();
        SinkExt::<&str>::close(&mut far).await.unwrap();
    });
    for line in ["one".to_owned(), "two ".repeat(9000)] {
        near.send(&line).await.unwrap();
        assert_eq!(near.next().await.unwrap().unwrap(), line.to_uppercase());
    }
    SinkExt::<&str>::close(&mut near).await.unwrap();
    assert_eq!(near.map(Result::unwrap).collect::<Vec<_>>().await, ["BYE"]);
    echo.await.unwrap();
}
