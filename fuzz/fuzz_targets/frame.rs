//! Any bytes as a stream of frames: decoded whole and in pieces, recovered, described, and sought in.
#![no_main]

use std::io::{Cursor, Read, Seek, SeekFrom};

use lzkit::{FrameDecoder, FrameReader};
use lzkit_fuzz::{assert_same_in_a_slice, decode_options, run};

libfuzzer_sys::fuzz_target!(|frames: &[u8]| {
    let (plain, ending) = run(FrameDecoder::new(decode_options()), frames, 1 << 15);
    assert!(
        run(FrameDecoder::new(decode_options()), frames, 1 + frames.len() % 97)
            == (plain.clone(), ending.clone())
    );
    assert_same_in_a_slice(frames, &plain, &ending);

    let recover = |step| run(FrameDecoder::new(decode_options().recover()), frames, step);
    let (recovered, recovery) = recover(1 << 15);
    assert!(recovered.starts_with(&plain) || recovery.is_err());
    assert!(ending.is_err() || recovery.is_err() || recovered == plain);
    let in_pieces = recover(1 + frames.len() % 97);
    // How much input is held, and so whether a limit is met, depends on the pieces.
    assert!(recovery.is_err() || in_pieces.1.is_err() || in_pieces.0 == recovered);

    let described = lzkit::inspect(Cursor::new(frames));
    let (mut reader, mut rest, middle) = (
        FrameReader::with_options(Cursor::new(frames), decode_options()),
        Vec::new(),
        plain.len() / 2,
    );
    let sought =
        reader.seek(SeekFrom::Start(middle as u64)).and_then(|_| reader.read_to_end(&mut rest));
    if ending.is_ok() {
        assert_eq!(
            described.unwrap().iter().map(|frame| frame.content_size).sum::<u64>(),
            plain.len() as u64
        );
        assert!(sought.is_ok() && rest == plain[middle..]);
    }
});
