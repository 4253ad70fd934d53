"""`lzkit.open`."""

import builtins
import io
import os
from contextlib import ExitStack
from typing import IO, Any, Literal, TypeAlias, Unpack, overload

from . import _native
from ._appending import format_to_append
from ._decoding import RawReader
from ._log import RawLog
from ._reading import Reader, TextReader
from ._settings import FileSettings, for_writing
from ._writing import RawWriter, TextWriter, Writer

_File: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes] | IO[bytes] | io.IOBase
_MODES = {access + kind for access in "rwxa" for kind in ("", "b", "t")}


@overload
def open(
    filename: _File,
    mode: Literal["r", "rb"] = "rb",
    compresslevel: int | None = None,
    **settings: Unpack[FileSettings],
) -> Reader: ...
@overload
def open(
    filename: _File,
    mode: Literal["w", "wb", "x", "xb", "a", "ab"],
    compresslevel: int | None = None,
    *,
    flush_interval: float | None = None,
    **settings: Unpack[FileSettings],
) -> Writer: ...
@overload
def open(
    filename: _File,
    mode: Literal["rt", "wt", "xt", "at"],
    compresslevel: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    flush_interval: float | None = None,
    **settings: Unpack[FileSettings],
) -> io.TextIOWrapper: ...
@overload
def open(
    filename: _File,
    mode: str,
    compresslevel: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    flush_interval: float | None = None,
    **settings: Unpack[FileSettings],
) -> Any: ...
def open(
    filename: Any,
    mode: str = "rb",
    compresslevel: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    flush_interval: float | None = None,
    **settings: Unpack[FileSettings],
) -> Any:
    """Opens a compressed file, as `gzip.open` does.

    `filename` is a path, or a binary file object, which is left open afterwards. `mode` is r, w, x
    or a, followed by b (the default) or by t for text. `compresslevel` is gzip's name for `level`.
    The other keywords are those of `compress` and `decompress`. Appending to a path goes on in that
    file's format, and is refused if that cannot be. In lzkit's own format it first mends an end
    that a crash has torn, refuses a second writer, and follows a file that is renamed or emptied.

    With `flush_interval`, which is for appending to a path, whatever is written reaches the file
    within that many seconds. `flush` then does not hasten that, so it costs no size.

    A writer whose `with` block ends in an exception leaves a file without its end mark. Reading
    that gives what was written, and then `EOFError`.
    """
    if mode not in _MODES:
        raise ValueError(f"invalid mode: {mode!r}")
    is_text, is_reading = mode.endswith("t"), mode.startswith("r")
    if is_text:
        encoding = io.text_encoding(encoding)
        # Wrong arguments are refused before a file is emptied for them.
        io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    elif (encoding, errors, newline) != (None, None, None):
        raise ValueError("encoding, errors and newline are only for text mode")
    if compresslevel is not None and settings.setdefault("level", compresslevel) != compresslevel:
        raise ValueError("level and compresslevel differ")
    is_path = isinstance(filename, str | bytes | os.PathLike)
    is_log = mode.startswith("a") and is_path
    if is_log and os.path.isfile(filename):
        try:
            with builtins.open(filename, "rb") as old:
                wanted = settings.get("format")
                settings["format"] = format_to_append(old, os.fspath(filename), wanted)
        except PermissionError:
            # A file that may only be written has to be taken on trust.
            is_log = False
    if is_log and settings.get("format") in (None, "lzk"):
        writer = Writer(RawLog(os.fspath(filename), flush_interval, for_writing(settings)))
        return TextWriter(writer, encoding, errors, newline) if is_text else writer
    if flush_interval is not None and not is_reading:
        raise ValueError("flush_interval is for appending to a path, in the format lzk")
    encoder = None if is_reading else _native.Encoder(**for_writing(settings))

    with ExitStack() as owned:
        if is_path:
            # The decoder has a buffer, and the lock of another one would hold up `close`.
            buffering = 0 if is_reading else -1
            file = owned.enter_context(builtins.open(filename, mode[0] + "b", buffering))
        elif hasattr(filename, "read" if is_reading else "write"):
            file = filename
        else:
            raise TypeError("filename must be a str, bytes or path, or a file object")
        if encoder is not None:
            writer = Writer(RawWriter(file, owned.pop_all(), encoder))
            return TextWriter(writer, encoding, errors, newline) if is_text else writer
        reader = Reader(RawReader(file, owned.pop_all(), settings))
    return TextReader(reader, encoding, errors, newline) if is_text else reader
