//! What stands in on a processor without vector code here.

pub(super) use super::portable::{equal_places, sum_strided, transpose};
