//! Random calls on the adapters, any of which may be given up, over a wire that may fail once.
//!
//! The model of a writer is the bytes that it reported as taken, and that of a reader is its
//! position. The fuzz target `calls` runs this too.

use std::io::{self, IoSlice, SeekFrom};
use std::sync::LazyLock;
use std::task::{Context, Poll};

use lzkit::{
    Codec, CompressingReader, DecodeOptions, DecompressingWriter, Dictionary, Duplex, FrameReader,
    FrameWriter, Options,
};

use crate::common::{Random, noise, prose, records, table};
use crate::family::{Family, Op};
use crate::wire::{FAULT, Wire};

/// Parts of different kinds, so that `auto` changes its mind between them.
static DATA: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let parts = [
        table(9000, ",", 1),
        prose(150_000, 2),
        records(12_000, 12, 3),
        noise(40_000, 4),
        table(36_000, ";", 5),
    ];
    parts.concat()
});

static OLD_VERSION: LazyLock<Dictionary> =
    LazyLock::new(|| Dictionary::new(&DATA[100_000..400_000]).unwrap());

/// The lengths at which some buffer, block or segment is full.
const BOUNDS: [usize; 9] =
    [512, 1 << 10, 4 << 10, 16 << 10, 32 << 10, 64 << 10, 128 << 10, 256 << 10, 1 << 20];

/// One run. It makes the same choices for the same `seed`, as far as threads let it.
pub fn check(seed: u64) {
    let mut random = Random(seed);
    let family = random.pick(Family::ALL);
    let mut run = Run { random, family, faults: 0 };
    let (options, most) = run.options();
    let start = run.random.pick(&[0, 0, 1, 9]) * run.random.below(70_000);
    let len = (run.length(most) * run.random.pick(&[1, 2, 3, 8])).min(most);
    let plain = &DATA[start..][..len];

    let decoding = DecodeOptions::new().dictionary(&OLD_VERSION);
    #[cfg(feature = "threads")]
    let decoding = decoding.threads(run.random.pick(&[1, 2]));
    let (frame, taken) = run.compress(plain, &options);
    let plain = &plain[..taken];
    assert!(lzkit::decompress_with(&frame, &decoding).unwrap() == plain);
    run.decompress(&frame, plain, &decoding);
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Caller {
    Patient,
    Impatient,
}

struct Run {
    random: Random,
    family: Family,
    /// The wire's errors that have come out of a call.
    faults: usize,
}

impl Run {
    /// Settings, and the most content that they are quick on.
    fn options(&mut self) -> (Options, usize) {
        let random = &mut self.random;
        let codec = if random.below(3) == 0 { random.pick(Codec::ALL) } else { Codec::Lz77 };
        let level = random.pick(&[1, 3, 3, 3, 3, 4, 7]);
        let mut options = Options::new(codec).level(level).unwrap();
        options = match random.below(6) {
            0 => options.long_range(),
            1 => options.clone().patch_from(&OLD_VERSION).unwrap_or(options),
            2 => options.segment_size(random.pick(&BOUNDS[1..])).unwrap(),
            3 => options.segment_size(64 << 10).unwrap().seekable(),
            _ => options,
        };
        #[cfg(feature = "threads")]
        let options = options.threads(random.pick(&[1, 1, 2]));
        let is_slow = level == 7 || codec == Codec::Lzrr;
        (options, if is_slow { 132 << 10 } else { 1100 << 10 })
    }

    /// A length at a bound or one off, or now and then any.
    fn length(&mut self, most: usize) -> usize {
        let bound = self.random.pick(&BOUNDS).min(most);
        match self.random.below(8) {
            0 => self.random.below(bound),
            1 => bound - 1,
            2 => bound + 1,
            _ => bound,
        }
    }

    fn wire(&mut self, bytes: &[u8]) -> Wire {
        self.faults = 0;
        let scale = 1 << self.random.below(8);
        Wire {
            step: self.random.pick(&[0, 0, 700, 20_000]),
            moods: Some(Random(self.random.below(1 << 30) as u64)),
            fails_at: Some(1 + self.random.below(scale)),
            ..Wire::source(bytes)
        }
    }

    /// No error of the wire was swallowed, and none was made up.
    fn check_faults(&self, wire: &Wire) {
        assert_eq!(self.faults, usize::from(wire.fails_at.is_none()));
    }

    /// Makes a call, and may give it up whenever it has to wait. `None` if it was given up, or met
    /// the wire's fault.
    fn call<T>(
        &mut self,
        mut poll: impl FnMut(&mut Context<'_>) -> Poll<io::Result<T>>,
    ) -> Option<io::Result<T>> {
        let mut patience = self.random.pick(&[0, 0, 1, 3, usize::MAX, usize::MAX]);
        let outcome = self.family.settle(|context| match poll(context) {
            Poll::Pending if patience == 0 => Poll::Ready(None),
            poll => {
                patience = patience.saturating_sub(1);
                poll.map(Some)
            }
        })?;
        let is_fault = outcome.as_ref().is_err_and(|error| error.kind() == FAULT);
        self.faults += usize::from(is_fault);
        (!is_fault).then_some(outcome)
    }

    /// The frame, and how much of `plain` was taken for it.
    fn compress(&mut self, plain: &[u8], options: &Options) -> (Vec<u8>, usize) {
        let (family, caller) =
            (self.family, self.random.pick(&[Caller::Patient, Caller::Impatient]));
        let (taken, wire) = match self.random.below(6) {
            0 => {
                let wire = self.wire(plain);
                let mut reader = CompressingReader::try_with_options(wire, options).unwrap();
                let frame =
                    self.read_all(|room, context| family.poll_read(&mut reader, room, context));
                self.check_faults(reader.get_ref());
                return (frame, plain.len());
            }
            1 => {
                let mut duplex =
                    Duplex::with_options(self.wire(&[]), options, DecodeOptions::new());
                let poll = |op: Op<'_>, context: &mut Context<'_>| {
                    family.poll_duplex(&mut duplex, op, context)
                };
                (self.write(plain, caller, poll), duplex.into_inner())
            }
            _ => {
                let mut writer = FrameWriter::with_options(self.wire(&[]), options);
                let poll =
                    |op: Op<'_>, context: &mut Context<'_>| family.poll(&mut writer, op, context);
                (self.write(plain, caller, poll), writer.into_inner())
            }
        };
        self.check_faults(&wire);
        (wire.bytes, taken)
    }

    fn decompress(&mut self, frame: &[u8], plain: &[u8], decoding: &DecodeOptions) {
        let family = self.family;
        if self.random.below(4) == 0 {
            let mut writer = DecompressingWriter::with_decode_options(self.wire(&[]), decoding);
            self.write(frame, Caller::Patient, |op, context| family.poll(&mut writer, op, context));
            self.check_faults(writer.get_ref());
            return assert!(writer.get_ref().bytes == plain);
        }
        let mut reader = FrameReader::with_options(self.wire(frame), decoding);
        let position = self.wander(&mut reader, plain);
        let rest = self.read_all(|room, context| family.poll_read(&mut reader, room, context));
        assert!(rest == plain.get(position..).unwrap_or_default());
        family.finish(&mut reader).unwrap();
        self.check_faults(reader.get_ref());
    }

    /// Writes `bytes`, closes, and returns how many were taken. An impatient caller closes after
    /// some write that it gave up.
    fn write(
        &mut self,
        bytes: &[u8],
        caller: Caller,
        mut poll: impl FnMut(Op<'_>, &mut Context<'_>) -> Poll<io::Result<usize>>,
    ) -> usize {
        let (mut taken, flush_rarity) = (0, self.random.pick(&[3, 12, 1000, 1000]));
        while let rest @ [_, ..] = &bytes[taken..] {
            // Most writes end where the bytes so far fill something.
            let unit = self.length(256 << 10).max(1);
            let offered = &rest[..(unit - taken % unit).min(rest.len())];
            let (first, second) = offered.split_at(self.random.below(offered.len() + 1));
            let slices = [first, &[], second].map(IoSlice::new);
            let op = match self.random.below(6) {
                _ if self.random.below(flush_rarity) == 0 => Op::Flush,
                0 => Op::WriteVectored(&slices),
                _ => Op::Write(offered),
            };
            match self.call(|context| poll(op, context)) {
                Some(len) => taken += len.unwrap(),
                None if caller == Caller::Impatient && self.random.below(2) == 0 => break,
                None => {}
            }
        }
        loop {
            let op = self.random.pick(&[Op::Flush, Op::Close, Op::Close]);
            let outcome = self.call(|context| poll(op, context)).map(Result::unwrap);
            if outcome.is_some() && matches!(op, Op::Close) {
                return taken;
            }
        }
    }

    fn read_all(
        &mut self,
        mut poll: impl FnMut(&mut [u8], &mut Context<'_>) -> Poll<io::Result<usize>>,
    ) -> Vec<u8> {
        let mut all = Vec::new();
        loop {
            let mut room = vec![0; 1 + self.length(1 << 20)];
            match self.call(|context| poll(&mut room, context)).map(Result::unwrap) {
                Some(0) => return all,
                len => all.extend_from_slice(&room[..len.unwrap_or(0)]),
            }
        }
    }

    /// Seeks and reads by turns, and returns the position at which that ends.
    fn wander(&mut self, reader: &mut FrameReader<Wire>, plain: &[u8]) -> usize {
        let (family, mut position, mut was_given_up) = (self.family, 0, false);
        for _ in 0..self.random.below(24) {
            if self.random.below(2) == 0 {
                let target = self.random.below(plain.len() + 12) as i64 - 2;
                let to = match self.random.below(3) {
                    0 if target >= 0 => SeekFrom::Start(target as u64),
                    1 => SeekFrom::End(target - plain.len() as i64),
                    _ => SeekFrom::Current(target - position as i64),
                };
                let faults = self.faults;
                family.start_seek(reader, to);
                match self.call(|context| family.poll_seek(reader, to, context)) {
                    Some(Ok(reached)) => {
                        assert_eq!(reached as i64, target);
                        (position, was_given_up) = (reached as usize, false);
                    }
                    Some(Err(error)) => assert!(target < 0, "{error}"),
                    None => was_given_up |= self.faults == faults,
                }
                continue;
            }
            let mut room = vec![0; 1 + self.length(64 << 10)];
            match self.call(|context| family.poll_read(reader, &mut room, context)) {
                Some(Ok(len)) => {
                    let rest = plain.get(position..).unwrap_or_default();
                    assert!(rest.starts_with(&room[..len]) && (len > 0 || rest.is_empty()));
                    position += len;
                }
                // The source is where the seek left it, and a read has no way to bring it back.
                Some(Err(error)) => assert!(was_given_up, "{error}"),
                None => {}
            }
        }
        let stay = SeekFrom::Current(0);
        loop {
            family.start_seek(reader, stay);
            if let Some(outcome) = self.call(|context| family.poll_seek(reader, stay, context)) {
                assert_eq!(outcome.unwrap(), position as u64);
                return position;
            }
        }
    }
}
