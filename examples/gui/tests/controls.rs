//! The program as a user works it: through its controls.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use egui::accesskit::Role;
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use lzkit::{Codec, Filter, Options};
use lzkit_gui::App;

struct Desk {
    folder: tempfile::TempDir,
    window: Harness<'static, App>,
}

fn text(lines: usize) -> Vec<u8> {
    (0..lines)
        .flat_map(|line| format!("line {line}, item {}\n", line * line % 977).into_bytes())
        .collect()
}

impl Desk {
    /// A folder with `contents` in the file `name`, which is also what the file dialog picks.
    fn with(name: &str, contents: &[u8]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        fs::write(&path, contents).unwrap();
        let app = App::new(move |_| Some(path.clone()));
        Self {
            folder,
            window: Harness::builder()
                .with_size([760.0, 600.0])
                .build_ui_state(|ui, app| app.show(ui), app),
        }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn files(&self) -> Vec<String> {
        let mut names: Vec<_> = fs::read_dir(&self.folder)
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    fn click(&mut self, label: &str) {
        self.window.get_by_label(label).click();
        self.window.run_steps(3);
    }

    fn type_path(&mut self, label: &str, name: &str) {
        self.window.get_by_role_and_label(Role::TextInput, label).focus();
        self.window.run_steps(2);
        self.window.key_press_modifiers(egui::Modifiers::COMMAND, egui::Key::A);
        self.window
            .get_by_role_and_label(Role::TextInput, label)
            .type_text(self.path(name).to_str().unwrap());
        self.window.run_steps(3);
    }

    fn slide(&mut self, label: &str, value: f64) {
        self.window.get_by_role_and_label(Role::Slider, label).set_value_accesskit(value);
        self.window.run_steps(3);
    }

    fn wait_until(&mut self, what: &str, holds: impl Fn(&Self) -> bool) {
        for _ in 0..6000 {
            self.window.step();
            if holds(self) {
                return;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        panic!("waited in vain for {what}");
    }

    fn wait_for(&mut self, words: &str) {
        self.wait_until(words, |desk| {
            desk.window.query_all_by_label_contains(words).next().is_some()
        });
    }
}

#[test]
fn a_round_trip_through_the_controls() {
    let mut desk = Desk::with("notes.txt", &text(2000));
    desk.type_path("Source", "notes.txt");
    desk.click("lzss");
    desk.click("delta");
    desk.slide("Window", 512.0);
    desk.slide("Shortest match", 20.0);
    // This pulls the shortest match down with it.
    desk.slide("Longest match", 1.0);
    desk.click("Start");
    desk.wait_for("Compressed 3");
    let frame = &lzkit::inspect(fs::File::open(desk.path("notes.txt.lzk")).unwrap()).unwrap()[0];
    assert_eq!(
        (frame.codec, frame.window, frame.match_lengths.clone()),
        (Codec::Lzss, Some(512), Some(4..=4))
    );
    assert_eq!(frame.filters, [Filter::Delta(1)]);

    desk.click("Decompress");
    desk.type_path("Source", "notes.txt.lzk");
    desk.wait_for("lzss, window 512, matches of 4 to 4");
    desk.type_path("Destination", "copy.txt");
    desk.click("Start");
    desk.wait_for("Restored");
    assert_eq!(fs::read(desk.path("copy.txt")).unwrap(), text(2000));
}

#[test]
fn a_file_is_replaced_only_after_asking_and_never_by_itself() {
    let mut desk = Desk::with("a", &text(10));
    fs::write(desk.path("a.lzk"), "older").unwrap();
    ["Open…", "Start", "Keep it"].into_iter().for_each(|label| desk.click(label));
    assert_eq!(fs::read(desk.path("a.lzk")).unwrap(), b"older");
    ["Start", "Replace"].into_iter().for_each(|label| desk.click(label));
    desk.wait_for("Compressed");
    assert_eq!(lzkit::decompress(&fs::read(desk.path("a.lzk")).unwrap()).unwrap(), text(10));

    ["Change…", "Start"].into_iter().for_each(|label| desk.click(label));
    desk.wait_for("is the source itself");
}

#[test]
fn a_dropped_file_that_is_damaged_gives_a_plain_error_and_no_output() {
    #[derive(Debug)]
    struct Dropped(PathBuf);
    impl egui::DroppedFile for Dropped {
        fn path(&self) -> &Path {
            &self.0
        }
        fn bytes(&self) -> Result<Vec<u8>, String> {
            fs::read(&self.0).map_err(|error| error.to_string())
        }
    }
    let mut frame = lzkit::compress(&text(20_000), &Options::default());
    let near_end = frame.len() - 100;
    frame[near_end] ^= 1;
    let mut desk = Desk::with("broken.lzk", &frame);
    let dropped = std::sync::Arc::new(Dropped(desk.path("broken.lzk")));
    desk.window.input_mut().dropped_files.push(dropped);
    desk.wait_for("packed into");
    desk.window.run_steps(3);
    desk.click("Start");
    desk.wait_for("The file is damaged near byte");
    assert_eq!(desk.files(), ["broken.lzk"]);
}

#[test]
fn cancel_leaves_no_partial_file() {
    let mut desk = Desk::with("long", &text(1_000_000));
    desk.click("Open…");
    desk.slide("Level", 9.0);
    desk.click("Start");
    desk.wait_until("the unfinished file", |desk| desk.files().len() == 2);
    desk.click("Cancel");
    desk.wait_for("Cancelled");
    assert_eq!(desk.files(), ["long"]);
}

#[test]
fn compare_shows_every_codec() {
    let mut desk = Desk::with("sample", &text(500));
    // Only one of them has this filter.
    ["Open…", "fields", "Compare all codecs"].into_iter().for_each(|label| desk.click(label));
    desk.wait_for("lz77 with fields");
    assert_eq!(desk.window.query_all_by_label_contains("MB/s").count(), 2 * (Codec::ALL.len() + 1));
    assert_eq!(desk.files(), ["sample"]);
}

#[test]
fn lz4_is_written_and_restored() {
    let mut desk = Desk::with("notes", &text(2000));
    ["Open…", "lz4", "Start"].into_iter().for_each(|label| desk.click(label));
    desk.wait_for("Compressed");
    let packed = fs::read(desk.path("notes.lz4")).unwrap();
    assert!(lzkit::raw::decompress(&packed, lzkit::raw::Format::lz4()).unwrap() == text(2000));

    fs::remove_file(desk.path("notes")).unwrap();
    desk.click("Decompress");
    desk.type_path("Source", "notes.lz4");
    desk.wait_for("LZ4");
    desk.window.run_steps(3);
    desk.click("Start");
    desk.wait_for("Restored");
    assert!(fs::read(desk.path("notes")).unwrap() == text(2000));
}

#[test]
fn a_file_for_an_older_reader_has_no_fields() {
    let mut desk = Desk::with("a", &text(2000));
    for label in ["Open…", "fields", "Write an index", "For readers of release 0.2", "Start"] {
        desk.click(label);
    }
    desk.wait_for("Compressed");
    let frame = &lzkit::inspect(fs::File::open(desk.path("a.lzk")).unwrap()).unwrap()[0];
    assert_eq!((frame.format_version, frame.has_index), (2, true));
}

#[test]
fn enter_starts_with_the_defaults_of_the_library() {
    let mut desk = Desk::with("table.csv", &text(20_000));
    desk.type_path("Source", "table.csv");
    desk.wait_for("best choice for files");
    desk.window.key_press(egui::Key::Enter);
    desk.wait_for("Compressed");
    assert!(
        fs::read(desk.path("table.csv.lzk")).unwrap()
            == lzkit::compress(&text(20_000), &Options::default())
    );
}

#[test]
fn a_dialog_that_never_opens_is_reported() {
    let mut desk = Desk::with("notes.txt", b"");
    *desk.window.state_mut() = App::new(|_| None);
    desk.click("Open…");
    desk.wait_for("No file dialog");
}
