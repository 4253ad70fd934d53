//! The controls of Compress. They offer only what the library accepts.

use egui::{Slider, Ui};
use lzkit::{Codec, Filter, Options};

use crate::packing::{FRAME_EXTENSION, LZ4_EXTENSION, Packing};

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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    Frame(Codec),
    Lz4,
}

impl Method {
    fn all() -> impl Iterator<Item = Self> {
        Codec::ALL.iter().copied().map(Self::Frame).chain([Self::Lz4])
    }

    fn name(self) -> &'static str {
        match self {
            Self::Frame(codec) => codec.name(),
            Self::Lz4 => "lz4",
        }
    }

    fn purpose(self) -> &'static str {
        match self {
            Self::Frame(Codec::Lz77) => "The best choice for files, above all logs, CSV and JSON.",
            Self::Frame(Codec::Lzss) => "Little memory, with a window of your choosing.",
            Self::Frame(Codec::Lzs) => "Little memory, for many connections at once.",
            Self::Frame(Codec::LzsShannonFano) => "As lzs, and slightly smaller on long streams.",
            Self::Frame(Codec::Lzrr) => {
                "Copies from the right too. Slow, and smallest on some version histories."
            }
            Self::Frame(Codec::Lz78) => "Builds a dictionary of phrases. For teaching.",
            Self::Frame(_) => "",
            Self::Lz4 => "The fastest, and any program that reads LZ4 can open it.",
        }
    }
}

pub struct Settings {
    method: Method,
    level: u32,
    filter: Filters,
    is_long_range: bool,
    has_index: bool,
    is_version_2: bool,
    window: usize,
    max_match: usize,
    min_match: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Frame(Codec::default()),
            is_long_range: false,
            has_index: false,
            is_version_2: false,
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
            Method::all().for_each(|one| drop(ui.radio_value(&mut self.method, one, one.name())))
        });
        row(ui, "", |ui, _| drop(ui.weak(self.method.purpose())));
        row(ui, "Level", |ui, label| {
            ui.add_enabled(
                self.method != Method::Frame(Codec::Lz78),
                Slider::new(&mut self.level, Options::LEVELS),
            )
            .labelled_by(label);
            ui.weak("1 is fastest, 9 smallest");
        });
        let Method::Frame(codec) = self.method else { return };
        row(ui, "Filter", |ui, _| {
            for (filter, name) in FILTERS {
                let is_offered = self.allows(codec, filter);
                ui.add_enabled_ui(is_offered, |ui| ui.radio_value(&mut self.filter, filter, name));
            }
        });
        row(ui, "Also", |ui, _| {
            ui.checkbox(&mut self.is_long_range, "Find far repeats");
            ui.checkbox(&mut self.has_index, "Write an index");
            ui.checkbox(&mut self.is_version_2, "For readers of release 0.2");
        });
        self.filter = self.filter.filter(|_| self.allows(codec, self.filter));
        if codec != Codec::Lzss {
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

    pub fn extension(&self) -> &'static str {
        if self.method == Method::Lz4 { LZ4_EXTENSION } else { FRAME_EXTENSION }
    }

    pub fn chosen(&self) -> Packing {
        self.packing(self.method)
    }

    /// Every method, with as much of these settings as it takes.
    pub fn candidates(&self) -> Vec<(&'static str, Packing)> {
        Method::all().map(|method| (method.name(), self.packing(method))).collect()
    }

    fn allows(&self, codec: Codec, filter: Filters) -> bool {
        self.options(codec, filter).is_ok()
    }

    fn packing(&self, method: Method) -> Packing {
        let Method::Frame(codec) = method else { return Packing::Lz4 { level: self.level } };
        let options = self.options(codec, self.filter).or_else(|_| self.options(codec, None));
        Packing::Frame(options.expect("the controls stay within the allowed ranges").into())
    }

    fn options(&self, codec: Codec, filter: Filters) -> Result<Options, lzkit::Error> {
        let mut options = Options::new(codec).level(self.level)?;
        options = filter.into_iter().try_fold(options, Options::filters)?;
        if self.is_long_range {
            options = options.long_range();
        }
        if self.has_index {
            options = options.seekable();
        }
        if self.is_version_2 {
            options = options.format_version(2)?;
        }
        if codec != Codec::Lzss {
            return Ok(options);
        }
        let min_match = self.min_match.min(self.max_match);
        options.window(self.window)?.max_match(self.max_match)?.min_match(min_match)
    }
}

/// A label, and beside it what `contents` adds; that is given the label's id.
pub fn row(ui: &mut Ui, name: &str, contents: impl FnOnce(&mut Ui, egui::Id)) {
    let label = ui.label(name).id;
    ui.horizontal(|ui| contents(ui, label));
    ui.end_row();
}
