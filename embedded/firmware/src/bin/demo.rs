//! Unpacks an image that is larger than the chip's memory, and packs a log. Both go to the host's files.
#![no_std]
#![no_main]

use core::ffi::CStr;

use cortex_m_semihosting::{debug, nr, syscall};
use lzkit_embedded::{Error, HeatshrinkDecoder, Index, LzsEncoder, Status};

static IMAGE: &[u8] = include_bytes!(env!("PACKED_IMAGE"));

/// A file of the host, which stands in for flash.
struct HostFile(usize);

impl HostFile {
    fn create(name: &CStr) -> Self {
        // SAFETY: the name is valid for its length, and ends with a zero.
        Self(unsafe { syscall!(OPEN, name.as_ptr(), nr::open::W_TRUNC_BINARY, name.count_bytes()) })
    }

    fn write(&self, bytes: &[u8]) {
        // SAFETY: the bytes are valid for their length.
        unsafe { syscall!(WRITE, self.0, bytes.as_ptr(), bytes.len()) };
    }
}

fn unpack_image(decoder: &mut HeatshrinkDecoder<1024, 5>) -> Result<(), Error> {
    let (file, mut page, mut rest) = (HostFile::create(c"image.out"), [0; 256], IMAGE);
    loop {
        let progress = decoder.decode(rest, &mut page)?;
        file.write(&page[..progress.produced]);
        rest = &rest[progress.consumed..];
        if progress.status == Status::NeedInput {
            return decoder.finish();
        }
    }
}

fn pack_log(encoder: &mut LzsEncoder<Index<2048>>) -> Result<(), Error> {
    let (file, mut page) = (HostFile::create(c"log.lzs"), [0; 64]);
    for reading in 0..1000u32 {
        let mut line = *b"reading 000\n";
        for (digit, unit) in line[8..].iter_mut().zip([100, 10, 1]) {
            *digit += (reading / unit % 10) as u8;
        }
        let mut rest = &line[..];
        while !rest.is_empty() {
            let progress = encoder.encode(rest, &mut page)?;
            file.write(&page[..progress.produced]);
            rest = &rest[progress.consumed..];
        }
    }
    loop {
        let progress = encoder.finish(&mut page);
        file.write(&page[..progress.produced]);
        if progress.status == Status::Finished {
            return Ok(());
        }
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut DECODER: HeatshrinkDecoder<1024, 5> = HeatshrinkDecoder::new();
    static mut ENCODER: LzsEncoder<Index<2048>> = LzsEncoder::new();

    stop(unpack_image(DECODER).and_then(|()| pack_log(ENCODER)).map_err(drop))
}

fn stop(outcome: debug::ExitStatus) -> ! {
    loop {
        debug::exit(outcome);
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    stop(debug::EXIT_FAILURE)
}
