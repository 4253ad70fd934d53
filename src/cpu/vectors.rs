//! What stands in on a processor without vector code here.

pub(super) use super::portable::{equal_mask, sum_strided, transpose};
