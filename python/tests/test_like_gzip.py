"""One body of tests, run against `gzip.open` and `lzkit.open`."""

import functools
import gzip
import io
import os
import random
import tarfile
import threading
from pathlib import Path

import pytest

import lzkit

OPENERS = {
    "gzip": functools.partial(gzip.open, compresslevel=1),
    "lzkit": functools.partial(lzkit.open, compresslevel=3, segment_size=100_000),
    "lzkit-indexed": functools.partial(lzkit.open, seekable=True, segment_size=100_000),
    "lzkit-threads": functools.partial(lzkit.open, threads=2, segment_size=100_000),
    "lzkit-lz4": functools.partial(lzkit.open, format="lz4:block=64K"),
}


@pytest.fixture(params=OPENERS)
def opener(request):
    return OPENERS[request.param]


@pytest.fixture
def stored(opener, table):
    with opener("table", "wb") as file:
        file.write(table)
    return "table"


def read(opener, source):
    with opener(source) as file:
        return file.read()


@pytest.mark.parametrize("name", ["a", b"a", Path("a")], ids=repr)
def test_paths(opener, name):
    with opener(name, "w") as file:
        assert file.write(b"content") == 7
    assert file.closed
    with opener(name, "r") as file:
        assert (file.read(), file.read(), file.name) == (b"content", b"", os.fspath(name))
        assert os.fstat(file.fileno()).st_size == os.path.getsize(name)


def test_a_file_object_stays_open_and_is_used_from_where_it_stands(opener):
    inner = io.BytesIO()
    inner.write(b"prefix")
    with opener(inner, "wb") as file:
        file.write(b"content")
    inner.seek(6)
    with opener(inner) as file:
        assert file.read() == b"content"
    assert not inner.closed


def test_append_and_exclusive(opener):
    for mode, part in (("x", b"one "), ("ab", b""), ("a", b"two")):
        with opener("a", mode) as file:
            file.write(part)
    with pytest.raises(FileExistsError):
        opener("a", "xb")
    with opener("a") as file:
        assert (file.seek(2), file.read()) == (2, b"e two")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-8-sig", "latin-1"])
def test_text(opener, encoding):
    with opener("a", "wt", encoding=encoding, newline="\r\n") as file:
        print("Köln", "Oslo", sep="\n", file=file)
    assert read(opener, "a") == "Köln\r\nOslo\r\n".encode(encoding)
    with opener("a", "rt", encoding=encoding) as file:
        assert file.readline() == "Köln\n"
        place = file.tell()
        assert list(file) == ["Oslo\n"]
        file.seek(place)
        assert file.read() == "Oslo\n"


def test_text_errors(opener):
    with opener("a", "wb") as file:
        file.write(b"\xff\r\n")
    with opener("a", "rt", encoding="utf-8", errors="replace", newline="") as file:
        assert file.read() == "\ufffd\r\n"


def test_wrong_arguments(opener):
    for mode, extra in (("q", {}), ("rbt", {}), ("wb", {"encoding": "utf-8"})):
        with pytest.raises(ValueError):
            opener("a", mode, **extra)
    with pytest.raises(TypeError):
        opener(3.5)
    with pytest.raises(FileNotFoundError):
        opener("a")


def test_lines(opener, stored, table):
    with opener(stored) as file:
        assert file.readline(3) == b"id,"
        assert file.peek(1).startswith(b"c")
        assert list(file) == table[3:].splitlines(keepends=True)


def test_readinto(opener, stored, table):
    with opener(stored) as file:
        for size in (0, 10, 700_000):
            buffer, start = bytearray(size), file.tell()
            assert file.readinto(buffer) == size
            assert buffer == table[start : start + size]


def test_seeks(opener, stored, table):
    pick = random.Random(4)
    with opener(stored) as file:
        for _ in range(12):
            place, size = pick.randrange(len(table)), pick.choice([1, 5000, 400_000])
            assert file.seek(place) == place
            assert file.read(size) == table[place : place + size]
        assert file.seek(-10, io.SEEK_END) == len(table) - 10
        assert file.seek(-1_000_000, io.SEEK_CUR) == len(table) - 1_000_010
        assert file.read(4) == table[-1_000_010:][:4]
        assert (file.seek(len(table) + 5), file.read()) == (len(table), b"")
        assert (file.seek(-5), file.read(2)) == (0, b"id")


def test_a_writer_seeks_forwards_only(opener):
    with opener("a", "wb") as file:
        file.write(b"a")
        file.seek(3)
        file.writelines([b"b", memoryview(b"cd").cast("H")])
        assert file.tell() == 6
        with pytest.raises(OSError):
            file.seek(0)
    assert read(opener, "a") == b"a\0\0bcd"


def test_the_wrong_direction_and_a_closed_file(opener, stored):
    with opener(stored) as reader, opener("a", "wb") as writer:
        assert (reader.readable(), reader.writable()) == (True, False)
        with pytest.raises(OSError):
            reader.write(b"x")
        with pytest.raises(OSError):
            writer.read()
    for use in (reader.read, reader.readline, lambda: writer.write(b"x"), writer.flush):
        with pytest.raises(ValueError):
            use()
    writer.close()


def test_what_is_flushed_can_be_read(opener):
    with opener("a", "wt") as writer:
        writer.write("first\n")
        writer.flush()
        with opener("a") as reader:
            assert reader.readline() == b"first\n"
            with pytest.raises(EOFError):
                reader.read()


def test_a_writer_that_is_dropped_is_finished(opener):
    opener("a", "wt").write("kept")
    assert read(opener, "a") == b"kept"


def test_a_pipe(opener, stored, table):
    output, entrance = os.pipe()

    def feed():
        with open(entrance, "wb") as file:
            file.write(Path(stored).read_bytes())

    threading.Thread(target=feed).start()
    with open(output, "rb") as pipe, opener(pipe) as file:
        file.seek(1_000_000)
        assert file.read() == table[1_000_000:]


def test_a_cut_file_and_a_damaged_one(opener, stored):
    packed = Path(stored).read_bytes()
    with pytest.raises(EOFError):
        read(opener, io.BytesIO(packed[:-3]))
    with pytest.raises(OSError):
        read(opener, io.BytesIO(packed[:-1] + bytes([packed[-1] ^ 1])))


def test_tarfile(opener, table):
    Path("member").write_bytes(table)
    with opener("a", "wb") as file, tarfile.open(fileobj=file, mode="w") as archive:
        archive.add("member")
    with opener("a") as file, tarfile.open(fileobj=file, mode="r:") as archive:
        assert archive.extractfile("member").read() == table
