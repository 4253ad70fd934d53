//! Seeded data of several kinds.
#![allow(dead_code)]

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }
}

pub fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut random = Random(seed);
    (0..len).map(|_| random.below(256) as u8).collect()
}

/// Made-up words, the common ones much more often than the rare.
pub fn prose(len: usize, seed: u64) -> Vec<u8> {
    let (mut random, mut text) = (Random(seed), Vec::new());
    while text.len() < len {
        let rarity = 1 << random.below(12);
        let mut word = Random(random.below(rarity) as u64);
        text.extend((0..2 + word.below(7)).map(|_| word.pick(b"eeetttaaooiinnsshrdlucmfwypvbg")));
        text.push(random.pick(b"         ,.\n"));
    }
    text.truncate(len);
    text
}

/// A line of about 200 bytes from a web server's log.
pub fn log_line(number: usize) -> Vec<u8> {
    let mut random = Random(number as u64);
    let (level, method) = (
        random.pick(&["info", "info", "warn", "debug"]),
        random.pick(&["GET", "GET", "POST", "PUT"]),
    );
    let (resource, status) = (
        random.pick(&["users", "orders", "items", "carts"]),
        random.pick(&[200, 200, 201, 404, 500]),
    );
    let [id, request, took, bytes] =
        [100_000, 1 << 31, 900, 50_000].map(|bound| random.below(bound));
    let (minute, second, milli) = (number / 600 % 60, number / 10 % 60, random.below(1000));
    format!(
        "{{\"time\":\"2024-05-17T09:{minute:02}:{second:02}.{milli:03}Z\",\"level\":\"{level}\",\"service\":\"storefront\",\
         \"method\":\"{method}\",\"path\":\"/api/v2/{resource}/{id}\",\"status\":{status},\"duration_ms\":{took},\
         \"bytes\":{bytes},\"request_id\":\"{request:08x}\"}}\n"
    )
    .into_bytes()
}

/// Stretches of every kind of data that a codec treats differently.
pub fn patchwork(len: usize, seed: u64) -> Vec<u8> {
    let (mut random, mut data) = (Random(seed), Vec::new());
    while data.len() < len {
        let scale = 1 << random.below(13);
        let (piece, seed) = (1 + random.below(scale), random.below(1 << 30) as u64);
        match random.below(7) {
            0 => data.extend(noise(piece, seed)),
            1 => data.extend(prose(piece, seed)),
            2 => data.extend(noise(1 + random.below(20), seed).into_iter().cycle().take(piece)),
            3 => data.extend(std::iter::repeat_n(random.pick(&[0, b' ', 255]), piece)),
            4 => data.extend(noise(piece, seed).iter().map(|byte| b'a' + byte % 2)),
            5 => data.extend(
                (0..piece).flat_map(|step| ((seed as usize + 3 * step) as u16).to_le_bytes()),
            ),
            _ => {
                let start = random.below(data.len() + 1);
                data.extend_from_within(start..data.len().min(start + piece));
            }
        }
    }
    data.truncate(len);
    data
}

/// Records of 16 bytes that end in their own CRC-32, so that any run of them has the same one as
/// any other of that length. They are drawn from so many `kinds`.
pub fn self_checked(count: usize, kinds: usize, seed: u64) -> Vec<u8> {
    let mut random = Random(seed);
    let record = |_| {
        let body = noise(12, random.below(kinds) as u64);
        [&body[..], &crc32fast::hash(&body).to_le_bytes()].concat()
    };
    (0..count).flat_map(record).collect()
}

/// Measurements, one to a line, with `delimiter` between their fields.
pub fn table(lines: usize, delimiter: &str, seed: u64) -> Vec<u8> {
    let (mut random, mut level) = (Random(seed), 50_000);
    let line = |number: usize| {
        level = level + random.below(41) - 20;
        let (station, state) =
            (random.pick(&["north", "south", "harbour"]), random.pick(&["ok", "ok", "low"]));
        let fields = [
            format!("2024-{:02}-{:02}", number / 9000 % 12 + 1, number / 300 % 30 + 1),
            format!("{}", 100_000 + number),
            station.to_owned(),
            format!("{}.{:02}", level / 100, level % 100),
            format!("0.{:03}", number * number / 9000 % 1000),
            state.to_owned(),
            format!("{}", 1000 + number / 70),
        ];
        fields.join(delimiter) + "\n"
    };
    (0..lines).map(line).collect::<String>().into_bytes()
}

/// Records of `len` bytes, whose fields are constant, count, or drift.
pub fn records(count: usize, len: usize, seed: u64) -> Vec<u8> {
    let (mut random, mut record) = (Random(seed), noise(len, seed));
    let next = |_| {
        for (index, byte) in record.iter_mut().enumerate() {
            *byte = byte.wrapping_add([0, 1, random.below(2), 0, random.below(3)][index % 5] as u8);
        }
        record.clone()
    };
    (0..count).flat_map(next).collect()
}

/// Records of 13 bytes, each of which differs from the last in one field, and now and then in another.
pub fn forms(count: usize, seed: u64) -> Vec<u8> {
    let (mut random, mut record) = (Random(seed), noise(13, seed));
    let next = |_| {
        for place in [0].into_iter().chain((random.below(20) == 0).then_some(6)) {
            record[place] = random.below(256) as u8;
        }
        record.clone()
    };
    (0..count).flat_map(next).collect()
}

/// Two builds of a program: instructions with addresses, which move as code is inserted.
pub fn builds(instructions: usize, seed: u64) -> [Vec<u8>; 2] {
    [0, 72].map(|inserted| {
        let (mut random, mut code) = (Random(seed), Vec::new());
        for number in 0..instructions {
            code.extend(noise(3 + random.below(14), random.below(1 << 30) as u64));
            code.extend((random.below(1 << 20) as u32 + inserted).to_le_bytes());
            if number % 2000 == 1000 {
                code.extend(noise(inserted as usize, number as u64));
            }
        }
        code
    })
}
