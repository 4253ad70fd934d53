//! Time and memory of the exact parses, beside the suffix array alone.
//!
//! `parses [--rounds N] FILE...`, or `parses --scaling` for inputs that tend to
//! make a parse quadratic, at two sizes.

#[path = "../tests/common/counting.rs"]
mod counting;
#[path = "../tests/common/data.rs"]
mod data;

use std::time::Instant;

use lzkit::{Codec, Options, parse};

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Seconds, and the peak of the heap.
fn measure<T>(work: impl FnOnce() -> T) -> (f64, usize) {
    let began = Instant::now();
    let (result, usage) = counting::measure(work);
    std::hint::black_box(&result);
    (began.elapsed().as_secs_f64(), usage.peak as usize)
}

fn report(text: &[u8], rounds: usize) {
    let phrases = parse::lzrr(text).unwrap();
    let frame = lzkit::compress(text, &Options::new(Codec::Lzrr).segment_size(1 << 30).unwrap());
    let unlimited = lzkit::DecodeOptions::new().limits(lzkit::Limits::default().memory(u64::MAX));
    let sort = || {
        libsais::SuffixArrayConstruction::for_text(text)
            .in_owned_buffer32()
            .single_threaded()
            .run()
            .unwrap()
    };
    // Each with the size of its input, which counts as memory too.
    type Job<'a> = &'a dyn Fn() -> (f64, usize);
    let jobs: [(&str, usize, Job<'_>); 6] = [
        ("suffix array", text.len(), &|| measure(sort)),
        ("exact lz77", text.len(), &|| measure(|| parse::lz77(text))),
        ("exact lex", text.len(), &|| measure(|| parse::lex(text))),
        ("exact lzrr", text.len(), &|| measure(|| parse::lzrr(text))),
        ("inverse of lzrr", size_of_val(&phrases[..]), &|| measure(|| parse::rebuild(&phrases))),
        ("codec lzrr, decoding", frame.len(), &|| {
            measure(|| lzkit::decompress_with(&frame, &unlimited).unwrap())
        }),
    ];
    let runs: Vec<_> = (0..rounds).map(|_| jobs.map(|(_, _, job)| job())).collect();
    let seconds = |job: usize| median(runs.iter().map(|run| run[job].0).collect());
    println!(
        "| Job                  | Seconds | × suffix array | Bytes per byte |\n|---|--:|--:|--:|"
    );
    for (job, (name, input_len, _)) in jobs.iter().enumerate() {
        let memory = (input_len + runs[0][job].1) as f64 / text.len() as f64;
        println!(
            "| {name:<20} | {:>7.3} | {:>14.2} | {memory:>14.1} |",
            seconds(job),
            seconds(job) / seconds(0)
        );
    }
}

fn fibonacci(len: usize) -> Vec<u8> {
    let mut words = (b"a".to_vec(), b"ab".to_vec());
    while words.1.len() < len {
        words = (words.1.clone(), [words.1, words.0].concat());
    }
    words.1[..len].to_vec()
}

fn scaling(rounds: usize) {
    const LEN: usize = 300_000;
    type Make = fn(usize) -> Vec<u8>;
    let inputs: [(&str, Make); 5] = [
        ("a run", |len| vec![0; len]),
        ("a short period", |len| b"abcab".repeat(len / 5)),
        ("a Fibonacci word", fibonacci),
        ("two-letter noise", |len| data::noise(len, 1).iter().map(|byte| byte % 2).collect()),
        ("1,000 repeats", |len| data::prose(len / 1000, 1).repeat(1000)),
    ];
    println!(
        "Time for {} bytes over time for {LEN}\n| Input | exact lzrr | codec lzrr 3 | codec lzrr 9 |\n|---|--:|--:|--:|",
        10 * LEN
    );
    for (name, make) in inputs {
        let texts = [make(LEN), make(10 * LEN)];
        let growth = |work: &dyn Fn(&[u8]) -> usize| {
            median(
                (0..rounds)
                    .map(|_| measure(|| work(&texts[1])).0 / measure(|| work(&texts[0])).0)
                    .collect(),
            )
        };
        let codec = |level| {
            growth(&|text| {
                lzkit::compress(text, &Options::new(Codec::Lzrr).level(level).unwrap()).len()
            })
        };
        println!(
            "| {name} | {:.1} | {:.1} | {:.1} |",
            growth(&|text| parse::lzrr(text).unwrap().len()),
            codec(3),
            codec(9)
        );
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut arguments, mut rounds) = (std::env::args().skip(1), 5);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--rounds" => {
                rounds = arguments.next().ok_or("--rounds needs a value")?.parse::<usize>()?.max(1)
            }
            "--scaling" => scaling(rounds),
            path => {
                println!("`{path}`:\n");
                report(&std::fs::read(path)?, rounds);
            }
        }
    }
    Ok(())
}
