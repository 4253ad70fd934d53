use serde_json::{Value, json};

use crate::Place;

fn objects(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn list_describes_each_frame_of_a_file_or_a_pipe() {
    let place = Place::new();
    place.ok(
        "lzkit -c --codec lzss --filter mtf --seekable a > 'x\".lzk' && lzkit -c a >> 'x\".lzk'",
    );
    let frames = objects(&place.text("lzkit -l --json x*"));
    assert_eq!(
        [&frames[0]["file"], &frames[0]["filters"], &frames[0]["window"], &frames[1]["codec"]],
        [&json!("x\".lzk"), &json!(["mtf"]), &json!(2048), &json!("lz77")]
    );
    assert_eq!(
        frames.iter().map(|frame| frame["compressed_size"].as_u64().unwrap()).sum::<u64>(),
        place.read("x\".lzk").len() as u64
    );
    assert_eq!(place.text("cat x* | lzkit -l").matches(" 300000 ").count(), 2);
    place.fails("head -c 5000 x* | lzkit -l", 1, "input ends at offset 5000");
}

#[test]
fn compare_covers_every_codec_and_the_peers() {
    let place = Place::new();
    let rows = objects(&place.text("head -c 20000 a > b && lzkit --compare --json -1 b"));
    let (own, peers) = rows.split_at(lzkit::Codec::ALL.len() + 1);
    assert_eq!(peers.iter().map(|row| &row["codec"]).collect::<Vec<_>>(), ["gzip", "zstd", "xz"]);
    let zstd_len = zstd::bulk::compress(&place.read("b"), 3).unwrap().len();
    assert_eq!(peers[1]["compressed_size"], zstd_len);
    let share = 100.0 * place.ok("lzkit -c b").len() as f64 / zstd_len as f64;
    assert!(place.text("lzkit --compare b").contains(&format!("{share:.1}% of zstd's")));
    for row in own {
        let flag = if row["codec"] == "lz4" { "--format" } else { "--codec" };
        let packed = place.ok(&format!("lzkit -1 -c {flag} {} b", row["codec"]));
        assert_eq!(row["compressed_size"], packed.len());
    }
}

#[test]
fn parse_counts_the_worked_examples() {
    let place = Place::new();
    place.write("w", b"abcdabcdcdab");
    for (flags, length, phrases) in [
        ("lz77", 12, 6),
        ("lzrr", 12, 7),
        ("lz77 --reverse", 12, 7),
        ("lzor", 12, 7),
        ("lz77 --positions even", 6, 4),
        ("lzrr --positions odd", 6, 5),
        ("lz78", 12, 8),
        ("lz77-triples --window 3", 12, 10),
    ] {
        let report = &objects(&place.text(&format!("lzkit --json --parse {flags} w")))[0];
        let expected = [json!(flags.split(' ').next()), json!(length), json!(phrases)];
        assert_eq!(
            ["algorithm", "length", "phrases"].map(|key| report[key].clone()),
            expected,
            "{flags}"
        );
    }
    assert!(place.text("lzkit --parse lzrr --show w").contains("[10,2]"));
    place.fails("truncate -s 2G huge && lzkit --parse lz77 huge", 1, "the limit is 2147483647");
}

#[test]
fn text_stays_text_in_a_picture_and_on_a_terminal() {
    let place = Place::new();
    place.write("w", b"<script>&<script>\x1B[2J\xFF]]>");
    assert!(!place.text("lzkit --parse lzrr --show --svg w.svg w").contains('\x1B'));
    let svg = String::from_utf8(place.read("w.svg")).unwrap();
    assert!(
        svg.contains("&#60;")
            && !svg.contains("><<")
            && !svg.contains('\x1B')
            && svg.contains("<path")
    );
    place.fails("lzkit --parse lzrr --svg long.svg a", 1, "up to 256 bytes");

    place.write("e\x1B[2J", b"");
    for (line, status) in [("lzkit e*", 0), ("lzkit -d e*J", 1), ("lzkit --codec e*J a", 2)] {
        assert!(!place.run(line, status).stderr.contains(&0x1B), "{line}");
    }
}
