"""The file objects for writing.

A frame counts as complete only with its end mark. So whatever goes wrong here, the one rule is that
the mark is written only after all that came before it.
"""

import enum
import io
import weakref
from collections.abc import Callable
from contextlib import ExitStack, suppress
from types import TracebackType
from typing import IO, TYPE_CHECKING, BinaryIO, Protocol, cast

from ._stream import BUFFER_SIZE, RawStream

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# A longer write is taken in parts, so that its output does not gather in memory.
_MAX_WRITE = 1024 * 1024
_BUILTIN_FILES = (io.BufferedWriter, io.BufferedRandom, io.FileIO)


class State(enum.Enum):
    OPEN = enum.auto()
    # A flush does nothing, since the end follows at once.
    CLOSING = enum.auto()
    # The caller failed. What it wrote is kept, without an end mark.
    ABANDONED = enum.auto()
    # Bytes are missing, or the caller was interrupted. Nothing more is written.
    BROKEN = enum.auto()
    # A transaction has dropped the file. Nothing more is written, and that is no error.
    DISCARDED = enum.auto()


class Encoder(Protocol):
    """Each method returns the compressed bytes that are ready for the file."""

    def write(self, data: "ReadableBuffer") -> bytes: ...
    def flush(self) -> bytes: ...
    def finish(self) -> bytes: ...


# To a type checker this is a file. At run time that base would come before the real classes.
if TYPE_CHECKING:
    _File = io.IOBase
else:
    _File = object


class _Coverable(_File):
    """The collector finalises the layers of a file in any order. Were an inner one closed first,
    its end mark would hide the loss of what an outer one holds. So only the outermost closes
    itself."""

    is_covered = False

    def __del__(self) -> None:
        if not self.is_covered:
            super().__del__()


def keep_open(file: IO[bytes], writer: "RawWriter") -> None:
    """Keeps the collector from closing `file` before `writer`, to which it must not refer."""
    weakref.finalize(writer, id, file).atexit = False


class RawWriter(_Coverable, RawStream):
    """Compresses into `file`."""

    mode = "wb"
    # Whether the layers above must pass each write on at once.
    is_timed = False

    def __init__(self, file: IO[bytes], owned: ExitStack, encoder: Encoder) -> None:
        super().__init__(file, owned)
        self.state = State.OPEN
        self._encoder = encoder
        self._position = 0
        if type(file) in _BUILTIN_FILES:
            keep_open(file, self)

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """As in gzip, a seek forwards writes zeros."""
        if whence not in (io.SEEK_SET, io.SEEK_CUR):
            raise ValueError("a compressed file that is written has no end to seek from")
        target = offset + (self._position if whence == io.SEEK_CUR else 0)
        if target < self._position:
            raise OSError("a compressed file that is written cannot seek backwards")
        while self._position < target:
            self.write(bytes(min(target - self._position, BUFFER_SIZE)))
        return target

    def write(self, data: "ReadableBuffer") -> int:
        part = memoryview(data).cast("B")[:_MAX_WRITE]
        self._send(lambda: self._encoder.write(part))
        self._position += len(part)
        return len(part)

    def flush(self) -> None:
        if self.state not in (State.CLOSING, State.DISCARDED):
            self._send(self._encoder.flush)
            self._flush_file()

    def close(self) -> None:
        with self.lock:
            if self.closed:
                return
            try:
                if self.state in (State.OPEN, State.CLOSING):
                    self.end_frame()
            finally:
                del self._encoder
                super().close()

    def end_frame(self) -> None:
        self._send(self._encoder.finish)
        self._flush_file()

    def prepare_to_close(self, error: BaseException | None = None) -> None:
        """Says why the file is about to be closed."""
        if self.state is not State.OPEN:
            return
        if error is None:
            self.state = State.CLOSING
        else:
            # After Ctrl-C nobody wants to wait for a block to be compressed.
            self.state = State.BROKEN if isinstance(error, KeyboardInterrupt) else State.ABANDONED

    def _flush_file(self) -> None:
        if flush := getattr(self._file, "flush", None):
            flush()

    def _send(self, encode: Callable[[], bytes]) -> None:
        with self.lock:
            self.check_open()
            if self.state is State.BROKEN:
                raise OSError("the compressed file is incomplete after an earlier error")
            if self.state is State.DISCARDED:
                return
            try:
                self._write_all(encode())
            except BaseException:
                self.state = State.BROKEN
                raise

    def _write_all(self, data: bytes) -> None:
        while data:
            written: int | None = self._file.write(data)
            if written is None and not isinstance(self._file, io.RawIOBase):
                return
            if not written:
                raise BlockingIOError("the file takes no more data")
            data = data[written:]


class _Layer(_File):
    """A file above a raw writer. It says why it is closed, which the plain classes do not."""

    _base: RawWriter

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._base.prepare_to_close(error)
        if error is None:
            self.close()
        else:
            # The exception that ended the block says more than one that follows from it.
            with suppress(OSError):
                self.close()


class _Buffer(_Coverable, io.BufferedWriter):
    is_covered = True


class Writer(_Layer, _Coverable, io.BufferedIOBase):
    """Compresses what is written, and has the methods of `io.BufferedWriter`.

    It is no subclass of that, since NumPy and Polars write to the descriptor of such a file
    themselves. After `flush`, all that was written can be read from the compressed file.
    """

    mode = "wb"
    # `io.TextIOWrapper` looks this up for every write, and a plain attribute is the quickest.
    closed = False

    def __init__(self, raw: RawWriter) -> None:
        self._base, raw.is_covered = raw, True
        self._buffer = _Buffer(raw, BUFFER_SIZE)

    @property
    def raw(self) -> RawWriter:
        return self._base

    @property
    def name(self) -> object:
        return self._base.name

    def write(self, data: "ReadableBuffer", /) -> int:
        size = self._buffer.write(data)
        if self._base.is_timed:
            self._buffer.flush()
        return size

    def flush(self) -> None:
        self._buffer.flush()
        self._base.flush()

    def tell(self) -> int:
        return self._buffer.tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        return self._buffer.seek(offset, whence)

    def fileno(self) -> int:
        """That of the compressed file, as in gzip."""
        return self._base.fileno()

    def seekable(self) -> bool:
        return True

    def writable(self) -> bool:
        return True

    def detach(self) -> RawWriter:
        self.flush()
        self._buffer.detach()
        self.closed, self._base.is_covered = True, False
        return self._base

    def close(self) -> None:
        if self.closed:
            return
        self._base.prepare_to_close()
        try:
            self._buffer.flush()
            self._base.flush()
        finally:
            self.closed = True
            self._buffer.close()

    def __repr__(self) -> str:
        return f"<lzkit.Writer name={self.name!r}>"


class TextWriter(_Layer, io.TextIOWrapper):
    """The same for text."""

    def __init__(
        self, buffer: Writer, encoding: str | None, errors: str | None, newline: str | None
    ) -> None:
        super().__init__(buffer, encoding, errors, newline, write_through=buffer.raw.is_timed)
        self._base, self._writer, buffer.is_covered = buffer.raw, buffer, True

    def close(self) -> None:
        if not self.closed:
            self._base.prepare_to_close()
        super().close()

    def detach(self) -> BinaryIO:
        self._writer.is_covered = False
        return cast(BinaryIO, super().detach())
