"""Where `lzkit.open` promises more than `gzip.open`."""

import io
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import lzkit


@pytest.mark.parametrize("format", ["lzk", "lz4"])
@pytest.mark.parametrize(("mode", "line"), [("wb", b"kept\n"), ("wt", "kept\n")])
def test_a_writer_left_by_an_exception_does_not_look_complete(mode, line, format):
    with pytest.raises(KeyError), lzkit.open("a", mode, format=format) as file:
        file.write(line)
        raise KeyError
    assert file.closed
    with lzkit.open("a") as file:
        assert file.readline() == b"kept\n"
        with pytest.raises(EOFError):
            file.read()


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_nor_does_one_that_had_nothing_to_write(error):
    with pytest.raises(error), lzkit.open("a", "wb"):
        raise error
    with pytest.raises(EOFError):
        lzkit.decompress(Path("a").read_bytes())


@pytest.mark.parametrize("ending", ["del cycle; gc.collect(); gc.collect(); os._exit(0)", "pass"])
@pytest.mark.parametrize(
    "writing", ["'wb'); cycle[0].write(b'kept')", "'wt'); cycle[0].write('kept')"]
)
def test_a_writer_that_is_forgotten_in_a_cycle_loses_nothing(writing, ending):
    opening = "import gc, lzkit, os; cycle = [0, 0]; cycle[1] = cycle; cycle[0] = lzkit.open('a', "
    subprocess.run([sys.executable, "-c", f"{opening}{writing}; {ending}"], check=True)
    assert lzkit.decompress(Path("a").read_bytes()) == b"kept"


def test_a_file_has_the_bytes_of_compress(table):
    for data in (b"short", table):
        with lzkit.open("a", "wt", encoding="utf-8") as file:
            file.write(data.decode())
        assert Path("a").read_bytes() == lzkit.compress(data)


@pytest.mark.parametrize("wrong", [{"level": 99}, {"encoding": "no-such"}, {"levle": 1}], ids=str)
def test_a_wrong_setting_empties_no_file(wrong):
    Path("a").write_bytes(b"precious")
    with pytest.raises((ValueError, LookupError, TypeError)):
        lzkit.open("a", "wt", **wrong)
    assert Path("a").read_bytes() == b"precious"


class Trickle(io.RawIOBase):
    """Moves three bytes at a time, and fails once at the call that it is told to."""

    def __init__(self, data=b"", failing_call=None):
        self.inner, self.calls, self.failing_call = io.BytesIO(data), 0, failing_call

    def count(self):
        self.calls += 1
        if self.calls == self.failing_call:
            raise ConnectionResetError("from the file")

    def write(self, data):
        self.count()
        return self.inner.write(data[:3])

    def readinto(self, buffer):
        self.count()
        return self.inner.readinto(memoryview(buffer)[:3])


@pytest.mark.parametrize("format", ["lzk", "lz4"])
def test_short_reads_and_writes(table, format):
    sink = Trickle()
    with lzkit.open(sink, "wb", format=format) as file:
        file.write(table[:5000])
    assert lzkit.open(Trickle(sink.inner.getvalue())).read() == table[:5000]


def test_after_a_failed_write_the_file_never_becomes_complete():
    sink = Trickle(failing_call=3)
    file = lzkit.open(sink, "wb")
    file.write(b"some content")
    with pytest.raises(ConnectionResetError, match="from the file"):
        file.flush()
    with pytest.raises(OSError, match="incomplete"):
        file.close()
    assert file.closed
    assert sink.calls == 3


@pytest.mark.parametrize("failing_call", [1, 2, 5])
def test_a_failed_read_can_be_tried_again(failing_call):
    file = lzkit.open(Trickle(lzkit.compress(b"some content"), failing_call))
    with pytest.raises(ConnectionResetError, match="from the file"):
        file.read(12)
    assert file.read(12) == b"some content"


def test_a_flushed_line_crosses_a_pipe_that_stays_open():
    output, entrance = os.pipe()
    with open(output, "rb") as source, open(entrance, "wb") as sink:
        reader = lzkit.open(source, "rt")
        with lzkit.open(sink, "wt") as writer:
            for line in ("first\n", "second\n"):
                writer.write(line)
                writer.flush()
                assert reader.readline() == line


def test_threads_share_a_writer():
    def write(name):
        for n in range(3000):
            file.write(b"%d %d\n" % (name, n))
            if n % 100 == 0:
                file.flush()

    with lzkit.open("a", "wb") as file:
        threads = [threading.Thread(target=write, args=(name,)) for name in range(4)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    with lzkit.open("a") as file:
        assert sorted(file) == sorted(b"%d %d\n" % (t, n) for t in range(4) for n in range(3000))


def test_the_output_limit_holds_for_a_file(table):
    with pytest.raises(lzkit.DecodeError, match="limit"):
        lzkit.open(io.BytesIO(lzkit.compress(table)), max_output=1000).read()
