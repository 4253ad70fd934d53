//! What `auto` makes of text at the edge of fields: logs with few digits, and JSON that has no rows.

use lzkit::{Filter, Options};

use crate::common::Random;

fn packed_len(plain: &str, options: &Options) -> usize {
    let frame = lzkit::compress(plain.as_bytes(), options);
    assert!(lzkit::decompress(&frame).unwrap() == plain.as_bytes());
    frame.len()
}

/// The sizes under `auto`, with fields, and with no filter.
fn sizes(plain: &str) -> [usize; 3] {
    let named = |filters| Options::default().filters(filters).unwrap();
    [Options::default(), named(&[Filter::Fields]), named(&[])]
        .map(|options| packed_len(plain, &options))
}

/// The word with that number.
fn word(number: usize) -> String {
    let mut random = Random(number as u64);
    (0..4 + random.below(7)).map(|_| char::from(b'a' + random.below(26) as u8)).collect()
}

fn assert_takes_fields(plain: &str) {
    let [auto, fields, none] = sizes(plain);
    assert!(auto <= fields + fields / 50 && auto < none - none / 10, "{auto} {fields} {none}");
}

#[test]
fn lines_with_few_digits_become_fields_if_they_start_alike_or_are_tags() {
    let forms: [fn(&str, &str, usize) -> String; 3] = [
        |verb, name, line| {
            format!("[INFO] {verb} the sources of org/example/{name} in step {line}\n")
        },
        |verb, name, line| {
            format!("\tat org.example.service.Handler.{verb}(org/example/{name}:{line})\n")
        },
        |verb, name, line| {
            format!(
                "  <compilation-{verb} source=\"org/example/{name}\">{line}</compilation-{verb}>\n"
            )
        },
    ];
    for form in forms {
        let mut random = Random(1);
        let line = |_| {
            let verb = random.pick(&["reading", "checking", "writing"]);
            form(verb, &word(random.below(200)), random.below(9))
        };
        assert_takes_fields(&(0..8000).map(line).collect::<String>());
    }
}

#[test]
fn json_may_have_literals_on_lines_of_their_own() {
    let mut random = Random(2);
    let record = |_| {
        let (name, flag) = (word(random.below(200)), random.pick(&["true", "false", "null"]));
        format!("{{\n \"name\": \"{name}\",\n \"flags\": [\n  {flag}\n ]\n}},\n")
    };
    assert_takes_fields(&(0..8000).map(record).collect::<String>());
}

#[test]
fn a_tree_whose_branches_come_again_is_no_larger_than_without_fields() {
    fn branch(random: &mut Random, depth: usize) -> String {
        if depth == 0 {
            return format!("{{\"weight\":{}}}", random.below(4));
        }
        let member = |_| format!("\"{}\":{}", word(random.below(300)), branch(random, depth - 1));
        format!("{{{}}}", (0..3).map(member).collect::<Vec<_>>().join(","))
    }
    let mut random = Random(3);
    let mut branches: Vec<_> = (0..1200).map(|_| branch(&mut random, 3)).collect();
    for _ in 0..1200 {
        branches.push(branches[random.below(1200)].clone());
    }
    let [auto, _, none] = sizes(&format!("[{}]", branches.join(",")));
    assert!(auto <= none + none / 50, "{auto} against {none}");
}

#[test]
fn a_table_that_comes_again_and_again_is_no_larger_than_without_fields() {
    for (seed, count, copies, dropped_one_in) in [(0, 150, 100, 300), (1, 300, 100, 1000)] {
        let mut random = Random(seed);
        let row = |_| {
            let [name, low, high, kind, x, y, z] =
                [9, 9, 50, 5, 3, 9, 9].map(|bound| random.below(bound));
            format!(
                "{},{low},{high},{},{x},{y},{z},in stock,general purpose\n",
                word(name),
                word(kind)
            )
        };
        let rows: Vec<_> = (0..count).map(row).collect();
        let copy = |number| {
            let kept = rows.iter().filter(|_| random.below(dropped_one_in) > 0);
            kept.fold(word(number) + "\n", |text, row| text + row)
        };
        let [auto, _, none] = sizes(&(0..copies).map(copy).collect::<String>());
        assert!(auto <= none + none / 50, "{seed}: {auto} against {none}");
    }
}

#[test]
fn a_schema_that_gains_nothing_from_fields_gains_from_long_keys() {
    let mut random = Random(5);
    let shape = |number| {
        let [member, kind, topic] = [3000, 200, 20].map(|bound| word(random.below(bound)));
        let options = format!("\"{topic}Options\": {{\n        \"documentation\": \"The {topic}\"");
        let member = format!("\"{member}\": {{\n      \"shape\": \"{kind}\",\n      {options}");
        let name = word(number);
        format!(
            "  \"{name}\": {{\n    \"type\": \"structure\",\n    {member}\n      }}\n    }}\n  }},\n"
        )
    };
    let [auto, _, none] = sizes(&(0..900).map(shape).collect::<String>());
    assert!(auto < none - none / 20, "{auto} against {none}");
}

#[test]
fn a_plus_does_not_cut_a_version_in_two() {
    let log = |sign: char| {
        let mut random = Random(6);
        let line = |second: usize| {
            let number = random.below(300);
            let (name, [major, minor]) = (word(number), [number % 7, number % 31]);
            format!(
                "10:{:02}:{:02} status installed {name}:x64 {major}.{minor}{sign}{}\n",
                second / 60 % 60,
                second % 60,
                word(number % 40)
            )
        };
        packed_len(&(0..5000).map(line).collect::<String>(), &Options::default())
    };
    let [plus, minus] = ['+', '-'].map(log);
    assert!(plus <= minus + minus / 50, "{plus} against {minus}");
}
