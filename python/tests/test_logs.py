"""Appending after a crash, logging, the end of a growing file, and recovery."""

import errno
import io
import logging
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import fsspec
import pytest

import lzkit


def content(path="a"):
    return lzkit.decompress(Path(path).read_bytes())


def readable(path="a"):
    lines = []
    with lzkit.open(path) as file, pytest.raises(EOFError):
        while line := file.read1():
            lines.append(line)
    return b"".join(lines)


def unfinished(parts, path="a", **settings):
    with pytest.raises(KeyError), lzkit.open(path, "wb", **settings) as file:
        for part in parts:
            file.write(part)
            file.flush()
        raise KeyError
    return Path(path).read_bytes()


def test_appending_mends_a_file_that_is_cut_at_any_byte():
    whole = unfinished([b"one\n" * 9, b"two\n" * 9])
    for size in range(len(whole) + 1):
        Path("a").write_bytes(whole[:size])
        before = readable()
        with lzkit.open("a", "at") as file:
            file.write("three\n")
        assert content() == before + b"three\n"


@pytest.mark.parametrize("interval", [None, 600])
@pytest.mark.parametrize("ending", ["raise KeyError", "sys.exit(0)", "pass"])
def test_both_runs_are_there_however_the_first_has_ended(ending, interval):
    opening = f"lzkit.open('a', 'at', flush_interval={interval})"
    program = f"import lzkit, sys\nwith {opening} as file:\n file.write('one\\n')\n {ending}"
    subprocess.run([sys.executable, "-c", program], check=False, stderr=subprocess.DEVNULL)
    with lzkit.open("a", "ab") as file:
        file.write(b"two\n")
    assert content() == b"one\ntwo\n"


def test_an_idle_log_is_written_by_time_and_survives_a_kill():
    opening = "import lzkit, time; file = lzkit.open('a', 'at', flush_interval=0.02)"
    child = subprocess.Popen(
        [sys.executable, "-c", f"{opening}; file.write('one'); time.sleep(99)"]
    )
    try:
        deadline = time.monotonic() + 60
        while not (os.path.exists("a") and readable() == b"one"):
            assert time.monotonic() < deadline
        with pytest.raises(OSError, match="'a': cannot append: another writer"):
            lzkit.open("a", "ab")
    finally:
        child.send_signal(signal.SIGKILL)
        child.wait()
    lzkit.open("a", "ab").close()
    assert content() == b"one"


def test_a_log_that_is_never_closed_is_written_at_exit():
    program = """if True:
        import ctypes, logging, lzkit
        stream = lzkit.open('a', 'at', flush_interval=600)
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(stream))
        logging.basicConfig(stream=stream, format='%(message)s')
        logging.error('last words')
    """
    subprocess.run([sys.executable, "-c", program], check=True)
    assert readable() == b"last words\n"


def test_logging_costs_no_size_with_an_interval_and_a_flush_counts_without(table):
    logger = logging.Logger("test")
    with lzkit.open("a", "at", encoding="utf-8", flush_interval=600) as stream:
        logger.addHandler(logging.StreamHandler(stream))
        for line in table.decode().splitlines()[:20_000]:
            logger.error(line)
    assert table.startswith(content()) and content().count(b"\n") == 20_000
    assert os.path.getsize("a") <= 1.05 * len(lzkit.compress(content()))
    with lzkit.open("b", "ab") as file:
        file.write(b"now")
        file.flush()
        assert readable("b") == b"now"
        os.fsync(file.fileno())
        os.rename("b", "b.1")
        file.write(b"later")
    assert (content("b.1"), content("b")) == (b"now", b"later")


def test_what_a_log_refuses():
    for target, mode, more in [
        (io.BytesIO(), "a", {}),
        ("a", "w", {}),
        ("a", "a", {"format": "lz4"}),
    ]:
        with pytest.raises(ValueError, match="flush_interval"):
            lzkit.open(target, mode, flush_interval=1, **more)
    for interval in (-1, float("nan")):
        with pytest.raises(ValueError, match="flush_interval"):
            lzkit.open("a", "a", flush_interval=interval)
    assert not os.path.exists("a")
    with pytest.raises(FileNotFoundError) as caught:
        lzkit.open("no/such", "a")
    assert caught.value.filename == "no/such"
    torn = unfinished([b"one"], "a.lzk")
    with pytest.raises(OSError, match="cannot append to a torn file"):
        fsspec.filesystem("lzk").open("a.lzk", "ab")
    assert Path("a.lzk").read_bytes() == torn


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_an_error_of_the_disk_reaches_the_caller():
    file = lzkit.open("/dev/full", "ab", flush_interval=600)
    file.write(b"a line\n")
    with pytest.raises(OSError, match="space") as caught:
        file.close()
    assert file.closed and caught.value.errno == errno.ENOSPC


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_child_of_fork_is_refused_and_harms_nothing():
    with lzkit.open("a", "ab", flush_interval=600) as file:
        file.write(b"parent")
        if not (child := os.fork()):
            try:
                file.raw.write(b"child")
            except OSError:
                file.raw.close()
                os._exit(0)
            os._exit(1)
        assert os.waitpid(child, 0)[1] == 0
    assert content() == b"parent"


def test_the_end_of_a_file_that_is_being_written(table):
    with lzkit.open("a", "ab") as log, lzkit.open("a") as file:
        log.write(table)
        log.flush()
        assert file.seek(-100, io.SEEK_END) == len(table) - 100
        assert (file.read(), file.read()) == (table[-100:], b"")
        log.write(b"more")
        log.flush()
        assert file.read() == b"more"
        file.seek(file.seek(0, io.SEEK_END) - 9)
        assert file.read() == table[-5:] + b"more"
        file.seek(0)
        with pytest.raises(EOFError):
            file.read()
    Path("b").write_bytes(unfinished([b"whole", b"cut short"], "b")[:-1])
    with lzkit.open("b") as file:
        assert (file.seek(-99, io.SEEK_END), file.read()) == (0, b"whole")


def test_recovery_gives_what_is_left_and_names_each_gap():
    torn = unfinished([b"one\n", b"lost\n"])[:-2]
    Path("a").write_bytes(torn + torn + lzkit.compress(b"two\n"))
    warning = pytest.warns(lzkit.GapWarning, match="'a': a gap after")
    with warning as caught, lzkit.open("a", "rt", recover=True) as file:
        assert list(file) == ["one\n", "one\n", "two\n"]
        file.seek(0)
        assert file.read() == "one\none\ntwo\n"
    assert len(caught) == 2
    assert [(gap.position, gap.end) for gap in file.gaps] == [(4, len(torn)), (8, 2 * len(torn))]
    with pytest.warns(lzkit.GapWarning):
        assert lzkit.decompress(torn, recover=True) == b"one\n"
    with pytest.raises(lzkit.DecodeError):
        content()
