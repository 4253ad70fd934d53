//! Foreign files as they are found.

use crate::{Place, sample};

#[test]
fn data_after_a_stream_is_reported_and_kept_and_padding_is_not() {
    for format in ["szdd", "complzss", "lz10", "arduino-ota"] {
        let place = Place::new();
        let (stream, line) = (
            place.ok(&format!("lzkit -c --format {format} a")),
            format!("lzkit -df --rm --format {format} -o out in"),
        );
        place.write("in", &[&stream[..], b"a kernel", &[0; 200_000]].concat());
        place.warns(
            &line,
            &format!("200008 bytes of other data follow the stream at offset {}", stream.len()),
        );
        assert!(place.names() == ["a", "in", "out"] && place.read("out") == sample());
        for padding in [&b"abc"[..], &[0; 512], &[0xFF; 200_000], &[0x1A; 100]] {
            place.write("in", &[&stream, padding].concat());
            place.ok(&line);
            assert_eq!(place.names(), ["a", "out"]);
        }
    }
}

#[test]
fn an_ota_file_is_found_by_its_length_and_crc() {
    let place = Place::new();
    place.ok("lzkit --format arduino-ota:magic=0x23410070 a");
    for line in ["lzkit -dc a.ota", "cat a.ota | lzkit -d", "lzkit -dc --format okumura-bits a.ota"]
    {
        assert!(place.ok(line) == sample(), "{line}");
    }
    place.fails(
        "printf x | dd of=a.ota bs=1 seek=9 conv=notrunc && lzkit -t a.ota",
        1,
        "unknown magic",
    );
}

#[test]
fn size_ends_a_stream_in_erased_flash() {
    let place = Place::new();
    place.write("flash", &[place.ok("lzkit -c --format heatshrink a"), vec![0xFF; 4096]].concat());
    assert!(place.ok("lzkit -dc --format heatshrink --size 300000 flash") == sample());
    place.fails("lzkit -dc --format z --size 5 flash", 2, "content size");
    place.fails("lzkit -c --format heatshrink --size 5 a", 2, "add -d");
}

#[test]
fn folders_take_the_usual_endings_and_say_what_they_pass_over() {
    let place = Place::new();
    place.ok("mkdir d && lzkit --format szdd -o d/SETUP.EX_ a && cp d/SETUP.EX_ 'd/OLD.DL$' && lzkit -o d/x.tlzk a");
    place.ok("lzkit --format z -o d/y.z a && cp d/y.z d/w.taz && lzkit --format lz10 -o d/v.lz a && cp a d/plain_");
    place.warns("lzkit -dr d", "passed over for their endings: 2");
    place.warns("lzkit -tr d", "5 files with");
    place.ok("lzkit -dr --format lz10 d");
    for name in ["SETUP.EX", "OLD.DL", "x.tar", "y", "w.tar", "v"] {
        assert!(place.read(format!("d/{name}")) == sample(), "{name}");
    }
}

#[test]
fn messages_say_what_to_do_next() {
    let place = Place::new();
    place.fails("lzkit --format heatshrink a && lzkit -d a.hs", 1, "--format heatshrink");
    place.write("b.gz", b"\x1F\x8B\x08 and so on");
    place.fails("lzkit -d b.gz", 1, "gzip data");
    place.write("STORED.TX_", b"KWAJ\x88\xF0\x27\xD1 and so on");
    place.fails("lzkit -dr .", 1, "KWAJ, which lzkit does not read");

    let mut frame = place.ok("lzkit -c --format-version 1 a");
    frame[19..40].fill(0xFF);
    place.write("damaged", &frame);
    place.fails("lzkit -t damaged", 1, "at offset 9: the block or header there is damaged");
}

#[test]
fn lz4_is_written_at_level_1_and_known_by_its_magic() {
    let (place, plain) = (Place::new(), crate::common::prose(200_000, 1));
    place.write("text", &plain);
    place.ok("lzkit --format lz4 --rm text && lzkit -t text.lz4 && lzkit -d text.lz4");
    let usual = lzkit::raw::compress(&plain, lzkit::raw::Format::lz4(), 1).unwrap();
    assert!(place.ok("cat text") == plain && place.ok("cat text.lz4") == usual);
    for list in ["lzkit -l text.lz4", "cat text.lz4 | lzkit -l"] {
        assert!(place.text(list).contains(" 200000 "));
    }
    let joined = "lzkit -9 -T2 -c --format lz4:block=64K,content-size text text | lzkit -d";
    assert!(place.ok(joined) == plain.repeat(2));
    place.fails("cat text | lzkit --format lz4:content-size", 1, "known beforehand");
}

#[test]
fn other_data_after_lz4_is_treated_as_after_any_foreign_stream() {
    let place = Place::new();
    let kernel = [&300_000_u32.to_le_bytes()[..], &[0x90; 400_000]].concat();
    for spec in ["lz4", "lz4:legacy"] {
        let stream = place.ok(&format!("lzkit -c --format {spec} a"));
        for other in [&[0][..], &[0; 3], &[0; 511], b"some text", &kernel[..99], &kernel] {
            place.write("b.lz4", &[&stream[..], other].concat());
            let message = String::from_utf8(place.run("lzkit -df --rm b.lz4", 0).stderr).unwrap();
            let is_data = other.iter().any(|&byte| byte != 0);
            assert!(place.read("b") == sample());
            assert_eq!(
                [message.contains("other data"), place.path("b.lz4").exists()],
                [is_data; 2]
            );
        }
    }
}

#[test]
fn other_containers_of_lz4_are_named() {
    let place = Place::new();
    for (start, name) in [(&b"mozLz40\0"[..], "mozLz4"), (b"LZ4Block", "lz4-java")] {
        place.write("b", &[start, &[7; 99]].concat());
        place.fails("lzkit -dc b", 1, name);
    }
}
