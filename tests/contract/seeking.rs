//! Seeking in every family of traits.

use std::io::{Cursor, SeekFrom};

use lzkit::{Codec, FrameReader, Options};

use crate::common::prose;

/// Each seek, and the position that it leads to, if ten bytes are read after each.
const SEEKS: [(SeekFrom, usize); 5] = [
    (SeekFrom::Start(250_000), 250_000),
    (SeekFrom::Current(-30), 249_980),
    (SeekFrom::End(-10), 299_990),
    (SeekFrom::Start(3), 3),
    (SeekFrom::Current(70_000), 70_013),
];

fn frames() -> (Vec<u8>, [Vec<u8>; 2]) {
    let (plain, options) = (prose(300_000, 1), Options::default().segment_size(64 << 10).unwrap());
    let frames =
        [options.clone(), options.seekable()].map(|options| lzkit::compress(&plain, &options));
    (plain, frames)
}

#[test]
fn a_seek_within_the_decoded_segment_does_not_touch_the_source() {
    use std::io::{Read, Seek};

    for &codec in Codec::ALL {
        let plain = prose(300_000, 1);
        let mut reader =
            FrameReader::new(Cursor::new(lzkit::compress(&plain, &Options::new(codec))));
        let mut room = [0; 10];
        reader.seek(SeekFrom::Start(299_000)).and_then(|_| reader.read_exact(&mut room)).unwrap();
        reader.get_mut().get_mut().fill(0);
        for start in [5, 200_000, 100_000] {
            reader
                .seek(SeekFrom::Start(start as u64))
                .and_then(|_| reader.read_exact(&mut room))
                .unwrap();
            assert_eq!(room, plain[start..start + 10], "{codec}");
        }
    }
}

#[test]
fn std_seeks() {
    use std::io::{Read, Seek};

    let (plain, frames) = frames();
    for mut reader in frames.map(|frame| FrameReader::new(Cursor::new(frame))) {
        for (seek, position) in SEEKS {
            let mut room = [0; 10];
            assert_eq!(reader.seek(seek).unwrap(), position as u64);
            reader.read_exact(&mut room).unwrap();
            assert_eq!(room, plain[position..position + 10]);
        }
    }
}

/// A file is `Pending` on every call, since another thread does the work.
#[cfg(feature = "tokio")]
#[tokio::test]
async fn tokio_seeks() {
    use tokio::io::{AsyncReadExt, AsyncSeekExt};

    let (plain, frames) = frames();
    for frame in frames {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, frame).unwrap();
        let mut reader = FrameReader::new(tokio::fs::File::open(&file).await.unwrap());
        for (seek, position) in SEEKS {
            let mut room = [0; 10];
            assert_eq!(reader.seek(seek).await.unwrap(), position as u64);
            reader.read_exact(&mut room).await.unwrap();
            assert_eq!(room, plain[position..position + 10]);
        }
    }
}

#[cfg(feature = "futures")]
#[test]
fn futures_seeks() {
    use futures::executor::block_on;
    use futures::{AsyncReadExt, AsyncSeekExt};

    let (plain, frames) = frames();
    for mut reader in frames.map(|frame| FrameReader::new(futures::io::Cursor::new(frame))) {
        for (seek, position) in SEEKS {
            let mut room = [0; 10];
            assert_eq!(block_on(reader.seek(seek)).unwrap(), position as u64);
            block_on(reader.read_exact(&mut room)).unwrap();
            assert_eq!(room, plain[position..position + 10]);
        }
    }
}
