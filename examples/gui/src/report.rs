//! Showing results: a finished file, a frame's description, a comparison.

use std::time::Duration;

use egui::{Color32, Grid, Sense, Ui, vec2};
use lzkit::FrameInfo;

use crate::settings::row;
use crate::words::{ratio, size};
use crate::work::{Converted, Trial};

const BAR_COLOURS: [Color32; 3] =
    [Color32::from_rgb(0, 114, 178), Color32::from_rgb(213, 94, 0), Color32::from_rgb(0, 158, 115)];

pub fn error(ui: &mut Ui, message: &str) {
    let colour = if ui.visuals().dark_mode { Color32::LIGHT_RED } else { Color32::DARK_RED };
    ui.colored_label(colour, message);
}

pub fn converted(
    ui: &mut Ui,
    &Converted { ref destination, was_compressed, read, written, time }: &Converted,
) {
    let (verb, ratio) = if was_compressed {
        ("Compressed", ratio(written, read))
    } else {
        ("Restored", ratio(read, written))
    };
    ui.strong(format!(
        "{verb} {} to {} (ratio {ratio}) in {:.2} s",
        size(read),
        size(written),
        time.as_secs_f64()
    ));
    ui.label(format!("Saved as {}", destination.display()));
}

/// Rows of a grid with two columns. Settings are those of the first frame.
pub fn frames(ui: &mut Ui, frames: &[FrameInfo]) {
    let Some(first) = frames.first() else { return };
    let mut fact = |name, value: String| row(ui, name, |ui, _| drop(ui.strong(value)));
    let (packed, plain) = frames.iter().fold((0, 0), |(packed, plain), frame| {
        (packed + frame.compressed_size, plain + frame.content_size)
    });
    fact(
        "Content",
        format!("{}, packed into {} ({})", size(plain), size(packed), ratio(packed, plain)),
    );
    fact(
        "Codec",
        match (first.window, &first.match_lengths) {
            (Some(window), Some(lengths)) => format!(
                "{}, window {window}, matches of {} to {}",
                first.codec,
                lengths.start(),
                lengths.end()
            ),
            _ => first.codec.to_string(),
        },
    );
    let filters: Vec<_> = first.filters.iter().map(ToString::to_string).collect();
    fact("Filters", if filters.is_empty() { "none".into() } else { filters.join(", ") });
    fact(
        "Segments",
        format!(
            "{} each, {} an index",
            size(first.segment_size as u64),
            if first.has_index { "with" } else { "without" }
        ),
    );
    fact("Version", first.format_version.to_string());
    first.dictionary_id.into_iter().for_each(|id| fact("Dictionary", format!("{id:08x}")));
    match frames.len() {
        1 => fact("CRC-32", format!("{:08x}", first.content_crc)),
        count => fact("Frames", count.to_string()),
    }
}

pub fn comparison(ui: &mut Ui, trials: &[Trial]) {
    let speed =
        |trial: &Trial, time: Duration| trial.plain_len as f64 / 1e6 / time.as_secs_f64().max(1e-9);
    let values = |trial: &Trial| {
        [trial.packed_len as f64, speed(trial, trial.encoding), speed(trial, trial.decoding)]
    };
    let largest = trials.iter().map(values).fold([f64::MIN_POSITIVE; 3], |most, row| {
        [0, 1, 2].map(|column| most[column].max(row[column]))
    });
    let width = ((ui.available_width() - 450.0) / 3.0).max(40.0);
    Grid::new("comparison").spacing([16.0, 6.0]).show(ui, |ui| {
        ["", "Size (less is better)", "Compression speed", "Restoring speed"]
            .into_iter()
            .for_each(|heading| drop(ui.strong(heading)));
        ui.end_row();
        for trial in trials {
            let values = values(trial);
            let packed = format!(
                "{} ({})",
                size(trial.packed_len),
                ratio(trial.packed_len, trial.plain_len)
            );
            ui.label(format!(
                "{}{}",
                trial.name,
                if trial.has_fields { " with fields" } else { "" }
            ));
            for (column, text) in
                [packed, format!("{:.1} MB/s", values[1]), format!("{:.0} MB/s", values[2])]
                    .into_iter()
                    .enumerate()
            {
                ui.horizontal(|ui| {
                    let (mut bar, _) = ui.allocate_exact_size(vec2(width, 14.0), Sense::hover());
                    ui.painter().rect_filled(bar, 2.0, ui.visuals().extreme_bg_color);
                    bar.set_width((width * (values[column] / largest[column]) as f32).max(1.0));
                    ui.painter().rect_filled(bar, 2.0, BAR_COLOURS[column]);
                    ui.label(text);
                });
            }
            ui.end_row();
        }
    });
}
