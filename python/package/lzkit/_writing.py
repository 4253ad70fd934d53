"""The file objects for writing.

A frame counts as complete only with its end mark. So whatever goes wrong here, the one rule is that
the mark is written only after all that came before it.
"""

import enum
import io
import threading
import weakref
from collections.abc import Callable
from contextlib import ExitStack, suppress
from types import TracebackType
from typing import IO, TYPE_CHECKING

from . import _native
from ._stream import BUFFER_SIZE, RawStream

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# A longer write is taken in parts, so that its output does not gather in memory.
_MAX_WRITE = 16 * 1024 * 1024


class State(enum.Enum):
    OPEN = enum.auto()
    # A flush does nothing, since the end follows at once.
    CLOSING = enum.auto()
    # The caller failed. What it wrote is kept, without an end mark.
    ABANDONED = enum.auto()
    # Bytes are missing, or the caller was interrupted. Nothing more is written.
    BROKEN = enum.auto()


class RawWriter(RawStream):
    """Compresses into `file`."""

    mode = "wb"

    def __init__(self, file: IO[bytes], owned: ExitStack, encoder: _native.Encoder) -> None:
        super().__init__(file, owned)
        self.state = State.OPEN
        self._encoder = encoder
        self._position = 0
        self._lock = threading.RLock()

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
        if self.state is not State.CLOSING:
            self._send(self._encoder.flush)
            self._flush_file()

    def close(self) -> None:
        with self._lock:
            if self.closed:
                return
            try:
                if self.state in (State.OPEN, State.CLOSING):
                    self._send(self._encoder.finish)
                    self._flush_file()
            finally:
                del self._encoder
                super().close()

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
        with self._lock:
            self._check_open()
            if self.state is State.BROKEN:
                raise OSError("the compressed file is incomplete after an earlier error")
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


def _outlive(inner: io.IOBase, outer: io.IOBase) -> None:
    """The collector closes the files in a cycle in any order. Were `inner` first, its end mark
    would hide the loss of what `outer` holds. So `inner` stays reachable while `outer` lives."""
    weakref.finalize(outer, id, inner).atexit = False


# To a type checker this is a file. At run time that base would come before the real classes.
if TYPE_CHECKING:
    _File = io.IOBase
else:
    _File = object


class _Layer(_File):
    """A file above a raw writer. It says why it is closed, which the plain classes do not."""

    _base: RawWriter

    def close(self) -> None:
        self._base.prepare_to_close()
        super().close()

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


class BinaryWriter(_Layer, io.BufferedWriter):
    """After `flush`, all that was written can be read from the compressed file."""

    def __init__(self, raw: RawWriter) -> None:
        super().__init__(raw, BUFFER_SIZE)
        self._base = raw
        _outlive(raw, self)

    def flush(self) -> None:
        super().flush()
        self._base.flush()


class TextWriter(_Layer, io.TextIOWrapper):
    """The same for text."""

    def __init__(
        self, buffer: BinaryWriter, encoding: str | None, errors: str | None, newline: str | None
    ) -> None:
        super().__init__(buffer, encoding, errors, newline)
        self._base = buffer._base
        _outlive(buffer, self)
