//! Reading dates and times, and finding the picture that most of a column shares.

use crate::fields::Span;
use crate::fields::recipe::{
    MAX_PICTURE_LEN, MAX_WHEEL_DIGITS, MAX_WHEELS, MONTHS, POWERS_OF_TEN, Picture, Wheel,
};
use crate::util::cpu::equal_places;

/// So many wheels are read for every value, and the others only if their text has changed.
const FAST_WHEELS: usize = 2;

pub(super) struct TimeReader<'a> {
    picture: &'a Picture,
    /// A bit for each place that no wheel covers, and for each that no fast one does.
    fixed: u64,
    steady: u64,
    /// The last value that was a time, and what its slow wheels stand for.
    last: [u8; MAX_PICTURE_LEN],
    slow: Option<u64>,
}

impl<'a> TimeReader<'a> {
    #[inline(always)]
    pub fn new(picture: &'a Picture) -> Self {
        let places = |wheels: &[Wheel]| {
            wheels.iter().fold(0, |all, wheel| all | ((1u64 << wheel.len()) - 1) << wheel.place)
        };
        let (all, wheels) = ((1 << picture.len) - 1, picture.wheels());
        let steady = all & !places(&wheels[..wheels.len().min(FAST_WHEELS)]);
        Self { picture, fixed: all & !places(wheels), steady, last: picture.text, slow: None }
    }

    #[inline(always)]
    pub fn read(&mut self, text: &[u8], value: Span) -> Option<u64> {
        if value.len() != usize::from(self.picture.len) {
            return None;
        }
        let mut padded = None;
        let bytes: &[u8; MAX_PICTURE_LEN] =
            text[value.start()..].first_chunk().unwrap_or_else(|| {
                let padded = padded.insert([0; MAX_PICTURE_LEN]);
                padded[..value.len()].copy_from_slice(value.of(text));
                padded
            });
        let mut changed = 0;
        for (index, (new, old)) in
            bytes.as_chunks().0.iter().zip(self.last.as_chunks().0).enumerate()
        {
            changed |= u64::from(equal_places(new, old) ^ 0xFFFF) << (16 * index);
        }
        let wheels = self.picture.wheels();
        let (fast, slow) = wheels.split_at(wheels.len().min(FAST_WHEELS));
        let slow = match self.slow {
            Some(known) if changed & self.steady == 0 => known,
            _ if changed & self.fixed != 0 => return None,
            _ => {
                let slow = turn(slow, 0, bytes)?;
                (self.last, self.slow) = (*bytes, Some(slow));
                slow
            }
        };
        turn(fast, slow, bytes)
    }
}

/// Adds what `wheels` show in `bytes` to what `slower` ones stand for.
#[inline(always)]
fn turn(wheels: &[Wheel], mut slower: u64, bytes: &[u8; MAX_PICTURE_LEN]) -> Option<u64> {
    for &wheel in wheels.iter().rev() {
        let step = shown(wheel, bytes)?
            .checked_sub(wheel.first.into())
            .filter(|&step| step < wheel.radix)?;
        slower = slower.checked_mul(wheel.radix.into())?.checked_add(step.into())?;
    }
    Some(slower)
}

#[inline(always)]
fn shown(wheel: Wheel, bytes: &[u8]) -> Option<u32> {
    let digit = |byte: u8| Some(u32::from(byte.wrapping_sub(b'0'))).filter(|&digit| digit < 10);
    match (wheel.digits, bytes.get(wheel.place.into()..usize::from(wheel.place) + wheel.len())?) {
        (0, name) => MONTHS.iter().position(|month| month == name).map(|month| month as u32),
        (_, &[tens, ones]) => Some(10 * digit(tens)? + digit(ones)?),
        (_, digits) => digits.iter().try_fold(0, |value, &byte| Some(10 * value + digit(byte)?)),
    }
}

/// The runs of digits and the names of months in `value`, as wheels that may show anything.
fn runs(value: &[u8]) -> Option<([Wheel; 12], usize)> {
    let (mut runs, mut count, mut at) = ([Wheel::default(); 12], 0, 0);
    while at < value.len() {
        let digits = value[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        let is_month = value[at].is_ascii_uppercase()
            && MONTHS.iter().any(|month| value[at..].starts_with(month));
        if digits > 0 || is_month {
            let radix =
                if is_month { 12 } else { *POWERS_OF_TEN[..=MAX_WHEEL_DIGITS].get(digits)? as u32 };
            *runs.get_mut(count)? =
                Wheel { place: at as u8, digits: digits as u8, first: 0, radix };
            count += 1;
        }
        at += if is_month { 3 } else { digits.max(1) };
    }
    Some((runs, count))
}

/// The picture of the dates or times among the `polled` values, if there are any.
pub(super) fn find_picture(polled: &[&[u8]]) -> Option<Picture> {
    polled
        .iter()
        .skip(polled.len() / 2)
        .step_by(polled.len() / 4 + 1)
        .find_map(|value| picture_of(value, polled))
}

fn picture_of(value: &[u8], polled: &[&[u8]]) -> Option<Picture> {
    let (runs, count) =
        runs(value.get(..).filter(|value| (5..=MAX_PICTURE_LEN).contains(&value.len()))?)?;
    let runs = &runs[..count];
    let after = |run: &Wheel| value.get(usize::from(run.place) + run.len()).copied();
    let is_pair = |pair: &[Wheel]| {
        pair[0].digits == 2 && pair[1].digits == 2 && pair[1].place == pair[0].place + 3
    };
    let clock_start =
        runs.windows(2).position(|pair| is_pair(pair) && after(&pair[0]) == Some(b':'));
    let clock_start = clock_start
        .or_else(|| (count >= 6 && is_pair(&runs[3..]) && is_pair(&runs[4..])).then_some(3));
    let (date, clock) = runs.split_at(clock_start.unwrap_or(count));
    let has_seconds =
        clock.len() > 2 && is_pair(&clock[1..]) && after(&clock[1]) == after(&clock[0]);
    let has_fraction =
        has_seconds && clock.len() > 3 && matches!(after(&clock[2]), Some(b'.' | b',' | b':'));
    let (clock, later) =
        clock.split_at(clock.len().min(2 + usize::from(has_seconds) + usize::from(has_fraction)));

    let most = |run: Wheel| {
        polled
            .iter()
            .filter(|other| other.len() == value.len())
            .filter_map(|other| shown(run, other))
            .max()
    };
    let changes = |run: Wheel| {
        polled.windows(2).filter(|pair| shown(run, pair[0]) != shown(run, pair[1])).count()
    };
    let in_order = |one: Wheel, other: Wheel| {
        let rank = |run: Wheel| (run.digits > 0, most(run) > Some(12), changes(run));
        if rank(one) <= rank(other) { (Some(one), Some(other)) } else { (Some(other), Some(one)) }
    };
    let late_year = later
        .first()
        .copied()
        .filter(|run| run.digits == 4 && value[usize::from(run.place) - 1] == b' ');
    let (year, (month, day)) = match *date {
        [] => (None, (None, None)),
        [day] => (late_year, (None, Some(day))),
        [year, month] if year.digits == 4 => (Some(year), (Some(month), None)),
        [one, other] if !clock.is_empty() => (late_year, in_order(one, other)),
        [one, other, year]
            if year.digits == 4
                || changes(year) < changes(one).max(changes(other)) && one.digits != 4 =>
        {
            (Some(year), in_order(one, other))
        }
        [year, month, day] => (Some(year), (Some(month), Some(day))),
        _ => return None,
    };
    if [month, day].iter().flatten().any(|run| !matches!(run.digits, 0 | 2))
        || day.is_some_and(|day| day.digits == 0)
    {
        return None;
    }
    let from_one =
        |run: Wheel, radix| if run.digits == 0 { run } else { Wheel { first: 1, radix, ..run } };
    let hands = clock.iter().enumerate().map(|(index, &run)| match index {
        // Some tables count the hours from 1 to 24.
        0 => Wheel { first: u8::from(most(run) == Some(24)), radix: 24, ..run },
        1 | 2 => Wheel { radix: 60, ..run },
        _ => run,
    });
    let slowest_first =
        [year, month.map(|run| from_one(run, 12)), day.map(|run| from_one(run, 31))]
            .into_iter()
            .flatten()
            .chain(hands);
    let mut picture = Picture {
        text: [0; MAX_PICTURE_LEN],
        len: value.len() as u8,
        wheels: [Wheel::default(); MAX_WHEELS],
        wheel_count: 0,
    };
    picture.text[..value.len()].copy_from_slice(value);
    for (slot, wheel) in picture.wheels.iter_mut().zip(slowest_first.rev()) {
        picture.text[wheel.place.into()..][..wheel.len()].fill(b'0');
        (*slot, picture.wheel_count) = (wheel, picture.wheel_count + 1);
    }
    // With nanoseconds, only the last two digits of the year fit an integer.
    if picture
        .wheels()
        .iter()
        .try_fold(1u64, |all, wheel| all.checked_mul(wheel.radix.into()))
        .is_none()
    {
        let year = &mut picture.wheels[usize::from(picture.wheel_count) - 1];
        if year.digits == 4 {
            picture.text[year.place.into()..][..2]
                .copy_from_slice(&value[year.place.into()..][..2]);
            *year = Wheel { place: year.place + 2, digits: 2, first: 0, radix: 100 };
        }
    }
    (picture.wheel_count > 1).then_some(picture)
}
