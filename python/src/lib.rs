//! The module `lzkit._native`: the work that Python hands to Rust. `package/lzkit` makes file
//! objects of it, and `_native.pyi` there states its interface.

mod buffer;
mod decoder;
mod decompress;
mod dictionary;
mod encoder;
mod errors;
mod lines;
mod log;
mod settings;
mod shutdown;
mod source;
mod turns;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        decoder::{Decoder, format_of},
        decompress::decompress,
        dictionary::Dictionary,
        encoder::{Encoder, compress},
        errors::{DecodeError, GapWarning},
        lines::LineBuffer,
        log::Log,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
