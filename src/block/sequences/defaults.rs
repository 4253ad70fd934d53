use super::STREAMS;
use crate::entropy::Lengths;
pub(super) static DEFAULT_CODES: [Lengths; STREAMS] =
    [Lengths([8; 256]), Lengths([8; 256]), Lengths([8; 256]), Lengths([8; 256])];
