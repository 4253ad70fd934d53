"""`lzkit.open`."""

import builtins
import io
import os
from contextlib import ExitStack
from typing import IO, Any, Literal, TypeAlias, Unpack, overload

from . import _native
from ._reading import RawReader
from ._settings import FileSettings, for_writing
from ._stream import BUFFER_SIZE
from ._writing import BinaryWriter, RawWriter, TextWriter

_File: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes] | IO[bytes] | io.IOBase
_MODES = {access + kind for access in "rwxa" for kind in ("", "b", "t")}


@overload
def open(
    filename: _File,
    mode: Literal["r", "rb"] = "rb",
    compresslevel: int | None = None,
    **settings: Unpack[FileSettings],
) -> io.BufferedReader: ...
@overload
def open(
    filename: _File,
    mode: Literal["w", "wb", "x", "xb", "a", "ab"],
    compresslevel: int | None = None,
    **settings: Unpack[FileSettings],
) -> io.BufferedWriter: ...
@overload
def open(
    filename: _File,
    mode: Literal["rt", "wt", "xt", "at"],
    compresslevel: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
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
    **settings: Unpack[FileSettings],
) -> IO[Any]: ...
def open(
    filename: Any,
    mode: str = "rb",
    compresslevel: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **settings: Unpack[FileSettings],
) -> IO[Any]:
    """Opens a compressed file, as `gzip.open` does.

    `filename` is a path, or a binary file object, which is left open afterwards. `mode` is r, w, x
    or a, followed by b (the default) or by t for text. `compresslevel` is gzip's name for `level`.
    The other keywords are those of `compress` and `decompress`.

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
    encoder = None if is_reading else _native.Encoder(**for_writing(settings))

    owned = ExitStack()
    if isinstance(filename, str | bytes | os.PathLike):
        file = owned.enter_context(builtins.open(filename, mode[0] + "b"))  # noqa: SIM115
    elif hasattr(filename, "read" if is_reading else "write"):
        file = filename
    else:
        raise TypeError("filename must be a str, bytes or path, or a file object")

    if encoder is not None:
        writer = BinaryWriter(RawWriter(file, owned, encoder))
        return TextWriter(writer, encoding, errors, newline) if is_text else writer
    # Not a subclass: only this very type reads lines without a method call for each.
    reader = io.BufferedReader(RawReader(file, owned, settings), BUFFER_SIZE)
    return io.TextIOWrapper(reader, encoding, errors, newline) if is_text else reader
