"""`compress`, `decompress` and dictionaries."""

import array
import ctypes
import mmap
import pickle
import random
import tracemalloc
from importlib import metadata

import lz4.frame
import numpy
import pytest

import lzkit


@pytest.mark.parametrize(
    "settings",
    [
        *({"level": level} for level in (1, 3, 9)),
        *({"codec": codec} for codec in ("lzss", "lzs", "lzs-sf", "lzrr", "lz78")),
        {"filters": ["split:2", "delta"]},
        {"filters": "fields", "seekable": True, "segment_size": 50_000, "threads": 2},
        {"long_range": True},
        {"format_version": 2},
        {"format": "lz4:content-size"},
        {"format": "z"},
    ],
    ids=str,
)
def test_round_trip(table, settings):
    for data in (b"", b"x", table[:200_000]):
        packed = lzkit.compress(data, **settings)
        assert lzkit.decompress(packed) == data
        assert lzkit.decompress(packed, threads=2) == data
    assert len(packed) < len(data)
    assert (packed == lzkit.compress(data)) == (settings == {"level": 3})


def test_a_table_becomes_fields_without_a_setting(table):
    assert len(lzkit.compress(table)) < 0.7 * len(lzkit.compress(table, filters="none"))


def test_frames_in_a_row_are_one_content():
    assert lzkit.decompress(lzkit.compress(b"one ") + lzkit.compress(b"two")) == b"one two"


def test_content_too_long_for_one_call():
    piece = bytes(range(256)) * 4096
    plain = lzkit.decompress(lzkit.compress(piece) * 260)
    assert len(plain) == 260 * len(piece)
    assert plain.count(piece) == 260


def test_lz4_crosses_with_the_c_library(table):
    assert lz4.frame.decompress(lzkit.compress(table, format="lz4")) == table
    assert lzkit.decompress(lz4.frame.compress(table)) == table
    with pytest.raises(lzkit.DecodeError):
        lzkit.decompress(lz4.frame.compress(table), format="lzk")


def test_a_format_without_magic_bytes_is_named():
    packed = lzkit.compress(b"tick tock tick", format="heatshrink:w=8,l=4")
    assert lzkit.decompress(packed, format="heatshrink:w=8,l=4") == b"tick tock tick"


def test_every_kind_of_buffer():
    grid = numpy.arange(600, dtype="<i4").reshape(20, 30)
    for data in (
        bytearray(b"abc"),
        memoryview(b"abcdef")[::2],
        array.array("d", [1.5, 2.5]),
        mmap.mmap(-1, 100),
        (ctypes.c_int * 3)(1, 2, 3),
        numpy.float64(2.5),
        grid,
        grid.T,
    ):
        assert lzkit.decompress(bytearray(lzkit.compress(data))) == memoryview(data).tobytes()
    with pytest.raises(TypeError):
        lzkit.compress("text")


def test_the_input_is_not_copied():
    data = numpy.zeros((1000, 1000))
    tracemalloc.start()
    lzkit.compress(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.nbytes / 100


@pytest.mark.parametrize(
    ("settings", "kind", "word"),
    [
        ({"level": 10}, ValueError, "level"),
        ({"level": -1}, ValueError, "level"),
        ({"level": "3"}, TypeError, "level"),
        ({"codec": "zip"}, ValueError, "codec"),
        ({"filters": "sharpen"}, ValueError, "filter"),
        ({"format": "lz4", "seekable": True}, ValueError, "lz4"),
        ({"format_version": 2, "filters": "fields"}, ValueError, "version 3"),
        ({"levle": 3}, TypeError, "levle"),
        ({"max_memory": 3}, TypeError, "max_memory"),
    ],
    ids=str,
)
def test_a_wrong_setting_is_named(settings, kind, word):
    with pytest.raises(kind, match=word):
        lzkit.compress(b"", **settings)


def test_limits(table):
    for packed in (lzkit.compress(table), lzkit.compress(table, format="lz4")):
        assert lzkit.decompress(packed, max_output=len(table)) == table
        with pytest.raises(lzkit.DecodeError, match="limit"):
            lzkit.decompress(packed, max_output=len(table) - 1)
        with pytest.raises(lzkit.DecodeError, match="memory"):
            lzkit.decompress(packed, max_memory=1000)


def test_every_cut_is_an_eof_error(table):
    packed = lzkit.compress(table[:3000], segment_size=1024, seekable=True)
    for end in range(len(packed)):
        with pytest.raises(EOFError):
            lzkit.decompress(packed[:end])


def test_damage_never_passes(table):
    packed, pick = lzkit.compress(table[:100_000], seekable=True), random.Random(2)
    for _ in range(300):
        damaged = bytearray(packed)
        damaged[pick.randrange(len(damaged))] ^= 1 << pick.randrange(8)
        with pytest.raises((lzkit.DecodeError, EOFError)):
            lzkit.decompress(damaged)


def test_the_error_names_the_cause_and_travels():
    damaged = bytearray(lzkit.compress(b"one bit is enough"))
    damaged[20] ^= 1
    with pytest.raises(OSError, match="checksum") as caught:
        lzkit.decompress(damaged)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy)) == (lzkit.DecodeError, str(caught.value))


def test_dictionaries():
    records = [b'{"user": %d, "action": "sign-in", "accepted": true}' % n for n in range(500)]
    dictionary = pickle.loads(pickle.dumps(lzkit.Dictionary.train(records, 4096)))
    packed = lzkit.compress(records[7], dictionary=dictionary)
    assert len(packed) < len(lzkit.compress(records[7]))
    assert lzkit.decompress(packed, dictionary=bytes(dictionary)) == records[7]
    with pytest.raises(lzkit.DecodeError, match=f"{dictionary.id:08x}"):
        lzkit.decompress(packed)


def test_patches():
    old = random.Random(3).randbytes(50_000)
    patch = lzkit.compress(old + b"more", patch_from=old)
    assert len(patch) < 100
    assert lzkit.decompress(patch, patch_from=old) == old + b"more"


def test_the_version_is_that_of_the_distribution():
    assert lzkit.__version__ == metadata.version("lzkit-python")
