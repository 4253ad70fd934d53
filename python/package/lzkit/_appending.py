"""Which format may follow what a file holds already."""

import io
from contextlib import ExitStack
from typing import IO

from . import _native
from ._decoding import RawReader
from ._stream import BUFFER_SIZE, MAGIC_LEN

# Those whose streams can be joined. The second kind has no magic bytes to know it by.
_MARKED = ("lzk", "lz4")
_UNMARKED = ("lzs", "z78", "phrases")
_MAGIC = b"\x89LZK"


def format_to_append(old: IO[bytes], name: object, wanted: str | None) -> str | None:
    """The setting `format` for appending to `old`. A file never becomes a mixture."""
    if not (start := old.read(MAGIC_LEN)):
        return wanted
    # A crash may have torn even the magic bytes.
    found = "lzk" if _MAGIC.startswith(start) else _native.format_of(start)
    if found is None and wanted and wanted.partition(":")[0] in _UNMARKED:
        _check_whole(old, name, wanted)
        return wanted
    if found not in _MARKED:
        raise _native.DecodeError(f"{name!r}: cannot append to data of this format")
    if wanted is None:
        return None if found == "lzk" else found
    if wanted.partition(":")[0] != found:
        raise _native.DecodeError(f"{name!r}: cannot append {wanted} to {found} data")
    return wanted


def check_finished(old: IO[bytes], name: object) -> None:
    """For a file that cannot be mended. What follows a torn frame could not be read."""
    old.seek(0)
    with RawReader(old, ExitStack(), {"format": "lzk"}) as reader:
        reader.may_be_growing = False
        try:
            reader.seek(0, io.SEEK_END)
        except EOFError as error:
            advice = "lzkit.open mends a local one"
            raise _native.DecodeError(
                f"{name!r}: cannot append to a torn file; {advice}"
            ) from error


def _check_whole(old: IO[bytes], name: object, wanted: str) -> None:
    old.seek(0)
    try:
        with RawReader(old, ExitStack(), {"format": wanted}) as reader:
            while reader.read(BUFFER_SIZE):
                pass
    except (_native.DecodeError, EOFError) as error:
        raise _native.DecodeError(f"{name!r}: cannot append {wanted} to other data") from error
