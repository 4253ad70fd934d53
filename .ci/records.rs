//! Writes a trained dictionary and bare records, or checks those that another build has written.
//! `.ci/released` builds it against a release and against today's library.
//!
//! Usage: records write|read PLAIN FOLDER FORMAT_VERSION

use std::{env, error::Error, fs, path::Path};

use lzkit::{Codec, Compressor, Decompressor, Dictionary, Filter, Options};

fn main() -> Result<(), Box<dyn Error>> {
    let [_, task, plain, folder, version] =
        <[String; 5]>::try_from(Vec::from_iter(env::args())).unwrap();
    let version = version.parse()?;
    let (plain, folder) = (fs::read(plain)?, Path::new(&folder));
    let lines: Vec<&[u8]> = plain.split_inclusive(|&byte| byte == b'\n').collect();
    if task == "write" {
        fs::create_dir_all(folder)?;
        fs::write(folder.join("dictionary"), Dictionary::train(&lines, 8 << 10)?.as_bytes())?;
    }
    let dictionary = Dictionary::new(fs::read(folder.join("dictionary"))?)?;

    let mut settings = Vec::new();
    for options in Codec::ALL.iter().map(|&codec| Options::new(codec)) {
        settings.extend(options.clone().dictionary(&dictionary));
        settings.extend([options.clone().filters(&[Filter::Delta(2)])?, options.clone().level(9)?]);
        settings.push(options);
    }
    if version >= 3 {
        // By its name, since release 0.2 has to compile this too.
        settings.push(Options::default().filters(&["fields".parse()?])?);
    }
    // From 32,769 bytes on, a record holds a whole frame. The end of the text is a table.
    let ends = [0, 1, 200, 5000, 32_768, 32_769].map(|len| &plain[plain.len() - len..]);
    let contents = ends.into_iter().chain(lines.iter().copied().step_by(300));
    for (number, content) in contents.enumerate() {
        for (setting, options) in settings.iter().enumerate() {
            let (path, mut out) = (folder.join(format!("{setting}-{number}")), Vec::new());
            if task == "write" {
                Compressor::bare(options.clone().format_version(version)?)
                    .compress_to_vec(content, &mut out)?;
                fs::write(path, out)?;
            } else {
                // A released program may have named the version, or have left it to the default.
                for options in [options.clone(), options.clone().format_version(version)?] {
                    out.clear();
                    Decompressor::bare(&options).decompress_to_vec(&fs::read(&path)?, &mut out)?;
                    assert!(out == content, "record {number} with {options:?}");
                }
            }
        }
    }
    Ok(())
}
