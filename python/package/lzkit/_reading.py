"""The raw stream under a file that is read."""

import io
from collections.abc import Mapping
from contextlib import ExitStack
from typing import IO, TYPE_CHECKING

from . import _native
from ._settings import for_reading
from ._stream import BUFFER_SIZE, RawStream

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_ENDLESS = 2**63 - 1


class RawReader(RawStream):
    """Decompresses `file` from where it stands. As in gzip, a seek stops at both ends."""

    mode = "rb"

    def __init__(self, file: IO[bytes], owned: ExitStack, settings: Mapping[str, object]) -> None:
        super().__init__(file, owned)
        self._settings = for_reading(settings)
        self._reader = _native.Reader(file, **self._settings)
        try:
            self._origin = file.tell() if file.seekable() else None
        except (AttributeError, OSError):
            self._origin = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        self._check_open()
        size = memoryview(buffer).nbytes
        # Of a buffer that is refilled, the caller may want just one byte.
        return self._reader.readinto(buffer, size if size > BUFFER_SIZE else 1)

    def readall(self) -> bytes:
        self._check_open()
        content, piece = io.BytesIO(), memoryview(bytearray(BUFFER_SIZE))
        while size := self._reader.readinto(piece, _ENDLESS):
            content.write(piece[:size])
        return content.getvalue()

    def tell(self) -> int:
        self._check_open()
        return self._reader.tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_CUR:
            offset += self.tell()
        elif whence == io.SEEK_END:
            offset += self._go_to(None)
        elif whence != io.SEEK_SET:
            raise ValueError(f"invalid whence: {whence}")
        return offset if offset == self.tell() else self._go_to(max(offset, 0))

    def close(self) -> None:
        # The decoder's memory goes now, not when the last reference to the file does.
        self.__dict__.pop("_reader", None)
        super().close()

    def read_index(self) -> None:
        """Reads the index if there is one, so that each read can fetch just its segments."""
        if self._origin is not None and self._reader.seek(1) is not None:
            self._reader.seek(0)

    def _go_to(self, position: int | None) -> int:
        self._check_open()
        if self._origin is not None and (reached := self._reader.seek(position)) is not None:
            return reached
        target = _ENDLESS if position is None else position
        if target < self.tell():
            if self._origin is None:
                raise io.UnsupportedOperation("the compressed file cannot seek backwards")
            self._file.seek(self._origin)
            self._reader = _native.Reader(self._file, **self._settings)
        dropped = memoryview(bytearray(BUFFER_SIZE))
        while self.readinto(dropped[: target - self.tell()]):
            pass
        return self.tell()
