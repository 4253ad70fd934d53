"""The filesystem `lzk://`."""

import io
import os
import pickle
import random
from pathlib import Path

import fsspec
import pandas
import pytest
from fsspec.utils import read_block

import lzkit

SEGMENT = 100_000


class Store(fsspec.AbstractFileSystem):
    """One file behind range requests, as in an object store. It records each of them."""

    cachable = False

    def __init__(self, data):
        super().__init__()
        self.data, self.requests = data, []

    def info(self, path, **options):
        return {"name": path, "size": len(self.data), "type": "file"}

    def cat_file(self, path, start=None, end=None, **options):
        self.requests.append(len(self.data[start:end]))
        return self.data[start:end]


@pytest.fixture
def lzk():
    return fsspec.filesystem("lzk", segment_size=SEGMENT)


@pytest.fixture
def memory():
    yield fsspec.filesystem("memory")
    fsspec.filesystem("memory").store.clear()


def test_ranges_and_plain_sizes(lzk, table):
    lzk.pipe_file("a.lzk", table)
    assert Path("a.lzk").read_bytes() == lzkit.compress(table, seekable=True, segment_size=SEGMENT)
    info = lzk.info("a.lzk")
    assert (info["size"], info["compressed_size"]) == (len(table), os.path.getsize("a.lzk"))
    for start, end in ((None, None), (5, 9), (-20, None), (300_000, -7), (len(table) + 9, None)):
        assert lzk.cat_file("a.lzk", start, end) == table[start:end]


@pytest.mark.parametrize(
    "settings", [{}, {"format_version": 1}, {"long_range": True}, {"codec": "lzs"}], ids=str
)
def test_frames_without_an_index(lzk, table, settings):
    Path("a.lzk").write_bytes(lzkit.compress(table, segment_size=SEGMENT, **settings) * 2)
    assert lzk.size("a.lzk") == 2 * len(table)
    assert lzk.cat_file("a.lzk", len(table) - 5, len(table) + 5) == table[-5:] + table[:5]


def test_appending_and_an_empty_file(lzk):
    lzk.touch("a.lzk")
    assert (lzk.size("a.lzk"), lzk.cat("a.lzk")) == (0, b"")
    for part in ("one ", "two"):
        with lzk.open("a.lzk", "at") as file:
            file.write(part)
    assert (lzk.size("a.lzk"), lzk.cat("a.lzk")) == (7, b"one two")


def test_listing_and_moving(lzk, tmp_path):
    lzk.makedirs("logs/old")
    lzk.pipe({"logs/a.lzk": b"a" * 500, "logs/part": b"b" * 600})
    Path("logs/cut.lzk").write_bytes(Path("logs/a.lzk").read_bytes()[:12])
    Path("logs/plain.txt").write_bytes(b"plain")
    sizes = {Path(i["name"]).name: i["size"] for i in lzk.ls("logs") if i["type"] == "file"}
    assert sizes == {"a.lzk": 500, "part": 600, "cut.lzk": None, "plain.txt": 5}
    assert lzk.glob("lzk://logs/*.lzk") == [f"{tmp_path}/logs/{n}.lzk" for n in ("a", "cut")]
    assert lzk.cat("logs/plain.txt") == b"plain"
    with pytest.raises(EOFError):
        lzk.size("logs/cut.lzk")
    lzk.cp("logs/a.lzk", "logs/b.lzk")
    lzk.mv("logs/b.lzk", "logs/old/c.lzk")
    lzk.get("logs/old/c.lzk", "fetched")
    assert Path("fetched").read_bytes() == b"a" * 500
    assert lzk.du("logs/old") == 500
    lzk.rm("logs", recursive=True)
    assert not lzk.exists("logs")


@pytest.mark.parametrize(
    "url", ["lzk://in/{}::memory://", "lzk://{}::memory://in", "lzk::memory://in/{}"]
)
def test_chaining(memory, url):
    for name in ("a.lzk", "b.lzk"):
        with fsspec.open(url.format(name), "wt") as file:
            file.write(name)
    assert lzkit.decompress(memory.cat("in/a.lzk")) == b"a.lzk"
    for urls in (url.format("*.lzk"), [url.format("a.lzk"), url.format("b.lzk")]):
        with pickle.loads(pickle.dumps(fsspec.open_files(urls))) as files:
            assert [file.read() for file in files] == [b"a.lzk", b"b.lzk"]


def test_over_a_cache_and_with_two_readers_at_once(memory, table):
    memory.pipe("a.lzk", lzkit.compress(table, segment_size=SEGMENT))
    for url in ("lzk::memory://a.lzk", "lzk::simplecache::memory://a.lzk"):
        with fsspec.open(url) as one, fsspec.open(url) as other:
            for start in range(0, len(table), 300_000):
                assert one.read(300_000) == other.read(300_000) == table[start : start + 300_000]


def test_a_pickled_file_is_found_from_another_folder(lzk, monkeypatch):
    lzk.pipe("a.lzk", b"content")
    pickled = pickle.dumps(fsspec.open_files(["lzk://a.lzk"])[0])
    monkeypatch.chdir("/")
    with pickle.loads(pickled) as file:
        assert file.read() == b"content"


@pytest.mark.parametrize("mode", ["wb", "wt"])
def test_a_file_left_by_an_exception_does_not_look_complete(lzk, mode):
    try:
        with fsspec.open("lzk://a.lzk", mode) as file:
            file.write(b"kept" if mode == "wb" else "kept")
            raise KeyError
    except KeyError:
        lzk.pipe("report.lzk", b"written while the exception is handled")
    with pytest.raises(EOFError):
        lzk.cat("a.lzk")
    assert lzk.cat("report.lzk").startswith(b"written")


def test_a_transaction(lzk):
    with lzk.transaction:
        lzk.pipe("a.lzk", b"content")
        assert not lzk.exists("a.lzk")
    assert lzk.cat("a.lzk") == b"content"


@pytest.mark.parametrize(
    ("start", "size", "segments"),
    [(0, 10, 1), (99_000, 10, 1), (750_000, 100, 1), (199_999, 2, 2), (1_050_000, 500_000, 6)],
)
def test_a_range_fetches_only_the_index_and_its_segments(start, size, segments):
    # Noise is stored as it is, so each segment has a known size.
    noise = random.Random(6).randbytes(30 * SEGMENT)
    store = Store(lzkit.compress(noise, seekable=True, segment_size=SEGMENT))
    lzk = fsspec.filesystem("lzk", fs=store)
    assert lzk.cat_file("a.lzk", start, start + size) == noise[start : start + size]
    assert size <= sum(store.requests) < segments * (SEGMENT + 100) + 8192
    assert len(store.requests) <= 3 + min(segments, 2)


def test_what_a_partition_of_dask_fetches():
    # The shape in the manual: 16 segments to a partition.
    segment = 256 * 1024
    text = random.Random(7).randbytes(64 * segment)
    store = Store(lzkit.compress(text, seekable=True, segment_size=segment))
    start, size = 20 * segment + 1000, 16 * segment
    with fsspec.filesystem("lzk", fs=store).open("a.lzk") as file:
        part = read_block(file, start, size, b"\n")
    assert part == read_block(io.BytesIO(text), start, size, b"\n")
    assert len(store.requests) == 6
    assert 7 * 64 < sum(store.requests) - 19 * segment < 7 * 64 + 8192


def test_pandas(memory, table):
    frame = pandas.read_csv(io.BytesIO(table))
    for url in ("lzk://a.lzk", "lzk://a.lzk::memory://"):
        frame.to_csv(url, index=False, storage_options={"level": 4})
        assert pandas.read_csv(url).equals(frame)
    assert lzkit.decompress(Path("a.lzk").read_bytes()) == table
    frame.to_json("lzk://b.lzk", orient="records", lines=True)
    assert pandas.read_json("lzk://b.lzk", lines=True).equals(frame)
