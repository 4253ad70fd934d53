//! An even share of any number of samples, in bounded memory.

/// The list of samples takes memory of its own, so of very short ones only some are kept.
pub const MAX_SAMPLES: usize = 1 << 20;

/// It keeps one sample of every `stride`. When it is full, that doubles and half of them go.
pub struct Samples {
    most_len: usize,
    bytes: Vec<u8>,
    /// The number of each sample among all, and where it ends in `bytes`.
    kept: Vec<(u64, usize)>,
    stride: u64,
    pub seen: u64,
}

impl Samples {
    pub fn new(most_len: usize) -> Self {
        Self { most_len, bytes: Vec::new(), kept: Vec::new(), stride: 1, seen: 0 }
    }

    /// Samples often take turns, so the choice follows the golden ratio and has no period.
    fn is_chosen(&self, number: u64) -> bool {
        number.wrapping_mul(0x9E37_79B9_7F4A_7C15) <= u64::MAX / self.stride
    }

    pub fn add(&mut self, sample: &[u8]) {
        self.seen += 1;
        while self.bytes.len() + sample.len() > self.most_len || self.kept.len() == MAX_SAMPLES {
            self.thin();
        }
        if self.is_chosen(self.seen) {
            self.bytes.extend_from_slice(sample);
            self.kept.push((self.seen, self.bytes.len()));
        }
    }

    fn thin(&mut self) {
        self.stride *= 2;
        let (mut start, mut len) = (0, 0);
        for (number, end) in std::mem::take(&mut self.kept) {
            if self.is_chosen(number) {
                self.bytes.copy_within(start..end, len);
                len += end - start;
                self.kept.push((number, len));
            }
            start = end;
        }
        self.bytes.truncate(len);
    }

    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    pub fn list(&self) -> Vec<&[u8]> {
        let sample =
            |start: &mut usize, &(_, end)| Some(&self.bytes[std::mem::replace(start, end)..end]);
        self.kept.iter().scan(0, sample).collect()
    }
}
