//! What to measure, and on which files.

use std::path::PathBuf;
use std::{fs, io};

use crate::contenders::{Form, Outcome};
use crate::files::files_at;

pub struct Duel {
    pub names: [String; 2],
    /// The files are cut into pieces of this length, and each is compressed alone.
    pub piece_len: Option<usize>,
}

pub struct Request {
    pub names: Vec<String>,
    pub duels: Vec<Duel>,
    pub forms: Vec<Form>,
    pub rounds: usize,
    pub chart: Option<PathBuf>,
    /// Of each file, only so many bytes are used.
    most_len: usize,
    paths: Vec<PathBuf>,
}

/// The files under one path, each of which is compressed alone.
pub struct Data {
    pub name: String,
    files: Vec<Vec<u8>>,
    /// For a file that ends in `.new`, the one beside it that ends in `.old`.
    pub old: &'static [u8],
}

impl Data {
    pub fn pieces(&self, len: usize) -> Vec<&[u8]> {
        self.files.iter().flat_map(|file| file.chunks(len)).collect()
    }
}

impl Request {
    pub fn parse(mut arguments: impl Iterator<Item = String>) -> Outcome<Self> {
        let mut request = Self {
            names: vec![],
            duels: vec![],
            forms: vec![Form::Stream],
            rounds: 5,
            chart: None,
            most_len: usize::MAX,
            paths: vec![],
        };
        while let Some(argument) = arguments.next() {
            let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
            match argument.as_str() {
                "--field" => request.names.extend(value()?.split(',').map(str::to_owned)),
                "--duels" => {
                    for duel in value()?.split(',') {
                        request.duels.push(parse_duel(duel)?);
                    }
                }
                "--whole" => request.forms = vec![Form::Whole],
                "--both-forms" => request.forms = vec![Form::Whole, Form::Stream],
                "--rounds" => request.rounds = value()?.parse::<usize>()?.max(1),
                "--first" => request.most_len = value()?.parse()?,
                "--chart" => request.chart = Some(value()?.into()),
                path => request.paths.push(path.into()),
            }
        }
        if request.paths.is_empty() || request.names.is_empty() == request.duels.is_empty() {
            return Err("name files or folders, and give either --field or --duels".into());
        }
        Ok(request)
    }

    pub fn read_data(&self) -> Outcome<Vec<Data>> {
        let read = |path: &PathBuf| -> io::Result<Data> {
            let mut files = Vec::new();
            for one in path.to_string_lossy().split(',') {
                for file in files_at(one)? {
                    files.push(fs::read(file)?);
                }
            }
            files.iter_mut().for_each(|file| file.truncate(self.most_len));
            let is_new = path.extension().is_some_and(|extension| extension == "new");
            let old = if is_new { fs::read(path.with_extension("old"))? } else { Vec::new() };
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            Ok(Data { name, files, old: old.leak() })
        };
        let named = |path: &PathBuf| {
            Ok(read(path).map_err(|error| format!("{}: {error}", path.display()))?)
        };
        self.paths.iter().map(named).collect()
    }
}

fn parse_duel(text: &str) -> Outcome<Duel> {
    let (names, piece_len) = match text.split_once('@') {
        Some((names, len)) => (names, Some(len.parse::<usize>()?.max(1))),
        None => (text, None),
    };
    let (one, other) =
        names.split_once(':').ok_or("a duel is two names with a colon between them")?;
    Ok(Duel { names: [one, other].map(str::to_owned), piece_len })
}
