//! `docs/fields.md`, in plain steps.

use std::collections::BTreeMap;

use crate::bits::Bits;
use crate::codecs::{Copied, Segment};
use crate::frame::Settings;

type Value = Vec<u8>;
/// Each piece, with the child of the hole after it.
type Template = Vec<(Value, Option<usize>)>;

#[derive(Clone, Default)]
struct Encoding {
    kind: usize,
    context: usize,
    /// The prefix and the suffix, or the pattern.
    texts: Vec<Value>,
    /// Those of the number or float format, four for each component, or the source and the trim.
    numbers: Vec<usize>,
    model: [u64; 5],
    /// The column and the factor.
    term: Option<(usize, u64)>,
}

#[derive(Default)]
struct Column {
    salt: u32,
    encoding: Encoding,
    last: u64,
    entries: Vec<Value>,
    templates: Vec<Template>,
    children: BTreeMap<usize, Column>,
}

/// What a column of fields has held, and the bits that it took without its children.
#[derive(Debug, Default)]
pub struct Account {
    pub kind: usize,
    pub values: usize,
    pub example: Value,
    /// In the layout, the short lists, the long lists, the text and the raw bits.
    pub bits: [f64; 5],
}

pub struct Run {
    parts: [Segment; 4],
    root: Column,
    slots: Vec<u64>,
    len: usize,
}

struct Block<'a> {
    layout: &'a [u8],
    lists: [&'a [u8]; 2],
    text: &'a [u8],
    raw: Bits<'a>,
    slots: &'a mut [u64],
    known: Vec<Vec<u64>>,
    finished: Vec<Vec<Value>>,
    seen: &'a mut Copied,
    /// The column at hand, and the costs of the bytes and the raw bits that no column has been charged for.
    path: Vec<usize>,
    costs: [&'a [f32]; 4],
    charged_bits: usize,
}

fn varint(bytes: &mut &[u8]) -> u64 {
    let byte = *bytes.split_off_first().unwrap();
    u64::from(byte % 128) | if byte < 128 { 0 } else { varint(bytes) << 7 }
}

fn counted(bytes: &mut &[u8]) -> Value {
    let len = varint(bytes) as usize;
    bytes.split_off(..len).unwrap().to_vec()
}

fn unzigzag(value: u64) -> u64 {
    if value.is_multiple_of(2) { value / 2 } else { !(value / 2) }
}

impl Run {
    pub fn new() -> Self {
        let parts = [(); 4].map(|()| Segment::new(&Settings::default()));
        Self { parts, root: Column::default(), slots: vec![0; 256], len: 0 }
    }

    pub fn unpack(&mut self, payload: &[u8], len: usize, seen: &mut Copied) -> Vec<u8> {
        let mut raw = Bits::new(payload);
        let parts = self.parts.each_mut().map(|part| {
            let (start, len) = (part.history.len(), raw.varint());
            part.lz77(&mut raw, len, None);
            (&part.history[start..], &part.sections.costs[start..])
        });
        let ([layout, short, long, text], costs) =
            (parts.map(|part| part.0), parts.map(|part| part.1));
        let (mut layout, mut narrowed, mut rows_len) = (layout, None, len);
        if layout[0] == 0 {
            let [_, order, len] = [(); 3].map(|()| varint(&mut layout));
            (narrowed, rows_len) = (Some((order, counted(&mut layout))), len as usize);
            seen.narrowed_blocks += 1;
        }
        self.len += rows_len;
        while self.slots.len() < (self.len / 32).min(1 << 16) {
            self.slots.extend_from_within(..);
        }
        let (slots, charged_bits) = (&mut self.slots, raw.position);
        let (lists, known, finished, path) = ([short, long], vec![], vec![], vec![]);
        let mut block = Block {
            layout,
            lists,
            text,
            raw,
            slots,
            known,
            finished,
            seen,
            path,
            costs,
            charged_bits,
        };
        let rows = block.number();
        let plain = block.column(&mut self.root, rows).concat();
        assert_eq!((self.root.encoding.kind, plain.len()), (3, rows_len));
        assert!([block.layout, block.lists[0], block.lists[1], block.text].concat().is_empty());
        block.raw.expect_end();
        let plain = match narrowed {
            Some((order, rest)) => [widened(&plain, order), rest].concat(),
            None => plain,
        };
        assert_eq!(plain.len(), len);
        plain
    }
}

fn widened(mut rows: &[u8], order: u64) -> Value {
    let mut block = vec![];
    while let Some(&first) = rows.split_off_first() {
        let (mut unit, more) = match first {
            ..0x80 => (u16::from(first), 0),
            0xC0..0xE0 => (u16::from(first % 32), 1),
            0xE0..0xF0 => (u16::from(first % 16), 2),
            _ => panic!("{first} starts no unit"),
        };
        rows.split_off(..more)
            .unwrap()
            .iter()
            .for_each(|byte| unit = 64 * unit + u16::from(byte % 64));
        block.extend([unit.to_le_bytes(), unit.to_be_bytes()][order as usize - 1]);
    }
    block
}

impl Column {
    fn child(&mut self, number: usize) -> &mut Column {
        let salt = self.salt.wrapping_add(number as u32 + 1).wrapping_mul(0x9E37_79B1);
        self.children.entry(number).or_insert_with(|| Column { salt, ..Column::default() })
    }
}

impl Block<'_> {
    fn number(&mut self) -> usize {
        varint(&mut self.layout) as usize
    }

    fn string(&mut self) -> Value {
        let len = self.text.iter().position(|&byte| byte == 0).unwrap();
        self.text.split_off(..=len).unwrap()[..len].to_vec()
    }

    fn plain_list(&mut self, count: usize) -> Vec<u64> {
        let symbols = self.lists[usize::from(count >= 128)].split_off(..count).unwrap();
        let value = |&symbol: &u8| match usize::from(symbol).checked_sub(128) {
            None => symbol.into(),
            Some(step) => {
                ((2 + step as u64 % 2) << (step / 2 + 6))
                    + (0..step / 2 + 6).map(|place| (self.raw.lsb(1) as u64) << place).sum::<u64>()
            }
        };
        symbols.iter().map(value).collect()
    }

    fn places(&mut self, count: usize) -> Vec<usize> {
        let place = |next: &mut usize, gap: u64| {
            *next += gap as usize + 1;
            Some(*next - 1)
        };
        self.plain_list(count).into_iter().scan(0, place).collect()
    }

    fn list(&mut self, count: usize) -> Vec<u64> {
        let header = if count > 2 { self.number() } else { 0 };
        if header == 0 {
            return self.plain_list(count);
        }
        let mut list = vec![if header % 2 == 1 { 0 } else { varint(&mut self.layout) }; count];
        let places = self.places((header - 1) / 2);
        for (other, place) in self.plain_list(places.len()).into_iter().zip(places) {
            list[place] = other;
        }
        list
    }

    fn known(&self, back: usize, place: usize) -> u64 {
        self.known[self.known.len() - back].get(place).copied().unwrap_or(0)
    }

    fn slot(&mut self, salt: u32, key: u64) -> &mut u64 {
        &mut self.slots[key.wrapping_add((salt >> 16).into()) as usize % self.slots.len()]
    }

    fn encoding(&mut self, kind: usize) -> Encoding {
        let context = if matches!(kind, 2 | 3) { self.number() } else { 0 };
        let texts =
            (0..[0, 0, 0, 0, 2, 1, 0, 0][kind]).map(|_| counted(&mut self.layout)).collect();
        let count = if kind == 5 { 4 * self.number() } else { [0, 0, 0, 0, 6, 0, 3, 2][kind] };
        let numbers: Vec<_> = (0..count).map(|_| self.number()).collect();
        let model =
            [(); 5].map(|()| if matches!(kind, 4..=6) { varint(&mut self.layout) } else { 0 });
        let term = (model[3] >= 2).then(|| (self.number(), unzigzag(varint(&mut self.layout))));
        self.seen.terms += usize::from(term.is_some());
        self.seen.weekdays += usize::from(
            kind == 5 && numbers.chunks(4).any(|numbers| matches!(numbers, [0, _, 2, _])),
        );
        Encoding { kind, context, texts, numbers, model, term }
    }

    /// Charges the column at hand for all that was read since the last call.
    fn charge(&mut self) -> &mut Account {
        let account = self.seen.columns.entry(self.path.clone()).or_default();
        let left = [self.layout, self.lists[0], self.lists[1], self.text];
        for ((costs, left), bits) in self.costs.iter_mut().zip(left).zip(&mut account.bits) {
            let read = costs.split_off(..costs.len() - left.len()).unwrap();
            *bits += read.iter().map(|&cost| f64::from(cost)).sum::<f64>();
        }
        account.bits[4] += (self.raw.position - self.charged_bits) as f64;
        self.charged_bits = self.raw.position;
        account
    }

    fn child(&mut self, parent: &mut Column, number: usize, count: usize) -> Vec<Value> {
        self.charge();
        self.path.push(number);
        let values = self.column(parent.child(number), count);
        self.path.pop();
        values
    }

    fn column(&mut self, column: &mut Column, count: usize) -> Vec<Value> {
        let tag = self.number();
        self.seen.column_tags[tag] += 1;
        if tag >= 2 {
            column.encoding = self.encoding(tag / 2);
            column.last =
                if column.encoding.model[2] == 1 { unzigzag(varint(&mut self.layout)) } else { 0 };
        }
        let values: Vec<_> = match column.encoding.kind {
            1 => (0..count).map(|_| self.string()).collect(),
            2 => {
                let (ids, added) = self.ids(column, count, column.entries.len());
                column.entries.extend((0..added).map(|_| self.string()));
                ids.iter().map(|&id| column.entries[id as usize].clone()).collect()
            }
            3 => self.templates(column, count),
            7 => self.copies(column, count),
            _ => self.integers(column, count, tag % 2),
        };
        let account = self.charge();
        (account.kind, account.example) = (column.encoding.kind, values[count / 2].clone());
        account.values += count;
        values
    }

    /// The ids, and how many are new.
    fn ids(&mut self, column: &mut Column, count: usize, before: usize) -> (Vec<u64>, usize) {
        let (mut ids, mut next) = (self.list(count), before as u64);
        for (place, id) in ids.iter_mut().enumerate() {
            let key = match column.encoding.context {
                0 => None,
                1 => Some(column.last),
                number => Some(self.known(number - 1, place)),
            };
            let predicted = match key {
                Some(key) => self.slot(column.salt, key),
                None => &mut column.last,
            };
            next += u64::from(*id == 1);
            *id = match *id {
                0 => *predicted,
                1 => next - 1,
                code => code - 2,
            };
            *predicted = *id;
            column.last = *id;
        }
        self.known.push(ids.clone());
        (ids, next as usize - before)
    }

    fn template(&mut self) -> Template {
        let mut pieces = Template::new();
        while pieces.last().is_none_or(|piece| piece.1.is_some()) {
            let (mut text, mut code) = (self.string(), varint(&mut self.text));
            if code == 1 {
                (text, code) = (counted(&mut self.text), varint(&mut self.text));
            }
            pieces.push((text, (code as usize).checked_sub(2)));
        }
        pieces
    }

    fn templates(&mut self, column: &mut Column, count: usize) -> Vec<Value> {
        let (ids, added) = self.ids(column, count, column.templates.len());
        column.templates.extend((0..added).map(|_| self.template()));
        let mut holes = BTreeMap::new();
        for (_, child) in ids.iter().flat_map(|&id| &column.templates[id as usize]) {
            child.iter().for_each(|&child| *holes.entry(child).or_insert(0) += 1);
        }
        let first = self.finished.len();
        for (&child, &count) in &holes {
            let values = self.child(column, child, count);
            self.finished.push(values);
        }
        let mut children: BTreeMap<_, _> =
            holes.into_keys().zip(self.finished.drain(first..).map(Vec::into_iter)).collect();
        let mut filled = |(text, child): &(Value, Option<usize>)| {
            let value = child.map(|child| children.get_mut(&child).unwrap().next().unwrap());
            [text.clone(), value.unwrap_or_default()].concat()
        };
        ids.iter()
            .map(|&id| column.templates[id as usize].iter().flat_map(&mut filled).collect())
            .collect()
    }

    fn copies(&mut self, column: &mut Column, count: usize) -> Vec<Value> {
        let (codes, [source, trim]) =
            (self.list(count), column.encoding.numbers[..].try_into().unwrap());
        let misses = codes.iter().filter(|&&code| code == 0).count();
        let mut others =
            if misses > 0 { self.child(column, 0, misses) } else { vec![] }.into_iter();
        let (mut values, mut expected) = (Vec::<Value>::new(), 0u64);
        for code in codes {
            values.push(match (code, source) {
                (0, _) => others.next().unwrap(),
                (_, 0) => values[values.len() - code as usize].clone(),
                _ => {
                    expected = expected.wrapping_add(unzigzag(code - 1));
                    let value = &self.finished[self.finished.len() - source][expected as usize];
                    value.get(trim..value.len().saturating_sub(trim)).unwrap_or_default().to_vec()
                }
            });
            expected += 1;
        }
        values
    }

    fn integers(&mut self, column: &mut Column, count: usize, flag: usize) -> Vec<Value> {
        let [divisor, reference, previous, flags, base] = column.encoding.model;
        let exceptions = if flag == 1 { self.number() } else { 0 };
        let (places, mut integers) = (self.places(exceptions), vec![0; count]);
        let others = (0..count).filter(|place| places.binary_search(place).is_err());
        for (place, residual) in others.zip(self.list(count - exceptions)) {
            let residual = if flags % 2 == 1 { unzigzag(residual) } else { residual };
            let sum = match previous {
                0 => &mut 0,
                1 => &mut column.last,
                number => self.slot(column.salt, self.known(number as usize - 1, place)),
            };
            *sum = sum.wrapping_add(unzigzag(base)).wrapping_add(divisor.wrapping_mul(residual));
            integers[place] = *sum;
            if reference > 0 {
                integers[place] =
                    integers[place].wrapping_add(self.known(reference as usize, place));
            }
            if let Some((back, factor)) = column.encoding.term {
                integers[place] =
                    integers[place].wrapping_add(factor.wrapping_mul(self.known(back, place)));
            }
        }
        let encoding = &column.encoding;
        let details = if encoding.kind == 6 { self.list(count) } else { vec![0; count] };
        let print = |(&integer, detail)| match encoding.kind {
            4 => number(encoding, integer),
            5 => time(encoding, integer),
            _ => float(encoding, integer, detail),
        };
        let mut values: Vec<_> = integers.iter().zip(details).map(print).collect();
        self.known.push(integers);
        if exceptions > 0 {
            for (place, value) in places.into_iter().zip(self.child(column, 0, exceptions)) {
                values[place] = value;
            }
        }
        values
    }
}

fn number(Encoding { texts, numbers, .. }: &Encoding, integer: u64) -> Value {
    let [radix, digits, width, scale, decimals, point] = numbers[..] else { panic!() };
    let (signed, unit) = (integer.cast_signed(), 10u64.pow(scale as u32));
    let whole = match radix {
        0 => (signed.unsigned_abs() / unit).to_string(),
        1 => format!("{integer:x}"),
        _ => format!("{integer:X}"),
    };
    let sign = if radix == 0 && signed < 0 { "-" } else { "" };
    let mut body = format!("{sign}{:0>digits$}", whole.trim_start_matches('0')).into_bytes();
    let fraction = &(unit + signed.unsigned_abs() % unit).to_string()[1..];
    let fraction = &fraction[..fraction.trim_end_matches('0').len().max(decimals)];
    body.extend((!fraction.is_empty()).then_some(point as u8).into_iter().chain(fraction.bytes()));
    [&texts[0][..], &b" ".repeat(width.saturating_sub(body.len())), &body, &texts[1]].concat()
}

fn float(Encoding { numbers, .. }: &Encoding, integer: u64, detail: u64) -> Value {
    let (integer, sign) = (integer as i32, if (integer as i32) < 0 { "-" } else { "" });
    let bits = match numbers[2] as i32 {
        0 => integer.max(!integer) as u32,
        source => ((f64::from(integer).abs() / 10f64.powi(source - 1)) as f32).to_bits(),
    };
    let exponent = (bits >> 23).clamp(106, 170);
    let mantissa = if bits == 0 { 0 } else { u128::from(bits % (1 << 23) + (1 << 23)) };
    let decimals =
        ((179 - exponent) * 1233 / 4096 + 2).min(numbers[1] as u32) - (detail % 4) as u32;
    // The float is mantissa * 2^(exponent - 150). This is in halves of the last digit.
    let halves = (mantissa * 10u128.pow(decimals)) << 21 >> (170 - exponent);
    let digits =
        (halves.div_ceil(2) as u64).saturating_add_signed(unzigzag(detail % 128 / 4) as i64);
    let digits = format!("{digits:00$}", decimals as usize + 1);
    let (whole, fraction) = digits.split_at(digits.len() - decimals as usize);
    let fraction =
        &fraction[..fraction.trim_end_matches('0').len().max(numbers[0]).min(fraction.len())];
    let fraction = format!("{fraction:0<0$}", numbers[0]);
    format!("{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." }).into_bytes()
}

fn time(Encoding { texts, numbers, .. }: &Encoding, mut integer: u64) -> Value {
    let mut pattern = texts[0].clone();
    for &[digits, place, start, radix] in numbers.as_chunks().0 {
        let shown = (integer % radix as u64) as usize + start % 2;
        let text = match (digits, start / 2) {
            (0, 0) => "JanFebMarAprMayJunJulAugSepOctNovDec"[3 * shown..][..3].to_owned(),
            (0, _) => "MonTueWedThuFriSatSun"[3 * shown..][..3].to_owned(),
            (_, 1) => format!("{shown:2}"),
            _ => format!("{shown:0digits$}"),
        };
        pattern[place..][..text.len()].copy_from_slice(text.as_bytes());
        integer /= radix as u64;
    }
    pattern
}
