//! What today's systems write: ids, floats, sums, and text within strings.

use super::Random;
use super::rows::AWKWARD;

/// More values that a careless parser would not give back.
const ALSO_AWKWARD: [&str; 12] = [
    "0.10000000149011613",
    "0.100000001490116120",
    "-0.0",
    "3.4028234663852886e+38",
    "16777217.0",
    "0123456789ABCDEFabcdef0123456789",
    "Sun Feb 30 25:00:00 2024",
    "Mon Mar 01 10:00:00 2024",
    "\\ud800",
    "\\\\\"",
    "a=\"b\\",
    "\":\"",
];

pub const NAMES: [&str; 11] =
    ["time", "trace", "span", "parent", "load", "price", "sent", "lost", "total", "user", "page"];

fn id(number: usize, digits: usize) -> String {
    let mut random = Random(number as u64 * 7919 + digits as u64);
    (0..digits / 4).map(|_| format!("{:04x}", random.below(1 << 16))).collect()
}

/// The values of each row. One in `awkward_one_in` is not of its column's kind.
pub fn rows(count: usize, awkward_one_in: usize, seed: u64) -> Vec<[String; 11]> {
    let (mut random, mut second) = (Random(seed), 0);
    let row = |number: usize| {
        second += random.below(900);
        let [day, hour, minute] = [second / 86_400 % 28, second / 3600 % 24, second / 60 % 60];
        let weekday = ["Fri", "Sat", "Sun", "Mon", "Tue", "Wed", "Thu"][day % 7];
        let (sent, lost) = (random.below(900_000), random.below(70_000));
        let user: String = (0..11).map(|_| char::from(b'g' + random.below(20) as u8)).collect();
        let page = format!("https://example.org/{user}/home");
        let values = [
            format!("{weekday} Mar {:2} {hour:02}:{minute:02}:{:02} 2024", day + 1, second % 60),
            id(number / 4 + random.below(3), 32),
            id(number, 16),
            id(number.saturating_sub(1 + random.below(6)), 16),
            f64::from(random.below(1 << 24) as f32 / 77_777.0 - 9.0).to_string(),
            format!("{:.6}", (100_000 + random.below(800_000)) as f32 / 100.0),
            sent.to_string(),
            lost.to_string(),
            (sent + lost).to_string(),
            user,
            page,
        ];
        values.map(|value| match random.below(2 * awkward_one_in) {
            0 => random.pick(&AWKWARD).to_owned(),
            1 => random.pick(&ALSO_AWKWARD).to_owned(),
            _ => value,
        })
    };
    (0..count).map(row).collect()
}

pub fn as_csv(rows: &[[String; 11]]) -> String {
    rows.iter().map(|row| row.join(",") + "\n").collect()
}

/// Each of the `members` is made from a name and its value, in quotes unless it is a number.
pub fn members(row: &[String; 11], member: impl Fn(&str, &str) -> String) -> Vec<String> {
    let quoted = |(index, value): (usize, &String)| {
        if (4..9).contains(&index) { value.clone() } else { format!("\"{value}\"") }
    };
    row.iter()
        .enumerate()
        .map(quoted)
        .zip(NAMES)
        .map(|(value, name)| member(name, &value))
        .collect()
}

pub fn as_json(rows: &[[String; 11]]) -> String {
    let object = |row| members(row, |name, value| format!("\"{name}\":{value}")).join(",");
    rows.iter().map(|row| format!("{{{}}}\n", object(row))).collect()
}

pub fn as_logfmt(rows: &[[String; 11]]) -> String {
    rows.iter()
        .map(|row| members(row, |name, value| format!("{name}={value}")).join(" ") + "\n")
        .collect()
}

/// Each line as a string within JSON, as Docker keeps it.
pub fn wrapped(text: &str) -> String {
    let escaped = |line: &str| line.replace('\\', "\\\\").replace('"', "\\\"");
    text.lines()
        .map(|line| format!("{{\"log\":\"{}\\n\",\"stream\":\"stdout\"}}\n", escaped(line)))
        .collect()
}

pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    [0xFEFF].into_iter().chain(text.encode_utf16()).flat_map(to_bytes).collect()
}

/// The same rows as CSV, JSON, logfmt, escaped JSON, and CSV in UTF-16 of both byte orders.
pub fn six_forms(count: usize, awkward_one_in: usize, seed: u64) -> [Vec<u8>; 6] {
    let rows = rows(count, awkward_one_in, seed);
    let (csv, json) = (as_csv(&rows), as_json(&rows));
    let [little, big] = [u16::to_le_bytes, u16::to_be_bytes].map(|order| utf16(&csv, order));
    let escaped = wrapped(&json);
    [csv.into(), json.into(), as_logfmt(&rows).into(), escaped.into(), little, big]
}
