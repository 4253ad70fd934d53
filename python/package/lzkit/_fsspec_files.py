"""The file objects of `lzk://`."""

import io
import sys
import weakref
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import cached_property
from typing import IO, Any

from fsspec.implementations.memory import MemoryFile

from . import _native
from ._decoding import RawReader
from ._reading import Reader
from ._writing import RawWriter, State, Writer, keep_open

# Opens the file below, with these options beside the caller's.
Opener = Callable[..., Any]


def _refuse_descriptor(_file: object) -> int:
    # Whoever maps or measures the descriptor would get the compressed bytes.
    raise io.UnsupportedOperation("fileno")


class _RawReader(RawReader):
    fileno = _refuse_descriptor
    # Each fetch may be a request to another machine.
    longest_fetch = 16 * 1024 * 1024
    # Dask would take the size of a file that is cut short for that of all of it.
    may_be_growing = False

    def __init__(self, path: str, file: IO[bytes], settings: Mapping[str, object]) -> None:
        self._path = path
        with ExitStack() as owned:
            owned.callback(file.close)
            super().__init__(file, owned, settings)
            self._owned = owned.pop_all()

    def _label(self) -> object:
        return self._path


class _RawReaderInOrder(_RawReader):
    """For a server that gives a file only from its start."""

    def __init__(self, path: str, opener: Opener, settings: Mapping[str, object]) -> None:
        self._opener = opener
        super().__init__(path, opener(block_size=0), settings)
        self._origin = None

    def _rewind(self) -> None:
        self._owned.close()
        self._file = self._opener(block_size=0)
        self._owned.callback(self._file.close)
        self._read_file = self._file.read


class PlainReader(Reader):
    """It has what fsspec and its caches expect a file to know."""

    blocksize = 4 * 1024 * 1024
    path: str

    @cached_property
    def size(self) -> int:
        position = self.tell()
        size = self.seek(0, io.SEEK_END)
        self.seek(position)
        return size

    def _fetch_range(self, start: int, end: int) -> bytes:
        self.seek(start)
        return self.read(end - start)


def open_compressed(path: str, opener: Opener, settings: dict[str, Any]) -> PlainReader | None:
    """`None` for a file that neither its name, its start nor the settings call compressed."""
    file = opener()
    if isinstance(file, MemoryFile):
        # All who open such a file get the same object, and with it the same position.
        file = io.BytesIO(file.getvalue())
    # Naming the format spares the request that would find it out.
    named = settings | {"format": settings.get("format") or "lzk"}
    raw = _RawReader(path, file, named)
    with ExitStack() as unless_kept:
        unless_kept.callback(raw.close)
        is_named = path.endswith(".lzk") or settings.get("format")
        if not is_named and raw.stored_format() != "lzk":
            return None
        try:
            raw.read_index()
            unless_kept.pop_all()
        except ValueError:
            # This is how fsspec says that a server takes no ranges.
            raw = _RawReaderInOrder(path, opener, named)
    reader = PlainReader(raw)
    reader.path = path
    return reader


class _RawWriter(RawWriter):
    fileno = _refuse_descriptor

    def __init__(self, file: Any, new_encoder: Callable[[], _native.Encoder]) -> None:
        owned = ExitStack()
        owned.callback(file.close)
        super().__init__(file, owned, new_encoder())
        keep_open(file, self)
        self._new_encoder = new_encoder
        self._ended_at: int | None = None

    def end_frame(self) -> None:
        """More may follow, in a new frame."""
        if self._ended_at != self.tell():
            super().end_frame()
            self._encoder, self._ended_at = self._new_encoder(), self.tell()


class PlainWriter(Writer):
    """fsspec and pandas close a file in the same way after an exception, so this looks for one."""

    def __init__(self, file: Any, new_encoder: Callable[[], _native.Encoder]) -> None:
        super().__init__(_RawWriter(file, new_encoder))
        self._below = file
        self._earlier_error = sys.exception()
        if not getattr(file, "autocommit", False) and hasattr(file, "commit"):
            _end_frame_before_commit(file, weakref.ref(self))

    def commit(self) -> None:
        """Gives a file that was opened with `autocommit=False` its place."""
        self._below.commit()

    def discard(self) -> None:
        """Drops such a file."""
        self._below.discard()

    def close(self) -> None:
        if sys.exception() is not self._earlier_error:
            self.raw.prepare_to_close(sys.exception())
        super().close()


def _end_frame_before_commit(file: Any, writer: "weakref.ref[PlainWriter]") -> None:
    """A transaction commits the file below even if it is open. It must then hold a whole frame."""
    commit, discard = type(file).commit, type(file).discard
    below = weakref.ref(file)

    def commit_whole() -> None:
        if (above := writer()) and not above.closed:
            above.flush()
            above.raw.end_frame()
        commit(below())

    def discard_all() -> None:
        if (above := writer()) and not above.closed:
            above.raw.state = State.DISCARDED
        discard(below())

    file.commit, file.discard = commit_whole, discard_all
