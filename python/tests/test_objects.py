"""The classes `Reader` and `Writer`: their methods, threads, the collector and odd sources."""

import gc
import io
import mmap
import os
import random
import threading
import weakref
from pathlib import Path

import pytest

import lzkit


@pytest.fixture
def packed(table):
    return lzkit.compress(table, segment_size=300_000)


def test_they_have_the_methods_of_the_buffered_classes(packed):
    files = {
        io.BufferedReader: lzkit.open(io.BytesIO(packed)),
        io.BufferedWriter: lzkit.open("a", "wb"),
    }
    for plain, file in files.items():
        assert {name for name in dir(plain) if not name.startswith("_")} <= set(dir(file))
        assert iter(file) is file


@pytest.mark.parametrize("seed", range(4))
def test_any_calls_give_what_the_plain_bytes_give(table, packed, seed):
    pick, file, model = random.Random(seed), lzkit.open(io.BytesIO(packed)), io.BytesIO(table)

    def into(file, size):
        buffer = bytearray(size)
        return buffer[: file.readinto(buffer)]

    for _ in range(400):
        size, place = pick.choice([0, 1, 7, 5000, 131_072, 400_000]), pick.randrange(len(table))
        near = min(max(model.tell() + pick.randrange(-3000, 3000), 0), len(table))
        call = pick.choice(
            [
                lambda file: file.read(size),  # noqa: B023
                lambda file: file.readline(size),  # noqa: B023
                lambda file: into(file, size),  # noqa: B023
                lambda file: file.seek(place),  # noqa: B023
                lambda file: file.seek(near),  # noqa: B023
                lambda file: next(file, None),
                lambda file: file.readline(),
            ]
        )
        assert (call(file), file.tell()) == (call(model), model.tell())
        if pick.random() < 0.2:
            assert table.startswith(file.peek(), model.tell())
            piece = file.read1(size)
            assert piece == model.read(len(piece))


def test_lines_of_any_length():
    lines = [b"x" * length + b"\n" for length in (0, 131_070, 1, 131_072, 900_000)] + [b"last"]
    packed = lzkit.compress(b"".join(lines))
    assert list(lzkit.open(io.BytesIO(packed))) == lines
    assert lzkit.open(io.BytesIO(packed)).readlines(5) == lines[:2]


def test_detach_gives_the_raw_stream(packed, table):
    file = lzkit.open(io.BytesIO(packed))
    file.read(5)
    assert file.detach().read() == table[5:]
    with pytest.raises(ValueError, match="detached"):
        file.read(1)
    text = lzkit.open("a", "wt")
    text.write("one")
    raw = text.detach().detach()
    raw.write(b" two")
    del text, raw
    assert lzkit.open("a").read() == b"one two"


class Failing(io.BytesIO):
    failures = 0

    def read1(self, size):
        if self.tell() > 100_000 and not self.failures:
            self.failures += 1
            raise TimeoutError
        return super().read1(size)


@pytest.mark.parametrize(
    "read", [lambda file: file.read(), lambda file: file.readinto(bytearray(10**7))]
)
def test_a_read_that_fails_has_taken_nothing(packed, table, read):
    file = lzkit.open(Failing(packed))
    with pytest.raises(TimeoutError):
        read(file)
    assert (file.tell(), file.read()) == (0, table)


def test_an_error_stays_and_names_the_file(packed):
    Path("cut.lzk").write_bytes(packed[:-9999])
    lines = iter(lzkit.open("cut.lzk"))
    for _ in range(2):
        with pytest.raises(EOFError, match=r"cut\.lzk"):
            list(lines)


def test_a_source_may_return_the_buffer_that_is_being_filled(packed, table):
    buffer = bytearray(len(table))

    class Aliasing:
        inner = io.BytesIO(packed)

        def read(self, size):
            data = self.inner.read(size)
            buffer[len(buffer) - len(data) :] = data
            return memoryview(buffer)[len(buffer) - len(data) :]

    assert lzkit.open(Aliasing()).readinto(buffer) == len(table)
    assert buffer == table


def test_threads_share_a_reader_line_by_line(packed, table):
    file, lines, places = lzkit.open(io.BytesIO(packed)), [], []
    threads = [threading.Thread(target=lambda: lines.extend([*file])) for _ in range(3)]
    for thread in threads:
        thread.start()
    while any(thread.is_alive() for thread in threads):
        places.append(file.tell())
    assert sorted(lines) == sorted(table.splitlines(keepends=True))
    assert places == sorted(places)


@pytest.mark.parametrize("mode", ["rb", "rt", "wb", "wt"])
def test_a_cycle_through_the_file_below_is_collected(packed, mode):
    below = Failing(packed)
    below.above = lzkit.open(below, mode)
    if "r" in mode:
        below.above.read(1)
    gone = weakref.ref(below)
    del below
    gc.collect()
    assert gone() is None


def test_seeking_in_an_mmap(packed, table):
    Path("a").write_bytes(packed)
    with open("a", "rb") as below, mmap.mmap(below.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        file = lzkit.open(mapped)
        for place in (1_900_000, 5, 1_000_000):
            assert (file.seek(place), file.read(9)) == (place, table[place:][:9])


def test_seeking_forward_over_a_pipe(packed, table):
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[packed]).start()
    with lzkit.open("pipe") as file:
        for step in (0, 3, 131_060, 0, 500_000):
            place = file.tell() + step
            assert (file.seek(step, io.SEEK_CUR), file.read(9)) == (place, table[place:][:9])
        with pytest.raises(io.UnsupportedOperation):
            file.seek(0)
        assert file.read() == table[place + 9 :]


def test_appending_to_a_format_without_magic_bytes():
    for text in (b"one ", b"two"):
        with lzkit.open("a", "ab", format="lzs") as file:
            file.write(text)
    assert lzkit.decompress(Path("a").read_bytes(), format="lzs") == b"one two"


def test_appending_goes_on_in_the_format_of_the_file():
    Path("x.lz4").write_bytes(lzkit.compress(b"one ", format="lz4"))
    with lzkit.open("x.lz4", "ab") as file:
        file.write(b"two")
    assert lzkit.decompress(Path("x.lz4").read_bytes(), format="lz4") == b"one two"


@pytest.mark.parametrize(
    ("old", "settings"),
    [
        (b"plain text", {}),
        (b"plain text", {"format": "lzs"}),
        (b"\x1f\x8b\x08", {}),
        (lzkit.compress(b"one"), {"format": "lz4"}),
        (lzkit.compress(b"one", format="lz4"), {"format": "lzk"}),
        (lzkit.compress(b"one", format="z"), {"format": "z"}),
    ],
)
def test_appending_never_makes_a_mixture(old, settings):
    Path("a").write_bytes(old)
    with pytest.raises(OSError, match="cannot append"):
        lzkit.open("a", "at", **settings)
    assert Path("a").read_bytes() == old
