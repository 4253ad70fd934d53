//! The real binary.
#![cfg(all(feature = "cli", unix))]

mod beside;
#[path = "../common/mod.rs"]
mod common;
mod foreign;
mod habits;
mod logs;
mod memory;
mod moving;
mod needed;
mod pairs;
mod reports;
mod safety;
mod usage;
mod work;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// A folder to run in, which starts with the file `a`.
struct Place(tempfile::TempDir);

fn sample() -> Vec<u8> {
    common::prose(300_000, 1)
}

impl Place {
    fn new() -> Self {
        let place = Self(tempfile::tempdir().unwrap());
        place.write("a", &sample());
        place
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = fs::read_dir(&self.0)
            .unwrap()
            .map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned())
            .collect();
        names.sort();
        names
    }

    /// A shell line in which `lzkit` is the binary under test.
    fn shell(&self, line: &str) -> Command {
        let folder = Path::new(env!("CARGO_BIN_EXE_lzkit")).parent().unwrap();
        let mut command = Command::new("sh");
        command
            .args(["-c", line])
            .current_dir(&self.0)
            .env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()));
        command
    }

    #[track_caller]
    fn run(&self, line: &str, status: i32) -> Output {
        let output = self.shell(line).output().unwrap();
        assert_eq!(
            output.status.code(),
            Some(status),
            "{line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        output
    }

    #[track_caller]
    fn ok(&self, line: &str) -> Vec<u8> {
        self.run(line, 0).stdout
    }

    #[track_caller]
    fn text(&self, line: &str) -> String {
        String::from_utf8(self.ok(line)).unwrap()
    }

    #[track_caller]
    fn warns(&self, line: &str, words: &str) {
        self.fails(line, 0, words);
    }

    #[track_caller]
    fn fails(&self, line: &str, status: i32, words: &str) {
        let message = String::from_utf8(self.run(line, status).stderr).unwrap();
        assert!(message.contains(words), "{line}: {message}");
    }
}
