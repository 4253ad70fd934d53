"""The raw stream under a file that is read. It does the I/O that the native decoder asks for."""

import io
import operator
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import IO, TYPE_CHECKING, NamedTuple, TypeVar

from . import _native
from ._settings import for_reading
from ._stream import BUFFER_SIZE, MAGIC_LEN, RawStream

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

ENDLESS = 2**63 - 1
# As much as the decoder would ask for.
_FIRST_FETCH = 4096
_Result = TypeVar("_Result")


class Gap(NamedTuple):
    """A place where content may be missing from what was recovered."""

    position: int
    """The bytes of content that were delivered before it."""
    lost: int | None
    """The bytes of content that are missing, if what follows them says so."""
    start: int
    """Where the skipped bytes of the compressed file start."""
    end: int
    """Where they end."""
    message: str


def writable_bytes(buffer: "WriteableBuffer") -> memoryview:
    view = memoryview(buffer)
    if view.readonly or not view.c_contiguous:
        raise TypeError("a writable, contiguous buffer is required")
    return view.cast("B") if view.nbytes else memoryview(bytearray())


class RawReader(RawStream):
    """Decompresses `file` from where it stands. As in gzip, a seek stops at both ends."""

    mode = "rb"
    # The most that a fetch guesses ahead. More would leave the cache, and a local file is near.
    longest_fetch = 1024 * 1024
    # Whether the end of a file without an end mark is where its whole blocks end.
    may_be_growing = True

    def __init__(self, file: IO[bytes], owned: ExitStack, settings: Mapping[str, object]) -> None:
        super().__init__(file, owned)
        self._settings = for_reading(settings)
        self._decoder: _native.Decoder | None = None
        # Those that have been reported.
        self._gaps: list[Gap] = []
        # Opening a pipe must not wait for its first bytes, but wrong settings are refused now.
        _native.Decoder(b"", 0, **self._settings)
        self._start = b""
        # Since a seek from the end, the caller knows how far the content goes, and a missing end
        # mark is no news. Who goes back to the start gets the usual error.
        self._follows_end = False
        # Where the file stands, counted from `_origin`. After an error that is not known.
        self._offset: int | None = 0
        self._origin = _position_if_seekable(file)
        # `read1` does not wait for more than has arrived.
        self._read_file = getattr(file, "read1", file.read)

    def readable(self) -> bool:
        return True

    def read_some(self, size: int, until: int) -> bytes:
        """Up to `size` bytes, and none only at the end. The caller will read up to `until`."""
        with self.lock:
            decoder = self._begin()
            try:
                data = self._run(decoder.read, size, min(until, ENDLESS))
            except EOFError:
                if not self._follows_end:
                    raise
                # That clears the error, so the next read sees what has been added.
                self._seek_so_far(self.tell())
                return b""
            if size and not data:
                self._report_gaps()
            return data

    @property
    def gaps(self) -> list[Gap]:
        with self.lock:
            found = [Gap(*fields) for fields in self._decoder.gaps()] if self._decoder else []
            return found if len(found) >= len(self._gaps) else list(self._gaps)

    def _report_gaps(self) -> None:
        reported, self._gaps = len(self._gaps), self.gaps
        for gap in self._gaps[reported:]:
            warnings.warn(f"{self._label()!r}: {gap.message}", _native.GapWarning, stacklevel=4)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = writable_bytes(buffer)
        data = self.read_some(len(view), self.tell() + len(view))
        view[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        content = io.BytesIO()
        while data := self.read_some(ENDLESS, ENDLESS):
            content.write(data)
        return content.getvalue()

    def tell(self) -> int:
        with self.lock:
            self.check_open()
            return self._decoder.tell() if self._decoder else 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        offset = operator.index(offset)
        with self.lock:
            if whence == io.SEEK_CUR:
                offset += self.tell()
            elif whence == io.SEEK_END:
                try:
                    offset += self._go_to(None)
                except EOFError:
                    if not (self.may_be_growing and self._can_seek()):
                        raise
                    end, self._follows_end = self._begin().known_len(), True
                    return self._seek_so_far(min(max(end + offset, 0), end))
            elif whence != io.SEEK_SET:
                raise ValueError(f"invalid whence: {whence}")
            offset = min(max(offset, 0), ENDLESS)
            self._follows_end &= offset > 0
            return offset if offset == self.tell() else self._go_to(offset)

    def close(self) -> None:
        # The decoder's memory goes now, not when the last reference to the file does.
        try:
            if self._decoder and self._settings.get("recover"):
                self._report_gaps()
        finally:
            self._decoder = None
            super().close()

    def read_index(self) -> None:
        """Reads the index if there is one, so that each read can fetch just its segments."""
        if self._can_seek():
            self._go_to(1)
            self._go_to(0)

    def stored_format(self) -> str | None:
        """The format that the file's magic bytes name. This must come before the first read."""
        while len(self._start) < MAGIC_LEN and (
            more := self._fetch(len(self._start), _FIRST_FETCH)
        ):
            self._start += more
        return _native.format_of(self._start)

    def _label(self) -> object:
        """What errors call the file."""
        return self.name

    def _begin(self) -> _native.Decoder:
        self.check_open()
        if self._decoder is None:
            if self._settings.get("format") is None:
                self.stored_format()
            self._decoder = _native.Decoder(self._start, self.longest_fetch, **self._settings)
        return self._decoder

    def _run(self, step: Callable[..., _Result | None], *arguments: object) -> _Result:
        """Repeats a method of the decoder, and supplies what it waits for in between."""
        decoder = self._begin()
        while True:
            try:
                if (result := step(*arguments)) is not None:
                    return result
            except (_native.DecodeError, EOFError, MemoryError) as error:
                if isinstance(label := self._label(), str | bytes) and label:
                    error.args = (f"{label!r}: {error}",)
                raise
            if request := decoder.request:
                decoder.supply(request[0], self._fetch(*request))
            else:
                decoder.supply_length(self._length())

    def _fetch(self, offset: int, size: int) -> bytes:
        if self._origin is not None:
            if offset != self._offset:
                self._offset = None
                self._file.seek(self._origin + offset)
            self._offset = None
        try:
            data = self._read_file(size)
        except io.UnsupportedOperation:
            # `io.BufferedIOBase` gives its subclasses a `read1` that refuses.
            self._read_file = self._file.read
            data = self._read_file(size)
        if data is None:
            raise BlockingIOError("the file has no data yet")
        # The file may go on using a buffer that it has returned.
        fetched = data if isinstance(data, bytes) else bytes(memoryview(data))
        self._offset = offset + len(fetched)
        return fetched

    def _length(self) -> int:
        self._offset = None
        self._file.seek(0, io.SEEK_END)
        self._offset = max(self._file.tell() - (self._origin or 0), 0)
        return self._offset

    def _rewind(self) -> None:
        """Prepares for a new decoder, which fetches from the start."""
        if self._origin is None:
            raise io.UnsupportedOperation("the compressed file cannot seek backwards")

    def _can_seek(self) -> bool:
        return self._origin is not None and self._begin().can_seek

    def _seek_so_far(self, position: int) -> int:
        decoder = self._begin()
        decoder.supply_length(None)
        return self._run(decoder.seek, position)

    def _go_to(self, position: int | None) -> int:
        decoder = self._begin()
        if self._can_seek():
            decoder.supply_length(None)
            if position is not None:
                self._run(decoder.seek, position)
                if self._run(decoder.has_content):
                    return position
            return self._run(decoder.seek, None)
        target = ENDLESS if position is None else position
        if target < self.tell():
            self._rewind()
            self._decoder, self._start = None, b""
        while (left := target - self.tell()) and self.read_some(min(left, BUFFER_SIZE), 0):
            pass
        return self.tell()


def _position_if_seekable(file: IO[bytes]) -> int | None:
    try:
        # An `mmap` can seek, and does not say so.
        is_seekable = file.seekable() if hasattr(file, "seekable") else hasattr(file, "seek")
        return file.tell() if is_seekable else None
    except (AttributeError, OSError):
        return None
