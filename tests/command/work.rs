//! The encoder's work is in proportion to its input. Valgrind counts the instructions, so a busy machine
//! changes nothing.

use crate::Place;
use crate::common::shapes;

const SHORT_LEN: usize = 64 << 10;
/// The long input is still one block of fields. Quadratic work would grow by this for each byte.
const FACTOR: usize = 12;

fn instructions(place: &Place, plain: &[u8]) -> f64 {
    place.write("input", plain);
    let counter = "valgrind --tool=cachegrind --cache-sim=no --cachegrind-out-file=counts";
    place.run(&format!("{counter} lzkit -T1 -f --filter fields input"), 0);
    let counts = String::from_utf8(place.read("counts")).unwrap();
    counts.lines().find_map(|line| line.strip_prefix("summary: ")).unwrap().parse().unwrap()
}

#[test]
#[ignore = "needs valgrind"]
fn work_for_fields_is_linear_on_awkward_input() {
    let awkward = [
        "one line",
        "a new key in each row",
        "a new template in each row",
        "deep nesting",
        "open quotes",
        "near copies",
        "messages",
    ];
    let place = Place::new();
    let idle = instructions(&place, b"1\n");
    let open_string: shapes::Shape = ("a string that never ends", |len, _| {
        let rows = b"{\"a\":\"b\"}\n".repeat(len / 20);
        [&rows[..], b"{\"a\":\"", &b"\\\"".repeat(len / 4)].concat()
    });
    let shapes = awkward.map(|name| *shapes::ALL.iter().find(|shape| shape.0 == name).unwrap());
    for (name, make) in shapes.into_iter().chain([open_string]) {
        let [short, long] = [SHORT_LEN, FACTOR * SHORT_LEN]
            .map(|len| (instructions(&place, &make(len, 1)) - idle) / len as f64);
        assert!(long < 2.0 * short, "{name}: {short:.0} for each byte, and then {long:.0}");
    }
}
