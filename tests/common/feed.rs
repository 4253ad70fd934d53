//! Driving a transform by hand. The fuzz targets use this too.

use lzkit::{Error, Intent, Status, Transform};

/// Feeds all of `input` under `intent`, in slices of at most `step` bytes on both sides.
pub fn feed(
    transform: &mut impl Transform,
    mut input: &[u8],
    intent: Intent,
    step: usize,
    out: &mut Vec<u8>,
) -> Result<(), Error> {
    // With exact allocations, a sanitizer sees an access past either slice.
    let mut room = vec![0; step];
    loop {
        let piece = input[..input.len().min(step)].to_vec();
        let is_last = piece.len() == input.len();
        let progress = transform.transform(
            &piece,
            &mut room,
            if is_last { intent } else { Intent::Continue },
        )?;
        input = &input[progress.consumed..];
        out.extend_from_slice(&room[..progress.produced]);
        if progress.status == Status::Finished || (progress.status == Status::NeedInput && is_last)
        {
            assert!(
                progress.status == Status::Finished || intent != Intent::Finish,
                "it asked for input after the last"
            );
            return Ok(());
        }
    }
}
