//! Logs, CSV and JSON whose columns are of every kind.

use super::Random;

/// Values that a careless parser would not give back.
pub const AWKWARD: [&str; 36] = [
    "-0",
    "007",
    "1.50",
    "1e5",
    "+1",
    ".5",
    "5.",
    "-.0",
    "1,5",
    " 7",
    "7 ",
    "",
    "-",
    "0x1F",
    "NaN",
    "1234567890123456789012345678901234567890",
    "18446744073709551616",
    "-9223372036854775808",
    "9223372036854775807",
    "0.000000000000000000001",
    "00.10",
    "2023-02-30 10:00:00",
    "2016-12-31 23:59:60",
    "0000-00-00 00:00:00",
    "2024-13-01 24:00:00",
    "2024-1-1 0:0:0",
    "31/Foo/2024:10:00:00",
    "ffffffffffffffff",
    "DEADbeef",
    "1.2.3.4.5",
    "\"",
    "\\",
    "\"a\nb\"",
    "\r",
    "\0",
    "\u{FEFF}é",
];

pub const NAMES: [&str; 9] =
    ["id", "time", "town", "code", "price", "total", "address", "hash", "note"];

/// The values of each row. One in `awkward_one_in` is from [`AWKWARD`].
pub fn rows(count: usize, awkward_one_in: usize, seed: u64) -> Vec<[String; 9]> {
    let (mut random, mut second) = (Random(seed), 0);
    let towns = ["Aberdeen", "Bath", "Cardiff", "Dundee", "Exeter", "Falkirk", "Glasgow"];
    let words = ["parcel", "left", "at", "the", "door", "signed", "by", "a", "neighbour", "late"];
    let row = |id: usize| {
        second += random.below(40);
        let (town, cents) = (random.below(towns.len()), random.below(90_000));
        let total = cents + 100 * random.below(3);
        let [day, hour, minute] = [1 + second / 86_400 % 28, second / 3600 % 24, second / 60 % 60];
        let values = [
            (1000 + id).to_string(),
            format!("2024-03-{day:02} {hour:02}:{minute:02}:{:02}", second % 60),
            towns[town].to_owned(),
            towns[town][..3].to_uppercase(),
            format!("{}.{:02}", cents / 100, cents % 100),
            (total as f64 / -100.0).to_string(),
            format!("10.{town}.{}.{}", random.below(4), random.below(256)),
            format!("{:06x}", random.below(1 << 24)),
            [(); 4].map(|()| random.pick(&words)).join(" "),
        ];
        values.map(|value| match random.below(awkward_one_in) {
            0 => random.pick(&AWKWARD).to_owned(),
            _ => value,
        })
    };
    (0..count).map(row).collect()
}

pub fn as_csv(rows: &[[String; 9]], delimiter: &str) -> String {
    NAMES.join(delimiter)
        + "\n"
        + &rows.iter().map(|row| row.join(delimiter) + "\n").collect::<String>()
}

/// With `indent` before each member, which may hold a line feed.
pub fn as_json(rows: &[[String; 9]], indent: &str) -> String {
    let object = |row: &[String; 9]| {
        let members = NAMES.iter().zip(row).map(|(name, value)| match *name {
            "id" | "price" => format!("{indent}\"{name}\": {value}"),
            "total" => format!("{indent}\"sums\": {{\"{name}\": [{value}, null]}}"),
            _ => format!("{indent}\"{name}\": \"{value}\""),
        });
        format!("{{{}}}\n", members.collect::<Vec<_>>().join(","))
    };
    rows.iter().map(object).collect()
}

pub fn as_log(rows: &[[String; 9]]) -> String {
    let line = |[id, time, town, _, price, total, address, hash, _]: &[String; 9]| match town.len()
    {
        ..=6 => format!("{time} INFO order {id} from {address} costs {price} in {town}\n"),
        _ => format!("{time} WARN refund of {total} for order {id} has the token {hash}\n"),
    };
    rows.iter().map(line).collect()
}

/// The same rows as CSV, lines of JSON and a log.
pub fn three_kinds(count: usize, awkward_one_in: usize, seed: u64) -> [Vec<u8>; 3] {
    let rows = rows(count, awkward_one_in, seed);
    [as_csv(&rows, ","), as_json(&rows, ""), as_log(&rows)].map(String::into_bytes)
}
