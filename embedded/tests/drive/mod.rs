//! Whole streams through the encoder and the decoder, in steps.

use lzkit_embedded::{Decoder, Dialect, Encoder, Error, Finder, Status};

pub fn encode<D: Dialect, const WINDOW: usize, F: Finder<WINDOW>>(
    plain: &[u8],
    step: usize,
) -> Vec<u8> {
    let (mut encoder, mut room, mut packed) =
        (Encoder::<D, WINDOW, F>::new(), vec![0; step], Vec::new());
    let mut rest = plain;
    loop {
        let progress = match rest.chunks(step).next() {
            Some(piece) => encoder.encode(piece, &mut room).unwrap(),
            None => encoder.finish(&mut room),
        };
        packed.extend_from_slice(&room[..progress.produced]);
        rest = &rest[progress.consumed..];
        if progress.status == Status::Finished {
            return packed;
        }
    }
}

pub fn decode<D: Dialect, const WINDOW: usize>(
    packed: &[u8],
    step: usize,
) -> Result<Vec<u8>, Error> {
    let (mut decoder, mut room, mut plain) =
        (Decoder::<D, WINDOW>::new(), vec![0; step], Vec::new());
    let mut rest = packed;
    loop {
        let progress = decoder.decode(&rest[..step.min(rest.len())], &mut room)?;
        plain.extend_from_slice(&room[..progress.produced]);
        rest = &rest[progress.consumed..];
        if progress.status != Status::NeedOutput && rest.is_empty() {
            return decoder.finish().map(|()| plain);
        }
    }
}
