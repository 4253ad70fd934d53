//! The controls of Compress. They offer only what the library accepts.

use egui::{Slider, Ui};
use lzkit::{Codec, Filter, Options};

/// `None` leaves the choice to the library.
type Filters = Option<&'static [Filter]>;

const FILTERS: [(Filters, &str); 8] = [
    (None, "default"),
    (Some(&[]), "none"),
    (Some(&[Filter::Auto]), "auto"),
    (Some(&[Filter::Fields]), "fields"),
    (Some(&[Filter::Columns(b',')]), "columns"),
    (Some(&[Filter::Delta(1)]), "delta"),
    (Some(&[Filter::Split(2)]), "split"),
    (Some(&[Filter::MoveToFront]), "move-to-front"),
];

fn purpose(codec: Codec) -> &'static str {
    match codec {
        Codec::Lz77 => "The best choice for files: small and fast.",
        Codec::Lzss => "Little memory, with a window of your choosing.",
        Codec::Lzs => "Little memory, for many connections at once.",
        Codec::LzsShannonFano => "As lzs, and slightly smaller on long streams.",
        Codec::Lzrr => "Copies from the right too. Slow, and smallest on some version histories.",
        Codec::Lz78 => "Builds a dictionary of phrases. For teaching.",
        _ => "",
    }
}

pub struct Settings {
    codec: Codec,
    level: u32,
    filter: Filters,
    window: usize,
    max_match: usize,
    min_match: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            codec: Codec::default(),
            level: 3,
            filter: None,
            window: 2048,
            max_match: 32,
            min_match: 3,
        }
    }
}

impl Settings {
    /// Rows of a grid with two columns.
    pub fn show(&mut self, ui: &mut Ui) {
        row(ui, "Codec", |ui, _| {
            Codec::ALL
                .iter()
                .for_each(|&codec| drop(ui.radio_value(&mut self.codec, codec, codec.name())))
        });
        row(ui, "", |ui, _| drop(ui.weak(purpose(self.codec))));
        row(ui, "Level", |ui, label| {
            ui.add_enabled(
                self.codec != Codec::Lz78,
                Slider::new(&mut self.level, Options::LEVELS),
            )
            .labelled_by(label);
            ui.weak("1 is fastest, 9 smallest");
        });
        row(ui, "Filter", |ui, _| {
            FILTERS
                .into_iter()
                .for_each(|(filter, name)| drop(ui.radio_value(&mut self.filter, filter, name)))
        });
        if self.codec != Codec::Lzss {
            return;
        }
        let shortest =
            *Options::MIN_MATCHES.start()..=self.max_match.min(*Options::MIN_MATCHES.end());
        for (name, value, range) in [
            ("Window", &mut self.window, Options::WINDOWS),
            ("Longest match", &mut self.max_match, Options::MAX_MATCHES),
            ("Shortest match", &mut self.min_match, shortest),
        ] {
            let is_wide = range.end() / range.start() > 10;
            row(ui, name, |ui, label| {
                drop(
                    ui.add(Slider::new(value, range).logarithmic(is_wide).suffix(" bytes"))
                        .labelled_by(label),
                )
            });
        }
        self.min_match = self.min_match.min(self.max_match);
    }

    pub fn chosen(&self) -> Options {
        self.for_codec(self.codec)
    }

    pub fn for_codec(&self, codec: Codec) -> Options {
        let build = || {
            let options = Options::new(codec).level(self.level)?;
            let options = self.filter.into_iter().try_fold(options, Options::filters)?;
            if codec != Codec::Lzss {
                return Ok(options);
            }
            options.window(self.window)?.max_match(self.max_match)?.min_match(self.min_match)
        };
        build().expect("the controls stay within the allowed ranges")
    }
}

/// A label, and beside it what `contents` adds; that is given the label's id.
pub fn row(ui: &mut Ui, name: &str, contents: impl FnOnce(&mut Ui, egui::Id)) {
    let label = ui.label(name).id;
    ui.horizontal(|ui| contents(ui, label));
    ui.end_row();
}
