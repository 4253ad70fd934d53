//! The window around [`lzkit_gui::App`].

use std::path::PathBuf;

use lzkit_gui::{App, Dialog};

struct Window(App);

impl eframe::App for Window {
    fn ui(&mut self, ui: &mut egui::Ui, _frame: &mut eframe::Frame) {
        let frame = egui::Frame::central_panel(ui.style()).inner_margin(16);
        egui::CentralPanel::default().frame(frame).show(ui, |ui| self.0.show(ui));
    }
}

fn ask(dialog: Dialog) -> Option<PathBuf> {
    match dialog {
        Dialog::Source => rfd::FileDialog::new().pick_file(),
        Dialog::Destination(proposed) => {
            let name = proposed.file_name().unwrap_or_default().to_string_lossy();
            rfd::FileDialog::new()
                .set_directory(proposed.parent().unwrap_or(&proposed))
                .set_file_name(name)
                .save_file()
        }
    }
}

fn main() -> eframe::Result {
    let mut app = App::new(ask);
    if let Some(path) = std::env::args_os().nth(1) {
        app.open(path.into());
    }
    let viewport = egui::ViewportBuilder::default()
        .with_inner_size([760.0, 640.0])
        .with_min_inner_size([620.0, 360.0]);
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    eframe::run_native("lzkit", options, Box::new(|_| Ok(Box::new(Window(app)))))
}
