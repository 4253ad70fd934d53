"""Dask on a cluster of two worker processes, against the results on the plain file."""

import json
import os
import signal
from pathlib import Path

import dask.bag
import dask.dataframe
import pandas
import pytest
from distributed import Client, LocalCluster

import lzkit

BLOCK = 150_000


@pytest.fixture(scope="module")
def client():
    shape = {"n_workers": 2, "threads_per_worker": 1, "processes": True}
    with (
        LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0", **shape) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def files(table, tmp_path):
    """The plain files by their full names, each with a compressed one beside it."""
    Path("a.csv").write_bytes(table)
    pandas.read_csv("a.csv").head(20_000).to_json("a.jsonl", orient="records", lines=True)
    for name in ("a.csv", "a.jsonl"):
        packed = lzkit.compress(Path(name).read_bytes(), seekable=True, segment_size=100_000)
        Path(f"{name}.lzk").write_bytes(packed)
    return str(tmp_path / "a.csv"), str(tmp_path / "a.jsonl")


def test_one_csv_file_in_many_partitions(client, files):
    frame = dask.dataframe.read_csv("lzk://*.csv.lzk", blocksize=BLOCK)
    plain = dask.dataframe.read_csv(files[0], blocksize=BLOCK)
    assert frame.npartitions == plain.npartitions > 10
    assert frame.compute().equals(plain.compute())
    assert frame.map_partitions(lambda _: pandas.Series([os.getpid()])).compute().nunique() == 2


def test_lines_of_json(client, files):
    frame = dask.dataframe.read_json("lzk://a.jsonl.lzk", blocksize=BLOCK)
    assert frame.npartitions > 4
    assert frame.compute().equals(dask.dataframe.read_json(files[1], blocksize=BLOCK).compute())
    records = dask.bag.read_text("lzk://a.jsonl.lzk", blocksize=BLOCK).map(json.loads)
    assert records.pluck("id").compute() == list(range(20_000))


def test_a_file_for_each_partition(client, files, tmp_path):
    frame = dask.dataframe.read_csv(files[0], blocksize=BLOCK)
    frame.to_csv("lzk://out/*.csv.lzk", index=False)
    frame.to_csv(f"{tmp_path}/plain/*.csv", index=False)
    written = sorted(Path("out").iterdir())
    assert len(written) == frame.npartitions
    for path in written:
        assert lzkit.decompress(path.read_bytes()) == Path("plain", path.stem).read_bytes()


def test_damage_reaches_the_client_by_name(client, files):
    packed = bytearray(Path("a.csv.lzk").read_bytes())
    packed[len(packed) // 2] ^= 1
    Path("a.csv.lzk").write_bytes(packed)
    with pytest.raises(lzkit.DecodeError):
        dask.dataframe.read_csv("lzk://a.csv.lzk", blocksize=BLOCK).amount.sum().compute()


def test_a_worker_is_killed_in_the_middle(client, files, tmp_path):
    mark = tmp_path / "killed"

    def die_once(part):
        if (part["id"] == 55_000).any() and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return part

    frame = dask.dataframe.read_csv("lzk://a.csv.lzk", blocksize=BLOCK)
    sums = frame.map_partitions(die_once, meta=frame.head(0)).groupby("city").amount.sum().compute()
    assert mark.exists()
    assert sums.to_dict() == pandas.read_csv(files[0]).groupby("city").amount.sum().to_dict()
