//! The shared library for C beside the Rust API, with the same buffers.
//!
//! `from_c LIBRARY FOLDER...`, where LIBRARY is what `cargo build --release` makes in `capi`.

mod files;
mod summary;

use std::error::Error;
use std::ffi::{c_int, c_void};
use std::time::{Duration, Instant};

use libloading::Library;
use lzkit::{FrameDecoder, FrameEncoder, Intent, Status, Transform};

const ROUNDS: usize = 15;
const TURN: Duration = Duration::from_millis(15);
const BUFFER_LEN: usize = 128 << 10;
const FINISH: c_int = 2;

#[repr(C)]
struct Buffer(*const u8, usize, usize);

type Stream = *mut c_void;

/// A stream of the library, which lasts until the program ends.
struct FromC {
    stream: Stream,
    reset: extern "C" fn(Stream) -> c_int,
    process: unsafe extern "C" fn(Stream, &mut Buffer, &mut Buffer, c_int) -> c_int,
}

impl FromC {
    fn new(library: &Library, maker: &str) -> Result<Self, libloading::Error> {
        // SAFETY: these are the types that `lzkit.h` declares.
        unsafe {
            let stream = library.get::<extern "C" fn() -> Stream>(maker.as_bytes())?();
            Ok(Self {
                stream,
                reset: *library.get(b"lzkit_reset")?,
                process: *library.get(b"lzkit_process")?,
            })
        }
    }

    fn run(&self, input: &[u8], room: &mut [u8]) -> usize {
        let (mut input, mut total) = (Buffer(input.as_ptr(), input.len(), 0), 0);
        (self.reset)(self.stream);
        loop {
            let mut output = Buffer(room.as_mut_ptr(), room.len(), 0);
            // SAFETY: both buffers are whole slices.
            let status = unsafe { (self.process)(self.stream, &mut input, &mut output, FINISH) };
            total += output.2;
            if status <= 0 {
                return total;
            }
        }
    }
}

fn run(transform: &mut dyn Transform, mut input: &[u8], room: &mut [u8]) -> usize {
    let mut total = 0;
    transform.reset();
    loop {
        let progress = transform.transform(input, room, Intent::Finish).unwrap();
        (input, total) = (&input[progress.consumed..], total + progress.produced);
        if progress.status == Status::Finished {
            return total;
        }
    }
}

/// The seconds for one call, which has to make `len` bytes.
fn time(len: usize, mut work: impl FnMut() -> usize) -> f64 {
    let (start, mut count) = (Instant::now(), 0);
    while start.elapsed() < TURN {
        assert_eq!(work(), len);
        count += 1;
    }
    start.elapsed().as_secs_f64() / f64::from(count)
}

/// The median speed of C over that of Rust, in turns.
fn race(c: &FromC, rust: &mut dyn Transform, input: &[u8], len: usize) -> f64 {
    let mut room = vec![0; BUFFER_LEN];
    let round =
        |_| time(len, || run(rust, input, &mut room)) / time(len, || c.run(input, &mut room));
    let mut ratios: Vec<f64> = (0..ROUNDS).map(round).collect();
    ratios.sort_by(f64::total_cmp);
    ratios[ROUNDS / 2]
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    // SAFETY: loading the library runs no code of its own.
    let library = unsafe { Library::new(arguments.next().ok_or("name the library")?) }?;
    let (encoder, decoder) =
        (FromC::new(&library, "lzkit_encoder_new")?, FromC::new(&library, "lzkit_decoder_new")?);
    let (mut encoding, mut decoding) = (Vec::new(), Vec::new());
    for folder in arguments {
        for path in files::files_at(folder)? {
            let plain = std::fs::read(path)?;
            let frame = lzkit::compress(&plain, &lzkit::Options::default());
            encoding.push(race(&encoder, &mut <FrameEncoder>::default(), &plain, frame.len()));
            decoding.push(race(&decoder, &mut <FrameDecoder>::default(), &frame, plain.len()));
        }
    }
    println!("| {} files | Encoding | Decoding |\n|---|--:|--:|", encoding.len());
    println!(
        "| Speed from C, over that from Rust |{}{}",
        summary::summary(&encoding),
        summary::summary(&decoding)
    );
    Ok(())
}
