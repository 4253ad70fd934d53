//! Size against speed as SVG: a panel for encoding and one for decoding, a line for each codec.

use std::fmt::Write;

use crate::Row;

const WIDTH: f64 = 470.0;
const HEIGHT: f64 = 400.0;
const LEFT: f64 = 56.0;
const TOP: f64 = 60.0;
const COLOURS: [&str; 11] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f3fbf",
    "#8c6d31", "#7f7f7f", "#b2182b",
];

/// A row's name is its codec, and perhaps a level.
fn codec_and_level(row: &Row) -> (&str, &str) {
    row.name
        .rsplit_once(' ')
        .filter(|(_, level)| level.parse::<u32>().is_ok())
        .unwrap_or((&row.name, ""))
}

pub fn draw(rows: &[Row], total: usize) -> String {
    let rows: Vec<_> =
        rows.iter().filter(|row| codec_and_level(row).0.matches(' ').count() < 2).collect();
    let codecs: Vec<_> =
        rows.chunk_by(|one, other| codec_and_level(one).0 == codec_and_level(other).0).collect();
    let percent = |row: &Row| 100.0 * row.bytes as f64 / total as f64;
    let span = |value: &dyn Fn(&Row) -> f64| {
        rows.iter().fold((f64::MAX, f64::MIN), |(low, high), row| {
            (low.min(value(row)), high.max(value(row)))
        })
    };
    let (smallest, largest) = span(&percent);
    let (smallest, largest) =
        ((smallest / 5.0 - 0.2).floor() * 5.0, (largest / 5.0 + 0.2).ceil() * 5.0);
    let y = |percent: f64| TOP + HEIGHT * (largest - percent) / (largest - smallest);

    let (width, height) = (2.0 * (LEFT + WIDTH) + 130.0, TOP + HEIGHT + 50.0);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' viewBox='0 0 {width} {height}' \
         font-family='sans-serif' font-size='12'>\n<rect width='100%' height='100%' fill='white'/>\n\
         <text x='{LEFT}' y='22' font-size='15'>Compressed size against speed. Lower and further right is better; numbers are levels.</text>\n"
    );
    type Speed = fn(&Row) -> f64;
    let panels: [(_, Speed); 2] = [("Encoding", |row| row.encode), ("Decoding", |row| row.decode)];
    for (panel, (title, speed)) in panels.into_iter().enumerate() {
        let (left, bottom) = (LEFT + panel as f64 * (LEFT + WIDTH), TOP + HEIGHT);
        let (slowest, fastest) = span(&speed);
        let (slowest, fastest) = (slowest / 1.25, fastest * 1.25);
        let x = |speed: f64| left + WIDTH * (speed / slowest).ln() / (fastest / slowest).ln();
        let _ =
            writeln!(svg, "<text x='{left}' y='{}' font-weight='bold'>{title}</text>", TOP - 10.0);
        let _ = writeln!(
            svg,
            "<text x='{}' y='{}' text-anchor='middle'>MB/s, logarithmic</text>",
            left + WIDTH / 2.0,
            bottom + 38.0
        );
        let ticks =
            (-2..5).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
        for tick in ticks.filter(|tick| (slowest..fastest).contains(tick)) {
            let _ = writeln!(
                svg,
                "<path d='M{0:.1} {TOP} V{bottom}' stroke='#e4e4e4'/><text x='{0:.1}' y='{1}' text-anchor='middle'>{tick}</text>",
                x(tick),
                bottom + 18.0
            );
        }
        for tick in (smallest as i32..=largest as i32).step_by(5) {
            let _ = writeln!(
                svg,
                "<path d='M{left} {0:.1} h{WIDTH}' stroke='#e4e4e4'/><text x='{1}' y='{0:.1}' dy='4' text-anchor='end'>{tick}%</text>",
                y(tick.into()),
                left - 6.0
            );
        }
        for (levels, colour) in codecs.iter().zip(COLOURS.iter().cycle()) {
            let points: Vec<_> = levels
                .iter()
                .map(|row| format!("{:.1},{:.1}", x(speed(row)), y(percent(row))))
                .collect();
            let _ = writeln!(
                svg,
                "<polyline points='{}' fill='none' stroke='{colour}'/>",
                points.join(" ")
            );
            for (row, point) in levels.iter().zip(points) {
                let level = codec_and_level(row).1;
                let _ = writeln!(
                    svg,
                    "<g transform='translate({point})' fill='{colour}'><circle r='3.5'/><text x='5' y='-4' font-size='10'>{level}</text></g>"
                );
            }
        }
    }
    for (index, (levels, colour)) in codecs.iter().zip(COLOURS.iter().cycle()).enumerate() {
        let (name, y) = (codec_and_level(levels[0]).0, TOP + 10.0 + 22.0 * index as f64);
        let _ = writeln!(
            svg,
            "<g transform='translate({},{y})'><circle r='5' fill='{colour}'/><text x='11' y='4'>{name}</text></g>",
            width - 105.0
        );
    }
    svg + "</svg>\n"
}
