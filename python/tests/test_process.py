"""The GIL, Ctrl-C, `fork`, the exit and memory."""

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


def run(script, **options):
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, timeout=60, **options
    )
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout


@pytest.mark.parametrize(
    "work",
    [
        "lzkit.open(Endless()).read()",
        "all(lzkit.open(Endless()))",
        "all(lzkit.open(Endless(), 'rt'))",
        "all(map(lzkit.open(Endless(), 'wb').write, itertools.repeat(bytes(999_999))))",
        "lzkit.Dictionary.train(iter(Endless().read, None), 999)",
        "all(map(lzkit.compress, itertools.repeat(frame)))",
    ],
)
def test_the_exit_does_not_abort_under_a_daemon_thread(work):
    # The source keeps giving up the GIL, and the exit takes long enough for it to want that back.
    run(f"""if True:
        import itertools, lzkit, threading, time
        frame = lzkit.compress(b"line\\n")
        class Endless:
            def read(self, size=0):
                time.sleep(0.001)
                return frame
            def write(self, data):
                time.sleep(0.001)
        class Slow:
            def __del__(self, sleep=time.sleep):
                sleep(0.1)
        threading.Thread(target=lambda: {work}, daemon=True).start()
        time.sleep(0.1)
        time.slow = Slow()
    """)


def test_a_finaliser_can_read_at_the_exit(table):
    with lzkit.open("a", "wb") as file:
        file.write(table)
    script = """if True:
        import lzkit, os
        class Late:
            def __init__(self):
                self.file = lzkit.open("a")
            def __del__(self, write=os.write):
                self.file.seek(3)
                write(1, next(self.file) + b"%d" % len(self.file.read()))
        late = Late()
    """
    assert run(script) == b"city,amount\n%d" % (len(table) - 15)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("limit", [12 << 20, 40 << 20])
def test_max_memory_bounds_a_writer(limit):
    script = f"""if True:
        import lzkit, random
        def peak():
            return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
        pieces = [bytearray(b"\\n" * 2**20) for _ in range(40)]
        table = bytes(48 + byte % 10 for byte in range(256))
        for piece in pieces:
            piece[::2] = random.randbytes(2**19).translate(table)
        before = peak()
        with lzkit.open("a", "wb", threads=4, max_memory={limit}) as file:
            file.writelines(pieces)
        print(peak() - before)
    """
    assert int(run(script)) <= limit
    assert lzkit.open("a").seek(0, os.SEEK_END) == 40 << 20


@pytest.mark.parametrize("settings", [{}, {"format": "lz4"}], ids=str)
def test_max_memory_that_nothing_fits_is_refused(settings):
    with pytest.raises(ValueError, match="max_memory"):
        lzkit.compress(b"data", max_memory=1000, **settings)
