"""What the raw reader and the raw writer have in common."""

import io
import threading
from contextlib import ExitStack
from typing import IO

# Long enough that the call into Rust for each buffer costs nothing, and short enough for the cache.
BUFFER_SIZE = 128 * 1024
# The bytes that tell the formats apart.
MAGIC_LEN = 8


class RawStream(io.RawIOBase):
    """The plain side of a compressed file. Closing it closes all that `owned` holds."""

    # The buffered classes look this up for every line, and a plain attribute is the quickest.
    closed = False

    def __init__(self, file: IO[bytes], owned: ExitStack) -> None:
        self._file = file
        self._owned = owned
        self.lock = threading.RLock()

    @property
    def name(self) -> object:
        return getattr(self._file, "name", "")

    def fileno(self) -> int:
        return self._file.fileno()

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        self.closed = True
        self._owned.close()

    def check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")
