//! A picture of a parse: the text in boxes, one a phrase, with an arc from each copy to its source.
//! Arcs to the left run above the text, and arcs to the right below it.

use std::fmt::Write;

use lzkit::parse::Phrase;

pub const MAX_DRAWN_LEN: usize = 256;

const CELL: f64 = 28.0;
const MARGIN: f64 = 20.0;
const HEADING: f64 = 62.0;
/// Room for the positions above the boxes.
const RULER: f64 = 14.0;

/// A colour for lines and a tint for boxes. Blue and orange differ for most kinds of colour sight.
#[derive(Clone, Copy)]
struct Ink(&'static str, &'static str);

const LEFT: Ink = Ink("#0072b2", "#dcecf7");
const RIGHT: Ink = Ink("#d55e00", "#fbe5d3");
const LITERAL: Ink = Ink("#666666", "#f4f4f4");

fn x(position: usize) -> f64 {
    MARGIN + CELL * position as f64
}

fn arc_height(distance: usize) -> f64 {
    14.0 + 16.0 * (distance as f64).sqrt()
}

/// `phrases` holds each phrase with its position. `name` is one of the command's own.
pub fn draw(name: &str, text: &[u8], phrases: &[(usize, Phrase)]) -> String {
    let copies =
        || phrases.iter().filter_map(|&(position, phrase)| Some((position, phrase.copied()?)));
    let farthest = |distance: fn(usize, usize) -> usize| {
        copies().map(|(at, source)| distance(at, source.start)).max().unwrap_or(0)
    };
    let room = |distance| if distance == 0 { 0.0 } else { arc_height(distance) + 8.0 };
    let top = HEADING + room(farthest(|at, source| at.saturating_sub(source))) + RULER;
    let height = top + CELL + room(farthest(|at, source| source.saturating_sub(at))) + MARGIN;
    let width = (x(text.len()) + MARGIN).max(440.0);

    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height:.0}' \
         viewBox='0 0 {width} {height:.0}' font-family='monospace' font-size='13'>\n\
         <rect width='100%' height='100%' fill='white'/>\n\
         <text x='{MARGIN}' y='24' font-size='15'>{name}: {} bytes, {} phrases</text>\n",
        text.len(),
        phrases.len()
    );
    for (left, Ink(line, tint), label) in [
        (MARGIN, LITERAL, "literal"),
        (116.0, LEFT, "from the left"),
        (260.0, RIGHT, "from the right"),
    ] {
        let _ = writeln!(
            svg,
            "<rect x='{left}' y='36' width='12' height='12' fill='{tint}' stroke='{line}'/>"
        );
        let _ = writeln!(svg, "<text x='{}' y='47'>{label}</text>", left + 18.0);
    }
    for &(position, phrase) in phrases {
        draw_phrase(&mut svg, top, position, phrase);
    }
    for (position, &byte) in text.iter().enumerate() {
        let centre = x(position) + CELL / 2.0;
        let (size, glyph) = match byte {
            b' ' => (15, "&#x2423;".to_owned()),
            // As a number, no character can be taken for markup.
            _ if byte.is_ascii_alphanumeric() => (15, char::from(byte).to_string()),
            _ if byte.is_ascii_graphic() => (15, format!("&#{byte};")),
            _ => (10, format!("x{byte:02X}")),
        };
        let _ = writeln!(
            svg,
            "<text x='{centre}' y='{:.1}' font-size='{size}' text-anchor='middle'>{glyph}</text>",
            top + 19.0
        );
        let _ = writeln!(
            svg,
            "<text x='{centre}' y='{:.1}' font-size='9' text-anchor='middle' fill='#666666'>{position}</text>",
            top - 4.0
        );
    }
    svg + "</svg>\n"
}

fn draw_phrase(svg: &mut String, top: f64, position: usize, phrase: Phrase) {
    let source = phrase.copied().map(|source| source.start);
    let Ink(line, tint) =
        source.map_or(LITERAL, |source| if source < position { LEFT } else { RIGHT });
    let (left, width) = (x(position) + 1.5, CELL * phrase.text_len() as f64 - 3.0);
    let _ = writeln!(
        svg,
        "<rect x='{left}' y='{top:.1}' width='{width}' height='{CELL}' rx='4' fill='{tint}' stroke='{line}'/>"
    );
    let Some(source) = source else { return };

    let (base, outward) =
        if source < position { (top - RULER, -1.0) } else { (top + CELL + 2.0, 1.0) };
    // An arc leaves a cell on the side of its source and arrives on the side of its phrase, so the
    // two ends do not meet in a cell that is both.
    let (from, to) =
        (x(position) + CELL / 2.0 + 5.0 * outward, x(source) + CELL / 2.0 - 5.0 * outward);
    // A cubic curve reaches three quarters of the way to its control points.
    let (bend, neck) =
        (base + outward * arc_height(position.abs_diff(source)) * 4.0 / 3.0, base + outward * 7.0);
    let _ = writeln!(
        svg,
        "<path d='M{from} {base:.1} C{from} {bend:.1} {to} {bend:.1} {to} {neck:.1}' fill='none' stroke='{line}' stroke-width='1.5'/>\n\
         <path d='M{to} {base:.1} L{} {neck:.1} H{} Z' fill='{line}'/>",
        to - 4.0,
        to + 4.0
    );
}
