"""The file object for reading."""

import io
import operator
from collections.abc import Iterable
from types import TracebackType
from typing import TYPE_CHECKING, NoReturn, Self, cast

from . import _native
from ._decoding import ENDLESS, Gap, RawReader, writable_bytes
from ._stream import BUFFER_SIZE

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer


def _limit(size: int | None) -> int:
    return ENDLESS if size is None or operator.index(size) < 0 else operator.index(size)


@io.BufferedIOBase.register
class Reader(_native.LineBuffer):
    """The content of a compressed file, with the methods of `io.BufferedReader`.

    It is no subclass of that, since NumPy and Polars read the descriptor of such a file themselves.
    A read that fails has taken nothing.
    """

    # Only `__next__` goes without the lock, and it takes whole lines from the buffer. So a read
    # that needs more than the buffer holds empties it first, and fills it again when it is done.

    mode = "rb"
    # `io.TextIOWrapper` looks this up for every line, and a plain attribute is the quickest.
    closed = False

    def __init__(self, raw: RawReader) -> None:
        self._raw: RawReader | None = raw
        self._lock = raw.lock
        # Where the last seek has led.
        self._sought = 0

    @property
    def raw(self) -> RawReader:
        if self._raw is None:
            raise ValueError("raw stream has been detached")
        return self._raw

    @property
    def name(self) -> object:
        return self.raw.name

    @property
    def gaps(self) -> list[Gap]:
        """What `recover` has skipped so far. The list is complete once the end has been read."""
        return self.raw.gaps

    def read(self, size: int | None = -1, /) -> bytes:
        size = _limit(size)
        with self._lock:
            data = self._take(size)
            return data if data and len(data) == size else self._read_on(data, size)

    def readline(self, size: int | None = -1, /) -> bytes:
        if size == -1 and (line := self._take_line()):
            return line
        size = _limit(size)
        with self._lock:
            line = self._take_line() or self._take(size)
            if len(line) > size:
                self._move_within(self._held() + len(line) - size)
                return line[:size]
            return line if line.endswith(b"\n") else self._read_on(line, size, b"\n")

    def readlines(self, hint: int | None = -1, /) -> list[bytes]:
        lines, left = [], _limit(hint) or ENDLESS
        if left == ENDLESS:
            return list(self)
        for line in self:
            lines.append(line)
            if (left := left - len(line)) < 0:
                break
        return lines

    def read1(self, size: int | None = -1, /) -> bytes:
        size = _limit(size)
        with self._lock:
            if data := self._take(size):
                return data
            self.raw.check_open()
            if not size:
                return b""
            data = self.raw.read_some(BUFFER_SIZE, self._horizon(1))
            self._hold(data, size)
            return data[:size]

    def peek(self, size: int = 0, /) -> bytes:
        with self._lock:
            if data := self._peek():
                return data
            data = self.raw.read_some(BUFFER_SIZE, self._horizon(1))
            self._hold(data, 0)
            return data

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        view, filled = writable_bytes(buffer), 0
        with self._lock:
            data, until = self._take(len(view)), self._horizon(len(view))
            try:
                while True:
                    used = min(len(data), len(view) - filled)
                    view[filled : filled + used] = data[:used]
                    filled += used
                    if filled == len(view):
                        break
                    self._hold(b"", 0)
                    if not (
                        data := self.raw.read_some(max(len(view) - filled, BUFFER_SIZE), until)
                    ):
                        break
            except BaseException:
                self._hold(bytes(view[:filled]), 0)
                raise
            if used < len(data):
                self._hold(data, used)
        return filled

    def readinto1(self, buffer: "WriteableBuffer", /) -> int:
        view = writable_bytes(buffer)
        data = self.read1(len(view))
        view[: len(data)] = data
        return len(data)

    def tell(self) -> int:
        with self._lock:
            return self.raw.tell() - self._held()

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        offset = operator.index(offset)
        with self._lock:
            if whence == io.SEEK_CUR:
                offset, whence = offset + self.tell(), io.SEEK_SET
            end = self.raw.tell()
            if whence == io.SEEK_SET and 0 <= offset <= end and self._move_within(end - offset):
                return offset
            unread = self._take(ENDLESS)
            self._hold(b"", 0)
            try:
                self._sought = self.raw.seek(offset, whence)
            except BaseException:
                if self.raw.tell() == end:
                    self._hold(unread, 0)
                raise
            return self._sought

    def detach(self) -> RawReader:
        with self._lock:
            raw = self.raw
            raw.seek(self.tell())
            self._raw = None
            self._hold(b"", 0)
            return raw

    def close(self) -> None:
        raw, self.closed = self.raw, True
        self._hold(b"", 0)
        raw.close()

    def fileno(self) -> int:
        """That of the compressed file, as in gzip."""
        return self.raw.fileno()

    def flush(self) -> None:
        self.raw.check_open()

    def isatty(self) -> bool:
        return False

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def writable(self) -> bool:
        return False

    def write(self, data: "ReadableBuffer", /) -> NoReturn:
        raise io.UnsupportedOperation("write")

    def writelines(self, lines: Iterable["ReadableBuffer"], /) -> NoReturn:
        raise io.UnsupportedOperation("write")

    def truncate(self, size: int | None = None, /) -> NoReturn:
        raise io.UnsupportedOperation("truncate")

    def __enter__(self) -> Self:
        self.raw.check_open()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<lzkit.Reader name={self._raw.name if self._raw else None!r}>"

    def _horizon(self, size: int) -> int:
        """Up to where the file is worth fetching for a read of `size` more bytes.

        Who has read so far without a seek is likely to read as far again. So the requests for a
        whole file grow with the logarithm of its length, and a short range fetches nothing more.
        """
        position = self.raw.tell()
        return position + max(size, position - self._sought)

    def _read_on(self, start: bytes, size: int, line_end: bytes | None = None) -> bytes:
        """Goes on after `start`, the whole buffer, up to `size` bytes or a `line_end`."""
        raw, left = self.raw, size - len(start)
        until = self._horizon(1 if line_end else left)
        if not left:
            return start
        content = io.BytesIO()
        content.write(start)
        self._hold(b"", 0)
        try:
            while data := raw.read_some(BUFFER_SIZE if line_end else max(left, BUFFER_SIZE), until):
                line_len = data.find(line_end, 0, left) + 1 if line_end else 0
                left -= (used := content.write(data[: line_len or left]))
                if line_len or not left:
                    self._hold(data, used)
                    break
        except BaseException:
            self._hold(content.getvalue(), 0)
            raise
        return content.getvalue()


class TextReader(io.TextIOWrapper):
    """Polars would read the descriptor of a plain `io.TextIOWrapper` itself."""

    @property
    def gaps(self) -> list[Gap]:
        """Those of its `buffer`."""
        return cast(Reader, self.buffer).gaps
