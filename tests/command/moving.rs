//! The formats of gzip, zstd, xz and bzip2, and `--recompress`.

use std::io::Read;

use crate::{Place, sample};

fn packed(mut encoder: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    encoder.read_to_end(&mut bytes).unwrap();
    bytes
}

/// One stream of each, with its ending.
fn streams(plain: &[u8]) -> [(&'static str, Vec<u8>); 5] {
    [
        ("gz", packed(flate2::read::GzEncoder::new(plain, flate2::Compression::fast()))),
        ("zst", zstd::bulk::compress(plain, 1).unwrap()),
        ("xz", packed(liblzma::read::XzEncoder::new(plain, 0))),
        ("bz2", packed(bzip2::read::BzEncoder::new(plain, bzip2::Compression::fast()))),
        ("lz4", lzkit::raw::compress(plain, lzkit::raw::Format::lz4(), 1).unwrap()),
    ]
}

#[test]
fn a_folder_is_readable_before_and_after_it_is_converted_with_its_modes_and_times() {
    let (place, twice) = (Place::new(), sample().repeat(2));
    place.ok(
        "mkdir d && cat a a > d/plain && lzkit --format-version 2 --seekable -o d/old.lzk d/plain",
    );
    for (ending, stream) in streams(&sample()) {
        place.write(format!("d/{ending}.{ending}"), &stream.repeat(2));
    }
    place.ok("chmod 640 d/* && touch -t 200102030405 d/* then");
    let before = place.path("d/plain").metadata().unwrap();
    assert!(
        place.ok("lzkitcat d/*") == twice.repeat(7) && place.ok("lzkit -dcr d") == twice.repeat(6)
    );
    place.warns("lzkit --recompress -r --rm d", "6 files of");
    assert_eq!(
        place.text("ls -A d"),
        "bz2.lzk\ngz.lzk\nlz4.lzk\nold.lzk\nplain\nxz.lzk\nzst.lzk\n"
    );
    assert!(place.ok("lzkitcat d/*") == twice.repeat(7));
    assert!(place.read("d/gz.lzk") == place.ok("lzkit -c d/plain"));
    assert!(place.read("d/old.lzk") == place.ok("lzkit -c --seekable d/plain"));
    for entry in place.path("d").read_dir().unwrap() {
        let now = entry.unwrap().metadata().unwrap();
        assert_eq!(
            (now.permissions(), now.modified().ok()),
            (before.permissions(), before.modified().ok())
        );
    }
    place.warns("lzkit --recompress -r --rm d", "old.lzk: is up to date");
    place.ok("lzkit --recompress --rm -f -1 d/gz.lzk");
    assert!(place.read("d/gz.lzk") == place.ok("lzkit -1c d/plain"));
}

#[test]
fn unpacking_a_folder_in_place_leaves_the_files_of_other_compressors() {
    let place = Place::new();
    place.ok("mkdir d");
    for (ending, stream) in streams(&sample()) {
        place.write(format!("d/{ending}.{ending}"), &stream);
    }
    place.ok("lzkit -qdr --rm d");
    assert_eq!(place.text("ls -A d"), "bz2.bz2\ngz.gz\nlz4\nxz.xz\nzst.zst\n");
    place.ok("truncate -s -1 d/gz.gz");
    place.fails("lzkit -qtr d", 1, "gz.gz");
}

#[test]
fn a_source_that_is_cut_damaged_or_followed_by_other_data_is_kept() {
    for (ending, stream) in streams(&sample()) {
        let (place, name) = (Place::new(), format!("x.{ending}"));
        let line = format!("lzkit --recompress --rm {name}");
        let mut damaged = stream.clone();
        damaged[if ending == "zst" { 8 } else { stream.len() / 2 }] ^= 0x55;
        for bad in [&stream[..stream.len() - 1], &[&stream[..], &stream[..6]].concat(), &damaged] {
            place.write(&name, bad);
            place.fails(&line, 1, &name);
            assert_eq!(place.names(), ["a", &name]);
        }
        place.write(&name, &[&stream[..], b"a signature"].concat());
        place.warns(&line, "11 bytes of other data");
        assert!(place.names() == ["a", &name, "x.lzk"] || place.names() == ["a", "x.lzk", &name]);
        place.write(&name, &[&stream[..], &[0; 512]].concat());
        assert!(place.ok(&format!("{line} -f && lzkit -dc x.lzk")) == sample());
        assert_eq!(place.names(), ["a", "x.lzk"]);
    }
}

#[test]
fn an_old_frame_is_replaced_only_if_nothing_is_lost() {
    let place = Place::new();
    let old = place.ok("lzkit -c --format-version 3 a");
    let noted = [&old[..], &lzkit::skippable_frame(1, b"a note")].concat();
    let followed = [&old[..], b"text"].concat();
    for (stream, words) in
        [(&noted[..], "skippable"), (&old[..old.len() - 1], "--recover"), (&followed, "trailing")]
    {
        place.write("x.lzk", stream);
        place.fails("lzkit --recompress --rm x.lzk", 1, words);
        assert!(place.read("x.lzk") == stream && place.names() == ["a", "x.lzk"]);
    }
    place.fails("lzkit --recompress --rm -cf a", 1, "not lzkit data");
}

#[test]
fn names_pipes_and_limits_are_as_for_frames() {
    let place = Place::new();
    let [(_, gzip), (_, zstd), ..] = streams(&sample());
    place.write("x.tgz", &gzip);
    place.ok("lzkit -d x.tgz && lzkit --recompress x.tgz");
    assert!(place.read("x.tar") == sample() && place.ok("lzkit -dc x.tar.lzk") == sample());
    // As pzstd writes it.
    place.write("z", &[&b"\x50\x2A\x4D\x18\x04\0\0\0size"[..], &zstd].concat().repeat(2));
    assert!(place.ok("cat z | lzkit --recompress | lzkit -d") == sample().repeat(2));
    place.fails("lzkit -t --max-output 1K z", 1, "raise --max-output");
    place.write("big.xz", &packed(liblzma::read::XzEncoder::new(&b"a large dictionary"[..], 7)));
    place.fails("lzkit -t -M 16M big.xz", 1, "raise --memory");
    for line in ["lzkit z", "lzkit -c x.tgz", "lzkit < x.tar.lzk"] {
        place.warns(line, "--recompress");
    }
    place.ok("mkdir d && cp x.tgz d && lzkit -dr --rm d && test -f d/x.tgz");
}
