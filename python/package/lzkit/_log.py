"""The raw stream under a path that is appended to. The library's `LogFile` does the work."""

import atexit
import builtins
import os
import warnings
import weakref
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

from . import _native
from ._writing import RawWriter, State

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_TIMED: "weakref.WeakSet[RawLog]" = weakref.WeakSet()


class _LogEncoder:
    """It writes to the file itself, and so returns nothing for it."""

    def __init__(self, log: _native.Log, is_timed: bool) -> None:
        self.log, self.is_timed = log, is_timed

    def write(self, data: "ReadableBuffer") -> bytes:
        self.log.write(data)
        return b""

    def flush(self) -> bytes:
        if self.is_timed:
            self.log.check()
        else:
            self.log.flush_now()
        return b""

    def finish(self) -> bytes:
        self.log.finish()
        return b""


class RawLog(RawWriter):
    """Compresses onto the end of the file at `path`."""

    def __init__(
        self, path: str | bytes, interval: float | None, settings: Mapping[str, object]
    ) -> None:
        # The collector must not close what has failed to open.
        self.closed = True
        try:
            log = _native.Log(os.fsdecode(path), interval, **settings)
        except OSError as error:
            if error.errno is None:
                error.args = (f"{path!r}: cannot append: {error}",)
                raise
            raise OSError(error.errno, os.strerror(error.errno), path) from None
        self.is_timed, self._process = interval is not None, os.getpid()
        self._log_encoder = _LogEncoder(log, self.is_timed)
        with ExitStack() as owned:
            # It is there only for `name` and `fileno`.
            file = owned.enter_context(builtins.open(path, "ab", 0))
            owned.callback(self._let_go)
            super().__init__(file, owned.pop_all(), self._log_encoder)
        self.closed = False
        if self.is_timed:
            _TIMED.add(self)
        if log.damage:
            words = f"{path!r}: {log.damage}; reading what is added takes recover=True"
            warnings.warn(words, _native.GapWarning, stacklevel=3)

    @property
    def dropped_bytes(self) -> int:
        """The bytes of a torn end that opening has cut off."""
        return self._log_encoder.log.dropped_bytes

    def prepare_to_close(self, error: BaseException | None = None) -> None:
        # A log is whole wherever it stops.
        super().prepare_to_close(None if self.is_timed else error)

    def stop_timing(self) -> None:
        self._log_encoder.is_timed = False
        self.flush()

    def close(self) -> None:
        if not self.closed and os.getpid() != self._process:
            self.state = State.DISCARDED
        super().close()

    def _let_go(self) -> None:
        # After `finish` this does nothing, and after an error of that it says nothing new.
        with suppress(OSError):
            self._log_encoder.log.abandon()

    def _send(self, encode: Callable[[], bytes]) -> None:
        """A call that fails has taken nothing, so the log goes on once the disk has room again."""
        self.check_open()
        if os.getpid() != self._process and self.state is not State.DISCARDED:
            raise OSError(f"{self.name!r}: a child of fork has to open a log of its own")
        if self.state is State.BROKEN:
            raise OSError("the compressed file is incomplete after an interruption")
        if self.state is not State.DISCARDED:
            encode()


@atexit.register
def _write_out() -> None:
    """`logging` only flushes a stream at exit, and the interpreter may never close it."""
    for log in list(_TIMED):
        with suppress(OSError, ValueError):
            log.stop_timing()
