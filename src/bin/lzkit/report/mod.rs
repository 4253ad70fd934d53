//! What the command tells its user.

pub mod progress;
pub mod text;
pub mod totals;
