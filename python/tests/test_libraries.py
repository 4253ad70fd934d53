"""Real libraries that take file objects. None may mistake one of lzkit's for a plain file."""

import csv
import gzip
import io
import json
import pickle
import shutil
import tarfile
from pathlib import Path

import fsspec
import numpy
import pandas
import polars
import pyarrow
import pyarrow.csv
import pyarrow.parquet
import pytest

import lzkit


def through_fsspec(name, mode="rb", **options):
    return fsspec.filesystem("lzk").open(name, mode, **options)


# gzip shows what the libraries allow.
OPENERS = {
    "gzip": (gzip.open, gzip.decompress),
    "lzkit": (lzkit.open, lzkit.decompress),
    "lzk://": (through_fsspec, lzkit.decompress),
}


@pytest.fixture(params=OPENERS)
def opener(request):
    return OPENERS[request.param][0]


@pytest.fixture
def written(opener):
    """The content of the file `a`, decompressed without any file object."""
    decompress = next(decompress for one, decompress in OPENERS.values() if one is opener)
    return lambda: decompress(Path("a").read_bytes())


@pytest.fixture
def frame(table):
    return pandas.read_csv(io.BytesIO(table), nrows=20_000)


def store(opener, content):
    with opener("a", "wb") as file:
        file.write(content)


def text(mode):
    return {"encoding": "utf-8", "newline": ""} if "t" in mode else {}


@pytest.mark.parametrize("mode", ["rb", "wb", "rt", "wt"])
def test_no_layer_is_of_the_classes_of_plain_files(opener, mode):
    store(opener, b"")
    with opener("a", mode) as file:
        binary = getattr(file, "buffer", file)
        assert isinstance(binary, io.BufferedIOBase)
        assert not isinstance(binary, io.BufferedReader | io.BufferedWriter | io.BufferedRandom)


def test_numpy(opener, written):
    # Noise makes the compressed file long enough to be read as an array without an error.
    array = numpy.random.default_rng(1).random((300, 200))
    with opener("a", "wb") as file:
        numpy.save(file, array)
    assert numpy.array_equal(numpy.load(io.BytesIO(written())), array)
    with opener("a") as file:
        assert numpy.array_equal(numpy.load(file), array)
    for kind in "bt":
        with opener("a", f"w{kind}") as file:
            numpy.savetxt(file, array)
        with opener("a", f"r{kind}") as file:
            assert numpy.array_equal(numpy.loadtxt(file), array)


@pytest.mark.parametrize("kind", "bt")
def test_pandas(opener, written, frame, kind):
    with opener("a", f"w{kind}", **text(kind)) as file:
        frame.to_csv(file, index=False)
    assert written() == frame.to_csv(index=False).encode()
    with opener("a", f"r{kind}", **text(kind)) as file:
        assert pandas.read_csv(file).equals(frame)
    with opener("a", f"w{kind}", **text(kind)) as file:
        frame.to_json(file, orient="records", lines=True)
    with opener("a", f"r{kind}", **text(kind)) as file:
        assert pandas.read_json(file, lines=True).equals(frame)


@pytest.mark.parametrize("kind", "bt")
def test_polars(opener, written, table, kind):
    if (opener, kind) == (gzip.open, "t"):
        pytest.skip("Polars takes the descriptor of gzip's text files")
    frame = polars.read_csv(table)
    with opener("a", f"w{kind}", **text(kind)) as file:
        frame.write_csv(file)
    assert written() == table
    for read in (polars.read_csv, lambda file: polars.scan_csv(file).collect()):
        with opener("a", f"r{kind}", **text(kind)) as file:
            assert read(file).equals(frame)
    with opener("a", f"w{kind}", **text(kind)) as file:
        frame.write_ndjson(file)
    with opener("a", f"r{kind}", **text(kind)) as file:
        assert polars.read_ndjson(file).equals(frame)


def test_pyarrow(opener, written, table):
    arrow = pyarrow.csv.read_csv(io.BytesIO(table))
    with opener("a", "wb") as file:
        pyarrow.csv.write_csv(arrow, file)
    with opener("a") as file:
        assert pyarrow.csv.read_csv(file).equals(arrow)
    with opener("a", "wb") as file:
        pyarrow.parquet.write_table(arrow, file)
    assert written().startswith(b"PAR1")
    with opener("a") as file:
        assert pyarrow.parquet.read_table(file).equals(arrow)


@pytest.mark.parametrize(("writing", "reading"), [("w", "r"), ("w|", "r|")])
def test_tarfile(opener, table, writing, reading):
    Path("member").write_bytes(table)
    with opener("a", "wb") as file, tarfile.open(fileobj=file, mode=writing) as archive:
        archive.add("member")
    with opener("a") as file, tarfile.open(fileobj=file, mode=reading) as archive:
        assert archive.extractfile(archive.next()).read() == table


@pytest.mark.parametrize("protocol", [0, 2, 5])
def test_pickle(opener, protocol):
    values = [list(range(9999)), bytearray(range(256)) * 999, "end"]
    with opener("a", "wb") as file:
        for value in values:
            pickle.dump(value, file, protocol)
    with opener("a") as file:
        assert [pickle.load(file) for _ in values] == values


def test_csv_and_json(opener, written):
    rows = [[str(number), "two\nlines", "Köln"] for number in range(20_000)]
    with opener("a", "wt", **text("t")) as file:
        csv.writer(file).writerows(rows)
    with opener("a", "rt", **text("t")) as file:
        assert list(csv.reader(file)) == rows
    with opener("a", "wt", **text("t")) as file:
        json.dump(rows, file)
    with opener("a") as file:
        assert json.load(file) == json.loads(written()) == rows


def test_copyfileobj(opener, written, table):
    Path("plain").write_bytes(table)
    with open("plain", "rb") as plain, opener("a", "wb") as file:
        shutil.copyfileobj(plain, file)
    with opener("a") as file, open("copy", "wb") as copy:
        shutil.copyfileobj(file, copy)
    assert written() == Path("copy").read_bytes() == table
