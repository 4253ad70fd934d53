//! Finding the format that most dates or times of a column share.

use super::{
    Component, MAX_COMPONENT_DIGITS, MAX_COMPONENTS, MAX_LEN, MONTHS, Style, TimeFormat, WEEKDAYS,
    shown,
};
use crate::fields::format::POWERS_OF_TEN;
use crate::options::Version;

/// The runs of digits and the names in `value`, as components that may show anything.
fn runs(value: &[u8], version: Version) -> Option<([Component; 12], usize)> {
    let (mut runs, mut count, mut at) = ([Component::default(); 12], 0, 0);
    let has_styles = version >= Version::Four;
    while at < value.len() {
        let mut run = Component { place: at as u8, ..Component::default() };
        let is_among = |names: &[[u8; 3]]| names.iter().any(|name| value[at..].starts_with(name));
        match value[at..] {
            [b'0'..=b'9', ..] => {
                let digits = value[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
                (run.digits, run.radix) =
                    (digits as u8, *POWERS_OF_TEN[..=MAX_COMPONENT_DIGITS].get(digits)? as u32);
            }
            [b' ', b'1'..=b'9', b' ', ..] if has_styles && value[..at].ends_with(b" ") => {
                (run.digits, run.radix, run.style) = (2, 100, Style::Other)
            }
            [b'A'..=b'Z', ..] if is_among(&MONTHS) => run.radix = 12,
            [b'A'..=b'Z', ..] if has_styles && count == 0 && is_among(&WEEKDAYS) => {
                (run.radix, run.style) = (7, Style::Other)
            }
            _ => {
                at += 1;
                continue;
            }
        }
        *runs.get_mut(count)? = run;
        (count, at) = (count + 1, at + run.len());
    }
    Some((runs, count))
}

/// The format that `value` suggests. The other `polled` values tell the day from the month.
pub(super) fn format_of(value: &[u8], polled: &[&[u8]], version: Version) -> Option<TimeFormat> {
    let (runs, count) =
        runs(value.get(..).filter(|value| (5..=MAX_LEN).contains(&value.len()))?, version)?;
    let weekday = Some(runs[0]).filter(|run| run.is_weekday());
    let (runs, count) = (&runs[weekday.iter().len()..], count - weekday.iter().len());
    let runs = runs.get(..count).filter(|runs| runs.len() > 1)?;
    let after = |run: &Component| value.get(usize::from(run.place) + run.len()).copied();
    let is_pair = |pair: &[Component]| {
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

    let most = |run: Component| {
        polled
            .iter()
            .filter(|other| other.len() == value.len())
            .filter_map(|other| shown(run, other))
            .max()
    };
    let changes = |run: Component| {
        polled.windows(2).filter(|pair| shown(run, pair[0]) != shown(run, pair[1])).count()
    };
    let in_order = |one: Component, other: Component| {
        let rank = |run: Component| (run.digits > 0, most(run) > Some(12), changes(run));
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
    // After the name of a month, syslog and `ctime` pad the day with a space.
    let day = day.map(|day| {
        let follows_name = month.is_some_and(|month| {
            month.digits == 0 && month.place + 4 == day.place && after(&month) == Some(b' ')
        });
        let has_zero = polled.iter().any(|other| other.get(usize::from(day.place)) == Some(&b'0'));
        if version >= Version::Four && follows_name && !has_zero {
            Component { style: Style::Other, ..day }
        } else {
            day
        }
    });
    let from_one = |run: Component, radix| {
        if run.digits == 0 { run } else { Component { first: 1, radix, ..run } }
    };
    let hands = clock.iter().enumerate().map(|(index, &run)| match index {
        // Some tables count the hours from 1 to 24.
        0 => Component { first: u8::from(most(run) == Some(24)), radix: 24, ..run },
        1 | 2 => Component { radix: 60, ..run },
        _ => run,
    });
    let slowest_first =
        [year, month.map(|run| from_one(run, 12)), weekday, day.map(|run| from_one(run, 31))]
            .into_iter()
            .flatten()
            .chain(hands);
    let mut format = TimeFormat {
        text: [0; MAX_LEN],
        len: value.len() as u8,
        components: [Component::default(); MAX_COMPONENTS],
        count: 0,
    };
    format.text[..value.len()].copy_from_slice(value);
    for (slot, component) in format.components.iter_mut().zip(slowest_first.rev()) {
        format.text[component.place.into()..][..component.len()].fill(b'0');
        (*slot, format.count) = (component, format.count + 1);
    }
    // With nanoseconds, only the last two digits of the year fit an integer.
    if format
        .components()
        .iter()
        .try_fold(1u64, |all, component| all.checked_mul(component.radix.into()))
        .is_none()
    {
        let year = &mut format.components[usize::from(format.count) - 1];
        if year.digits == 4 {
            format.text[year.place.into()..][..2].copy_from_slice(&value[year.place.into()..][..2]);
            *year = Component { place: year.place + 2, digits: 2, radix: 100, ..*year };
        }
    }
    (format.count > 1).then_some(format)
}
