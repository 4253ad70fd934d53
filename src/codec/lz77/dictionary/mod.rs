//! What an encoder does with a dictionary or the old file of a patch.

mod align;
pub(super) mod corrections;
pub(super) mod prepared;
pub(super) mod train_entropy;
