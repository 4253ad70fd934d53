"""The GIL, Ctrl-C and `fork`."""

import multiprocessing
import os
import random
import signal
import subprocess
import sys
import threading

import pytest

import lzkit


def test_other_threads_run_during_the_work(table):
    packed, ticks, stop = lzkit.compress(table) * 20, [0], threading.Event()

    def tick():
        while not stop.wait(0.0001):
            ticks[0] += 1

    # With so long an interval, the GIL moves only when it is released.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    threading.Thread(target=tick).start()
    try:
        for work in (lambda: lzkit.compress(table * 5), lambda: lzkit.decompress(packed)):
            before = ticks[0]
            work()
            assert ticks[0] > before
    finally:
        stop.set()
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("settings", [{"level": 6}, {"level": 9}, {"codec": "lzrr"}], ids=str)
def test_ctrl_c_ends_the_work_early(settings):
    # A terabyte of zeros that takes no memory, and would take an hour.
    script = f"""if True:
        import lzkit, mmap, signal, threading
        data = mmap.mmap(-1, 1 << 40, mmap.MAP_PRIVATE, mmap.PROT_READ)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        try:
            lzkit.compress(data, **{settings})
        except KeyboardInterrupt:
            print("noticed")
    """
    assert subprocess.check_output([sys.executable, "-c", script], timeout=60) == b"noticed\n"


def test_ctrl_c_inside_a_write_leaves_an_incomplete_file():
    noise = random.Random(5).randbytes(1 << 20)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt), lzkit.open("a", "wb", level=6) as file:
        while True:
            file.write(noise)
    signal.signal(signal.SIGINT, previous)
    with pytest.raises(EOFError):
        lzkit.open("a").read()


def round_trip(data):
    settings = {"threads": 2, "segment_size": 200_000}
    return lzkit.decompress(lzkit.compress(data, **settings), threads=2)


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_fork_after_threads_and_with_a_writer_open(table):
    with lzkit.open("a", "wb", threads=2, segment_size=200_000) as file:
        file.write(table)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert pool.map_async(round_trip, [table, table]).get(60) == [table, table]
        file.write(table)
    assert lzkit.open("a").read() == table + table


def test_the_package_needs_no_other():
    script = "import lzkit, sys; print({'fsspec', 'pandas', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script]) == b"set()\n"
