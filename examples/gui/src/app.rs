//! The state of the window, and its layout.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use egui::{Button, Grid, Modal, ProgressBar, ScrollArea, Ui};

use crate::job::Job;
use crate::packing::{FRAME_EXTENSION, LZ4_EXTENSION};
use crate::path_field::{PathField, Touch};
use crate::report;
use crate::settings::{Settings, row};
use crate::work::{self, Contents, Conversion, Converted, Trial};

/// How often the window looks in on a job.
const POLL: Duration = Duration::from_millis(50);

/// A dialog that gives nothing sooner than a person could close it has never opened.
const QUICKEST_CANCEL: Duration = Duration::from_millis(300);

/// A file dialog to show.
pub enum Dialog {
    /// Pick a file to read.
    Source,
    /// Pick a file to write, starting from this one.
    Destination(PathBuf),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Compress,
    Decompress,
}

enum Report {
    Converted(Converted),
    Compared(Vec<Trial>),
}

enum Activity {
    Idle,
    AskingToReplace,
    Running(Job<Report>),
    Cancelled,
    Finished(Result<Report, String>),
}

/// What the source says about itself, when it is to be decompressed.
enum Description {
    None,
    Loading(Job<Contents>),
    Ready(Result<Contents, String>),
}

/// Everything in the window.
pub struct App {
    mode: Mode,
    source: PathField,
    destination: PathField,
    settings: Settings,
    description: Description,
    activity: Activity,
    ask: Box<dyn FnMut(Dialog) -> Option<PathBuf>>,
}

impl App {
    /// `ask` shows a file dialog and returns the choice, if any.
    pub fn new(ask: impl FnMut(Dialog) -> Option<PathBuf> + 'static) -> Self {
        Self {
            mode: Mode::Compress,
            source: PathField::default(),
            destination: PathField::default(),
            settings: Settings::default(),
            description: Description::None,
            activity: Activity::Idle,
            ask: Box::new(ask),
        }
    }

    /// Makes `path` the source, in the mode that its name suggests.
    pub fn open(&mut self, path: PathBuf) {
        self.mode = if is_packed(&path) { Mode::Decompress } else { Mode::Compress };
        self.source.set(path);
        self.follow_source();
    }

    /// Draws one frame and acts on its input.
    pub fn show(&mut self, ui: &mut Ui) {
        self.collect(ui);
        let is_busy = matches!(self.activity, Activity::Running(_) | Activity::AskingToReplace);
        let dropped =
            ui.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned()));
        if let Some(path) = dropped.filter(|_| !is_busy) {
            self.open(path);
        }
        ui.spacing_mut().item_spacing = egui::vec2(10.0, 8.0);
        ui.spacing_mut().button_padding = egui::vec2(10.0, 4.0);
        ui.spacing_mut().slider_width = 260.0;
        ui.spacing_mut().interact_size.y = 24.0;
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.add_enabled_ui(!is_busy, |ui| self.show_form(ui));
            ui.separator();
            self.show_activity(ui);
        });
    }

    fn collect(&mut self, ui: &Ui) {
        if let Activity::Running(job) = &self.activity {
            ui.ctx().request_repaint_after(POLL);
            job.outcome()
                .into_iter()
                .for_each(|outcome| self.activity = Activity::Finished(outcome));
        }
        if let Description::Loading(job) = &self.description {
            ui.ctx().request_repaint_after(POLL);
            job.outcome()
                .into_iter()
                .for_each(|outcome| self.description = Description::Ready(outcome));
        }
    }

    /// Proposes a destination beside the source, and forgets what belonged to the last one.
    fn follow_source(&mut self) {
        let source = self.source.path().to_owned();
        let with_ending = |ending: &str| {
            let mut name = source.clone().into_os_string();
            name.push(format!(".{ending}"));
            PathBuf::from(name)
        };
        self.destination.set(match self.mode {
            _ if self.source.is_empty() => PathBuf::new(),
            Mode::Compress => with_ending(self.settings.extension()),
            Mode::Decompress if is_packed(&source) => source.with_extension(""),
            Mode::Decompress => with_ending("restored"),
        });
        self.activity = Activity::Idle;
        self.description = Description::None;
        if self.mode == Mode::Decompress && source.is_file() {
            self.description = Description::Loading(Job::start(move |_| work::inspect(&source)));
        }
    }

    fn browse(&mut self, dialog: Dialog) -> Option<PathBuf> {
        let (began, picked) = (Instant::now(), (self.ask)(dialog));
        if picked.is_none() && began.elapsed() < QUICKEST_CANCEL {
            let advice =
                "No file dialog could be opened. Type the path, or drop the file on this window.";
            self.activity = Activity::Finished(Err(advice.into()));
        }
        picked
    }

    fn show_form(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            for (mode, name) in [(Mode::Compress, "Compress"), (Mode::Decompress, "Decompress")] {
                if ui
                    .selectable_value(&mut self.mode, mode, egui::RichText::new(name).heading())
                    .changed()
                {
                    self.follow_source();
                }
            }
        });
        ui.separator();
        let field_width = ui.available_width() - 210.0;
        Grid::new("form").min_col_width(95.0).spacing([12.0, 6.0]).show(ui, |ui| {
            match self.source.show(
                ui,
                "Source",
                "Type a path, or drop a file on this window",
                "Open…",
                field_width,
            ) {
                Touch::Typed => self.follow_source(),
                Touch::Browse => {
                    self.browse(Dialog::Source).into_iter().for_each(|path| self.open(path))
                }
                Touch::None => {}
            }
            if self.destination.show(ui, "Destination", "", "Change…", field_width) == Touch::Browse
            {
                let picked = self.browse(Dialog::Destination(self.destination.path().to_owned()));
                picked.into_iter().for_each(|path| self.destination.set(path));
            }
            match (self.mode, &self.description) {
                (Mode::Compress, _) => self.show_settings(ui),
                (_, Description::Ready(Ok(Contents::Frames(frames)))) => report::frames(ui, frames),
                (_, Description::Ready(Ok(Contents::Lz4))) => {
                    row(ui, "Format", |ui, _| drop(ui.strong("LZ4")))
                }
                (_, Description::Ready(Err(message))) => {
                    row(ui, "", |ui, _| drop(ui.vertical(|ui| report::error(ui, message))))
                }
                _ => {}
            }
            row(ui, "", |ui, _| self.show_buttons(ui));
        });
    }

    /// The destination's ending follows the format, unless it is one of the user's own.
    fn show_settings(&mut self, ui: &mut Ui) {
        let before = self.settings.extension();
        self.settings.show(ui);
        let (after, path) = (self.settings.extension(), self.destination.path());
        if after != before && path.extension().is_some_and(|extension| extension == before) {
            self.destination.set(path.with_extension(after));
        }
    }

    fn show_buttons(&mut self, ui: &mut Ui) {
        let has_source =
            !self.source.is_empty() && !matches!(self.description, Description::Ready(Err(_)));
        let start = ui.add_enabled(
            has_source && !self.destination.is_empty(),
            Button::new(egui::RichText::new("Start").strong()),
        );
        // A field gives up the focus on Enter, while a button keeps it and is pressed.
        let is_entered = ui.input(|input| input.key_pressed(egui::Key::Enter))
            && ui.memory(|memory| memory.focused().is_none());
        if start.clicked() || (is_entered && start.enabled()) {
            self.activity = self.start();
        }
        if self.mode == Mode::Compress
            && ui.add_enabled(has_source, Button::new("Compare all codecs")).clicked()
        {
            let candidates = self.settings.candidates();
            let source = self.source.path().to_owned();
            self.activity = Activity::Running(Job::start(move |shared| {
                work::compare(&source, &candidates, shared).map(Report::Compared)
            }));
        }
    }

    fn start(&self) -> Activity {
        let (source, destination) = (self.source.path(), self.destination.path());
        let refusal = |reason: &str| {
            Activity::Finished(Err(format!("The destination {reason}. Choose another.")))
        };
        if destination.exists() && !destination.is_file() {
            refusal("is a folder or a device")
        } else if source.is_file() && same_file::is_same_file(source, destination).unwrap_or(false)
        {
            refusal("is the source itself")
        } else if destination.symlink_metadata().is_ok() {
            Activity::AskingToReplace
        } else {
            self.run(Conversion { may_replace: false, ..self.conversion() })
        }
    }

    fn conversion(&self) -> Conversion {
        let packing = (self.mode == Mode::Compress).then(|| self.settings.chosen());
        Conversion {
            source: self.source.path().to_owned(),
            destination: self.destination.path().to_owned(),
            packing,
            may_replace: true,
        }
    }

    fn run(&self, conversion: Conversion) -> Activity {
        Activity::Running(Job::start(|shared| {
            work::convert(conversion, shared).map(Report::Converted)
        }))
    }

    fn show_activity(&mut self, ui: &mut Ui) {
        match &self.activity {
            Activity::Idle => {}
            Activity::AskingToReplace => self.ask_to_replace(ui),
            Activity::Running(job) => {
                let bar = ProgressBar::new(job.progress())
                    .show_percentage()
                    .animate(true)
                    .desired_width(ui.available_width() - 90.0);
                // A codec that works on a whole segment has read all of it long before it is done.
                let bar = if job.progress() < 1.0 {
                    bar
                } else {
                    bar.text("Working on the last part…")
                };
                let is_cancelled = ui.horizontal(|ui| {
                    ui.add(bar);
                    ui.button("Cancel").clicked()
                });
                if is_cancelled.inner {
                    self.activity = Activity::Cancelled;
                }
            }
            Activity::Cancelled => drop(ui.label("Cancelled. Nothing was written.")),
            Activity::Finished(Ok(Report::Converted(converted))) => {
                report::converted(ui, converted)
            }
            Activity::Finished(Ok(Report::Compared(trials))) => report::comparison(ui, trials),
            Activity::Finished(Err(message)) => report::error(ui, message),
        }
    }

    fn ask_to_replace(&mut self, ui: &Ui) {
        let modal = Modal::new(ui.scope_id().with("replace")).show(ui.ctx(), |ui| {
            ui.set_width(380.0);
            ui.spacing_mut().item_spacing = egui::vec2(10.0, 10.0);
            ui.spacing_mut().button_padding = egui::vec2(10.0, 4.0);
            ui.heading("Replace the file?");
            ui.label(format!("{} already exists.", self.destination.path().display()));
            ui.horizontal(|ui| [ui.button("Replace").clicked(), ui.button("Keep it").clicked()])
                .inner
        });
        let [replaces, keeps] = modal.inner;
        if replaces {
            self.activity = self.run(self.conversion());
        } else if keeps || modal.should_close() {
            self.activity = Activity::Idle;
        }
    }
}

fn is_packed(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension == FRAME_EXTENSION || extension == LZ4_EXTENSION)
}
