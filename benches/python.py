"""The Python package beside Rust, gzip and plain files, as tables in Markdown.

    python benches/python.py TABLE.csv FILE|FOLDER...

Buffers and lines are measured on the files of 1 MiB or more. Dask reads about 1 GB of rows that are
drawn from the table, which must be diamonds.csv or have its columns `cut` and `price`. It needs
`lzkit-python[dask]` and `zstandard`, and `cargo build --release` in this folder.
"""

import gzip
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import IO, Any

import dask.dataframe
import zstandard
from distributed import Client, LocalCluster

import lzkit

RUST = Path(__file__).parent / "target/release/for_python"
ROUNDS, DASK_ROUNDS = 21, 5
TABLE_SIZE = 10**9

Opener = Callable[..., IO[Any]]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def buffers(path: Path) -> list[float]:
    """Python's speed over Rust's, compressing and decompressing. Both run on the same core."""
    plain, cores = path.read_bytes(), os.sched_getaffinity(0)
    packed, rounds = lzkit.compress(plain), []
    os.sched_setaffinity(0, [min(cores)])
    with subprocess.Popen([RUST, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as rust:
        assert rust.stdin and rust.stdout
        for _ in range(ROUNDS):
            os.write(rust.stdin.fileno(), b"\n")
            encoding, decoding = map(float, rust.stdout.readline().split())
            encoding /= seconds(partial(lzkit.compress, plain))
            rounds.append((encoding, decoding / seconds(partial(lzkit.decompress, packed))))
    os.sched_setaffinity(0, cores)
    return [median(column) for column in zip(*rounds, strict=True)]


def lines(path: Path, work: Path) -> list[float]:
    """The speed of a loop over lines, over that of gzip.open: binary, and as text."""

    def read(opener: Opener, name: str, options: dict[str, str]) -> float:
        with opener(work / name, **options) as file:
            return seconds(lambda: deque(file, maxlen=0))

    (work / "a.gz").write_bytes(gzip.compress(path.read_bytes()))
    (work / "a.lzk").write_bytes(lzkit.compress(path.read_bytes()))
    return [
        median(read(gzip.open, "a.gz", how) / read(lzkit.open, "a.lzk", how) for _ in range(ROUNDS))
        for how in ({"mode": "rb"}, {"mode": "rt", "encoding": "utf-8"})
    ]


def write_tables(sample: Path, work: Path) -> dict[str, Path]:
    header, *rows = sample.read_bytes().splitlines(keepends=True)
    plain, pick = work / "table.csv", random.Random(1)
    with plain.open("wb") as file:
        file.write(header)
        while file.tell() < TABLE_SIZE:
            file.writelines(pick.choices(rows, k=100_000))
    openers: dict[str, Opener] = {
        "lzk": partial(lzkit.open, seekable=True),
        "gz": partial(gzip.open, compresslevel=6),
        "zst": zstandard.open,
    }
    for suffix, opener in openers.items():
        with plain.open("rb") as source, opener(f"{plain}.{suffix}", "wb") as sink:
            shutil.copyfileobj(source, sink)
    return {"csv": plain} | {suffix: Path(f"{plain}.{suffix}") for suffix in openers}


def peak_memory() -> int:
    """Since the last call, in bytes."""
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    Path("/proc/self/clear_refs").write_text("5")
    return int(peak) * 1024


def aggregate(client: Client, kind: str, path: Path) -> tuple[float, int, int, dict[str, int]]:
    client.run(peak_memory)
    start = time.perf_counter()
    url = f"lzk://{path}" if kind == "lzk" else str(path)
    blocksize = "64MB" if kind in ("csv", "lzk") else None
    frame = dask.dataframe.read_csv(url, blocksize=blocksize, assume_missing=True)
    sums = frame.groupby("cut").price.sum().compute().to_dict()
    spent = time.perf_counter() - start
    return spent, frame.npartitions, max(client.run(peak_memory).values()), sums


def cluster(sample: Path, work: Path) -> None:
    paths = write_tables(sample, work)
    runs: dict[str, list[tuple[float, int, int, dict[str, int]]]] = {kind: [] for kind in paths}
    shape = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": 0, "host": "127.0.0.1"}
    with (
        LocalCluster(dashboard_address="127.0.0.1:0", **shape) as workers,
        Client(workers) as client,
    ):
        # The files that cannot be split come last, since a worker keeps the memory that they take.
        for kinds in (["csv", "lzk"], ["gz", "zst"]):
            for kind in kinds * DASK_ROUNDS:
                runs[kind].append(aggregate(client, kind, paths[kind]))
    print("| File | MB | Partitions | Seconds | Over plain | A worker's peak, MB |")
    print("|---|--:|--:|--:|--:|--:|")
    for kind, path in paths.items():
        times, partitions, peaks, sums = zip(*runs[kind], strict=True)
        assert sums[0] == runs["csv"][0][3]
        over_plain = median(times) / median(run[0] for run in runs["csv"])
        print(
            f"| `.{kind}` | {path.stat().st_size / 1e6:.0f} | {partitions[0]} "
            f"| {median(times):.1f} | {over_plain:.2f} | {max(peaks) / 1e6:.0f} |"
        )


def main(table: Path, *places: Path) -> None:
    warnings.simplefilter("ignore")
    found = (path for place in places for path in [place, *sorted(place.rglob("*"))])
    paths = [path for path in found if path.is_file() and path.stat().st_size >= 1 << 20]
    names = ["`compress`, over Rust", "`decompress`, over Rust"]
    names += ["Binary lines, over `gzip.open`", "Text lines, over `gzip.open`"]
    with tempfile.TemporaryDirectory() as work:
        figures = [buffers(path) + lines(path, Path(work)) for path in paths]
        print(f"| Speed on {len(paths)} files | Mean | Range |\n|---|--:|--:|")
        for name, row in zip(names, zip(*figures, strict=True), strict=True):
            print(f"| {name} | {geometric_mean(row):.2f} | {min(row):.2f}–{max(row):.2f} |")
        print(flush=True)
        cluster(table, Path(work))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
