//! A path that can be typed or picked.

use std::path::{Path, PathBuf};

use egui::{TextEdit, Ui};

use crate::settings::row;

/// The text is only a view: a picked path need not be UTF-8.
#[derive(Default)]
pub struct PathField {
    path: PathBuf,
    text: String,
}

#[derive(PartialEq, Eq)]
pub enum Touch {
    None,
    Typed,
    Browse,
}

impl PathField {
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    pub fn set(&mut self, path: PathBuf) {
        (self.text, self.path) = (path.to_string_lossy().into_owned(), path);
    }

    /// A row of a grid with two columns.
    pub fn show(&mut self, ui: &mut Ui, name: &str, hint: &str, button: &str, width: f32) -> Touch {
        let mut touch = Touch::None;
        row(ui, name, |ui, label| {
            let field = ui
                .add_sized([width, 24.0], TextEdit::singleline(&mut self.text).hint_text(hint))
                .labelled_by(label);
            if field.changed() {
                (self.path, touch) = (self.text.clone().into(), Touch::Typed);
            }
            if ui.add_sized([80.0, 24.0], egui::Button::new(button)).clicked() {
                touch = Touch::Browse;
            }
        });
        touch
    }
}
