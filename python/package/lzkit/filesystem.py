"""The fsspec filesystem `lzk://`, which shows another one's compressed files as plain files."""

import io
import os
import sys
from contextlib import ExitStack
from functools import cached_property
from glob import has_magic
from typing import IO, Any

import fsspec
from fsspec.implementations.chained import ChainedFileSystem
from fsspec.implementations.local import LocalFileSystem
from fsspec.implementations.memory import MemoryFile
from fsspec.spec import make_instance

from . import _native
from ._reading import RawReader
from ._settings import among, for_writing
from ._stream import BUFFER_SIZE
from ._writing import BinaryWriter, RawWriter

_SUFFIX = ".lzk"
_MAGIC = b"\x89LZK"


class LzkFileSystem(ChainedFileSystem):
    """Compressed files with their plain sizes and with random access.

    A file is decompressed if its name ends in `.lzk` or it starts as a frame does, and is passed
    through otherwise. Every file that is written is compressed, with an index.

    The filesystem below is `fs`, or is made from `target_protocol` and `target_options`, or is the
    local one. Relative paths start in its folder `fo`. Other keywords are those of `lzkit.open`.
    """

    protocol = "lzk"
    # The filesystem below is cached already, and this one holds nothing else of worth.
    cachable = False

    def __init__(
        self,
        fo: str | None = None,
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        fs: fsspec.AbstractFileSystem | None = None,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        # Not named `fs`: fsspec looks through that name for a cache, and would then bypass this.
        self.inner = fs or fsspec.filesystem(target_protocol or "file", **(target_options or {}))
        # In `lzk::s3://bucket/day.lzk`, `fo` is the path itself.
        is_folder = fo and not fo.endswith(_SUFFIX) and not has_magic(fo)
        self._folder: str | None = self.inner._strip_protocol(fo) if is_folder else None
        self._settings = among(options)
        # fsspec calls this on the class to parse a URL, and on the instance to name a file.
        self._strip_protocol = self._inner_path

    def __reduce__(self) -> tuple[Any, ...]:
        options = dict(self.storage_options)
        if isinstance(self.inner, LocalFileSystem) and not self.storage_args:
            # A worker has another working directory.
            options["fo"] = self._folder or os.getcwd()
        return make_instance, (type(self), self.storage_args, options)

    def _inner_path(self, path: Any) -> Any:
        if isinstance(path, list):
            return [self._inner_path(one) for one in path]
        path = super()._strip_protocol(path)
        if self._folder and not f"{path}/".startswith(("/", f"{self._folder}/")):
            path = f"{self._folder.rstrip('/')}/{path}"
        return self.inner._strip_protocol(path or self._folder or "")

    def _open(
        self, path: str, mode: str = "rb", autocommit: bool = True, **options: Any
    ) -> IO[bytes]:
        if mode not in ("rb", "wb", "xb", "ab"):
            raise ValueError(f"invalid mode for a compressed file: {mode!r}")
        settings = self._settings | among(options)
        return self._read(path, settings) if mode == "rb" else self._write(path, mode, settings)

    def _read(self, path: str, settings: dict[str, Any]) -> IO[bytes]:
        with ExitStack() as owned:
            # The reader knows which bytes it needs; a cache below would fetch more.
            file: IO[bytes] = owned.enter_context(self.inner.open(path, "rb", cache_type="none"))
            if isinstance(file, MemoryFile):
                # All who open such a file get the same object, and with it the same position.
                file = io.BytesIO(file.getvalue())
            if not path.endswith(_SUFFIX) and not settings.get("format"):
                start = file.read(len(_MAGIC))
                file.seek(0)
                if start != _MAGIC:
                    plain: IO[bytes] = self.inner.open(path, "rb")
                    return plain
            # Naming the format spares the request that would find it out.
            raw = _RawReader(file, owned.pop_all(), {"format": "lzk"} | settings)
        raw.read_index()
        return _Reader(raw, BUFFER_SIZE)

    def _write(self, path: str, mode: str, settings: dict[str, Any]) -> IO[bytes]:
        if settings.get("format") in (None, "lzk"):
            settings = {"seekable": True} | settings
        encoder = _native.Encoder(**for_writing(settings))
        owned = ExitStack()
        return _Writer(_RawWriter(owned.enter_context(self.inner.open(path, mode)), owned, encoder))

    def _with_plain_size(self, info: dict[str, Any]) -> dict[str, Any]:
        if info["type"] == "directory":
            return info
        with self.open(info["name"], "rb") as file:
            if not isinstance(file, _Reader):
                return info
            return info | {"size": file.size, "compressed_size": info["size"]}

    def _listed(self, info: dict[str, Any]) -> dict[str, Any]:
        """One file that is damaged, or still being written, must not hide the others."""
        try:
            return self._with_plain_size(info)
        except (OSError, EOFError):
            return info | {"size": None}

    def _listing(self, found: Any) -> Any:
        """Names stay as they are. Only details need the files to be opened."""
        if isinstance(found, dict):
            return {name: self._listed(info) for name, info in found.items()}
        return [self._listed(entry) if isinstance(entry, dict) else entry for entry in found]

    def info(self, path: str, **options: Any) -> dict[str, Any]:
        return self._with_plain_size(self.inner.info(self._inner_path(path), **options))

    def ls(self, path: str, detail: bool = True, **options: Any) -> Any:
        return self._listing(self.inner.ls(self._inner_path(path), detail=detail, **options))

    def glob(self, path: str, *args: Any, **options: Any) -> Any:
        return self._listing(self.inner.glob(self._inner_path(path), *args, **options))

    def find(self, path: str, *args: Any, **options: Any) -> Any:
        return self._listing(self.inner.find(self._inner_path(path), *args, **options))

    def cp_file(self, path1: str, path2: str, **options: Any) -> None:
        self.inner.cp_file(self._inner_path(path1), self._inner_path(path2), **options)

    def mv(self, path1: str, path2: str, *args: Any, **options: Any) -> None:
        self.inner.mv(self._inner_path(path1), self._inner_path(path2), *args, **options)

    @property
    def transaction(self) -> Any:
        return self.inner.transaction

    def start_transaction(self) -> Any:
        return self.inner.start_transaction()

    def end_transaction(self) -> None:
        self.inner.end_transaction()


def _pass_down(name: str) -> None:
    def method(self: LzkFileSystem, path: Any, *args: Any, **options: Any) -> Any:
        return getattr(self.inner, name)(self._inner_path(path), *args, **options)

    method.__name__, method.__doc__ = name, getattr(ChainedFileSystem, name).__doc__
    setattr(LzkFileSystem, name, method)


# These take one path, and compression changes nothing about them.
for _name in (
    *("exists", "isdir", "isfile", "created", "modified", "ukey", "checksum"),
    *("mkdir", "makedirs", "rmdir", "rm", "rm_file"),
):
    _pass_down(_name)


class _RawReader(RawReader):
    def fileno(self) -> int:
        # Whoever maps or measures the descriptor would get the compressed bytes.
        raise io.UnsupportedOperation("fileno")


class _RawWriter(RawWriter):
    fileno = _RawReader.fileno


class _Reader(io.BufferedReader):
    @cached_property
    def size(self) -> int:
        """The plain size, which fsspec expects a file to know."""
        position = self.tell()
        size = self.seek(0, io.SEEK_END)
        self.seek(position)
        return size


class _Writer(BinaryWriter):
    """fsspec and pandas close a file in the same way after an exception, so this looks for one."""

    def __init__(self, raw: RawWriter) -> None:
        super().__init__(raw)
        self._earlier_error = sys.exception()

    def close(self) -> None:
        if sys.exception() is not self._earlier_error:
            self._base.prepare_to_close(sys.exception())
        super().close()
