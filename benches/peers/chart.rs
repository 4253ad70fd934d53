//! Size against speed as SVG: a panel for encoding and one for decoding, a line for each codec.

use std::fmt::Write;

/// One contender's result. Speeds are in MB of plain data a second.
pub struct Row {
    pub name: String,
    pub bytes: usize,
    pub encode: f64,
    pub decode: f64,
}

const WIDTH: f64 = 470.0;
const HEIGHT: f64 = 400.0;
const LEFT: f64 = 56.0;
const TOP: f64 = 60.0;
const COLOURS: [&str; 6] = ["#009e73", "#56b4e9", "#cc79a7", "#d55e00", "#7f3fbf", "#e69f00"];
/// The peers are grey, hollow and dashed, and differ in their marks.
const PEER_MARKS: [&str; 5] = [
    "M-4-4h8v8h-8z",
    "M0-5l5 5l-5 5l-5-5z",
    "M0-5l5 9h-10z",
    "M0 5l5-9h-10z",
    "M-4-4l8 8m0-8l-8 8",
];
/// Where a level's label may go, beside its point. The first place that is free is taken.
const LABEL_PLACES: [(f64, f64); 4] = [(10.0, -8.0), (-10.0, 8.0), (10.0, 8.0), (-10.0, -8.0)];

/// How one codec is drawn.
struct Style {
    colour: &'static str,
    line: &'static str,
    mark: String,
}

fn styles(codecs: &[&[&Row]]) -> Vec<Style> {
    let (mut colours, mut marks) = (COLOURS.iter().cycle(), PEER_MARKS.iter().cycle());
    let style = |levels: &&[&Row]| match codec_and_level(levels[0]).0.parse::<lzkit::Codec>() {
        Ok(_) => {
            let colour = colours.next().expect("they cycle");
            Style {
                colour,
                line: "stroke-width='2'",
                mark: format!("<circle r='4' fill='{colour}'/>"),
            }
        }
        Err(_) => {
            let mark = format!(
                "<path d='{}' fill='white' stroke='#555'/>",
                marks.next().expect("they cycle")
            );
            Style { colour: "#555", line: "stroke-dasharray='4 3'", mark }
        }
    };
    codecs.iter().map(style).collect()
}

/// A row's name is its codec, and perhaps a level.
fn codec_and_level(row: &Row) -> (&str, &str) {
    row.name
        .rsplit_once(' ')
        .filter(|(_, level)| level.parse::<u32>().is_ok())
        .unwrap_or((&row.name, ""))
}

pub fn draw(rows: &[Row], total: usize) -> String {
    // Foreign formats and special settings stay in the table.
    let rows: Vec<_> = rows.iter().filter(|row| !codec_and_level(row).0.contains(' ')).collect();
    let codecs: Vec<_> =
        rows.chunk_by(|one, other| codec_and_level(one).0 == codec_and_level(other).0).collect();
    let styles = styles(&codecs);
    let percent = |row: &Row| 100.0 * row.bytes as f64 / total as f64;
    let span = |value: &dyn Fn(&Row) -> f64| {
        rows.iter().fold((f64::MAX, f64::MIN), |(low, high), row| {
            (low.min(value(row)), high.max(value(row)))
        })
    };
    let largest = span(&percent).1;
    let step = if largest > 25.0 { 5.0 } else { 2.0 };
    let largest = (largest / step + 0.2).ceil() * step;
    let y = |percent: f64| TOP + HEIGHT * (largest - percent) / largest;

    let (width, height) = (2.0 * (LEFT + WIDTH) + 130.0, TOP + HEIGHT + 50.0);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' viewBox='0 0 {width} {height}' \
         font-family='sans-serif' font-size='12'>\n<rect width='100%' height='100%' fill='white'/>\n\
         <text x='{LEFT}' y='22' font-size='15'>Compressed size, in percent of the plain size, against speed. Lower and further right is better. lzkit is in colour, and numbers are levels.</text>\n"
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
        for tick in (0..=largest as i32).step_by(step as usize) {
            let _ = writeln!(
                svg,
                "<path d='M{left} {0:.1} h{WIDTH}' stroke='#e4e4e4'/><text x='{1}' y='{0:.1}' dy='4' text-anchor='end'>{tick}%</text>",
                y(tick.into()),
                left - 6.0
            );
        }
        let point = |row: &Row| (x(speed(row)), y(percent(row)));
        let mut taken: Vec<_> = rows.iter().map(|row| point(row)).collect();
        for (levels, Style { colour, line, mark }) in codecs.iter().zip(&styles) {
            let points = levels.iter().map(|row| point(row));
            let corners: String = points.clone().map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
            let _ = writeln!(
                svg,
                "<polyline points='{corners}' fill='none' stroke='{colour}' {line}/>"
            );
            for (row, (x, y)) in levels.iter().zip(points) {
                let _ = writeln!(svg, "<g transform='translate({x:.1},{y:.1})'>{mark}</g>");
                let is_free = |&(x, y): &(f64, f64)| {
                    taken
                        .iter()
                        .all(|other| (other.0 - x).abs() > 9.0 || (other.1 - y).abs() > 10.0)
                };
                let (level, place) = (
                    codec_and_level(row).1,
                    LABEL_PLACES
                        .map(|(right, down)| (x + right, y + down))
                        .into_iter()
                        .find(is_free),
                );
                if let Some((x, y)) = place.filter(|_| !level.is_empty()) {
                    let _ = writeln!(
                        svg,
                        "<text x='{x:.1}' y='{y:.1}' dy='4' text-anchor='middle' font-size='10' fill='{colour}'>{level}</text>"
                    );
                    taken.push((x, y));
                }
            }
        }
    }
    for (index, (levels, Style { mark, .. })) in codecs.iter().zip(&styles).enumerate() {
        let (name, y) = (codec_and_level(levels[0]).0, TOP + 10.0 + 22.0 * index as f64);
        let _ = writeln!(
            svg,
            "<g transform='translate({},{y})'>{mark}<text x='11' y='4'>{name}</text></g>",
            width - 105.0
        );
    }
    svg + "</svg>\n"
}
