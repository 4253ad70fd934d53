//! Rules 43 and 44: a log while it is open.

use std::fs;
use std::io::{Cursor, ErrorKind, Write};
use std::sync::Arc;
use std::time::Duration;

use lzkit::{LogFile, Options};

use crate::{Place, add, lines, readable, wait_until};

#[test]
fn rule_43_an_idle_log_is_written_by_time_and_not_by_flush() {
    let place = Place::new();
    let mut patient = place.open();
    patient.write_all(b"one\n").and_then(|()| patient.flush()).unwrap();
    assert_eq!(place.bytes(), b"");
    patient.sync().unwrap();
    assert_eq!(readable(&place.path), b"one\n");
    drop(patient);
    let mut log =
        LogFile::append_with(&place.path, Options::default(), Duration::from_millis(20)).unwrap();
    for expected in [&b"one\ntwo\n"[..], b"one\ntwo\ntwo\n"] {
        log.write_all(b"two\n").unwrap();
        wait_until(|| readable(&place.path) == expected);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn rule_43_an_error_of_the_file_reaches_the_next_call_and_no_call_hangs() {
    let log = LogFile::append_with("/dev/full", Options::default(), Duration::ZERO).unwrap();
    (&log).write_all(b"a line\n").unwrap();
    wait_until(|| (&log).flush().is_err());
    // The backlog is bounded, so the writes cannot go on for ever.
    let errors = (0..8).filter_map(|_| (&log).write(&[0; 1 << 20]).err());
    assert!(errors.filter(|error| error.kind() == ErrorKind::StorageFull).count() >= 4);
    assert_eq!(log.finish().unwrap_err().kind(), ErrorKind::StorageFull);
}

#[test]
fn a_finished_log_takes_nothing_more_and_an_empty_one_is_readable() {
    let place = Place::new();
    let mut log = place.open();
    log.finish().and_then(|()| log.finish()).and_then(|()| log.flush()).unwrap();
    assert_eq!(log.write(b"late").unwrap_err().kind(), ErrorKind::InvalidInput);
    let empty = place.bytes();
    drop(place.open());
    assert_eq!((place.content(), place.bytes()), (vec![], empty));
}

#[test]
fn the_lines_of_many_threads_stay_whole_and_each_frame_ends_with_one() {
    let place = Place::new();
    let log = Arc::new(
        LogFile::append_with(
            &place.path,
            Options::default().level(1).unwrap(),
            Duration::from_millis(5),
        )
        .unwrap(),
    );
    std::thread::scope(|scope| {
        for thread in 0..4 {
            let log = Arc::clone(&log);
            scope.spawn(move || {
                (0..30_000).for_each(|number| writeln!(&*log, "{thread} {number:097}").unwrap())
            });
        }
    });
    log.finish().unwrap();
    let mut counts = [0; 4];
    for line in String::from_utf8(place.content()).unwrap().lines() {
        let (thread, number) = line.split_once(' ').unwrap();
        let count = &mut counts[thread.parse::<usize>().unwrap()];
        assert_eq!(number.parse(), Ok(std::mem::replace(count, *count + 1)));
    }
    assert_eq!(counts, [30_000; 4]);
    let frames = lzkit::inspect(Cursor::new(place.bytes())).unwrap();
    assert!(frames.len() == 3 && frames.iter().all(|frame| frame.content_size % 100 == 0));
}

#[test]
fn rule_44_a_renamed_log_is_ended_and_goes_on_at_its_path() {
    let place = Place::new();
    let (log, old) = (place.open(), place.path.with_extension("1"));
    add(&log, b"old\n");
    #[cfg(unix)]
    fs::set_permissions(&place.path, std::os::unix::fs::PermissionsExt::from_mode(0o600)).unwrap();
    fs::rename(&place.path, &old).unwrap();
    // Nothing has to be written for that.
    wait_until(|| lzkit::decompress(&fs::read(&old).unwrap()).is_ok_and(|text| text == b"old\n"));
    add(&log, b"new\n");
    assert_eq!(LogFile::append(&place.path).unwrap_err().kind(), ErrorKind::ResourceBusy);
    log.finish().unwrap();
    assert_eq!(place.content(), b"new\n");
    assert_eq!(place.path.metadata().unwrap().permissions(), old.metadata().unwrap().permissions());
}

#[test]
fn rule_44_a_log_that_is_emptied_at_any_moment_stays_readable() {
    let place = Place::new();
    let log = LogFile::append_with(&place.path, Options::default(), Duration::ZERO).unwrap();
    let file = fs::File::options().write(true).open(&place.path).unwrap();
    for round in 0..200 {
        let text = lines(20 * round..20 * round + 20);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                text.split_inclusive(|&byte| byte == b'\n').for_each(|line| add(&log, line))
            });
            std::thread::sleep(Duration::from_micros(5 * round as u64));
            file.set_len(0).unwrap();
        });
        add(&log, b"last\n");
        let left = readable(&place.path);
        assert!(text.ends_with(left.strip_suffix(b"last\n").unwrap()), "{round}");
    }
    log.finish().unwrap();
    assert!(place.content().ends_with(b"last\n"));
}
