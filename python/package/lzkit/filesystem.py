"""The fsspec filesystem `lzk://`, which shows another one's compressed files as plain files.

It changes content and sizes. All else is done by the filesystem below.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import fsspec
from fsspec.callbacks import DEFAULT_CALLBACK
from fsspec.implementations.cached import CachingFileSystem
from fsspec.implementations.chained import ChainedFileSystem
from fsspec.implementations.local import LocalFileSystem
from fsspec.spec import make_instance
from fsspec.utils import tokenize

from . import _native, _open
from ._appending import check_finished, format_to_append
from ._fsspec_files import PlainWriter, open_compressed
from ._paths import Folder
from ._settings import for_writing, split_off

_Info = dict[str, Any]


class LzkFileSystem(ChainedFileSystem):
    """Compressed files with their plain sizes and with random access.

    A file is decompressed if its name ends in `.lzk` or it starts as a frame does, and is passed
    through otherwise. Every file that is written is compressed, with an index.

    The filesystem below, `inner`, is `fs`, or is made from `target_protocol` and `target_options`,
    or is the local one. Paths without a leading slash start in its folder `fo`. Here and in every
    method, the keywords of `lzkit.open` are for the compression, and all others go below.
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
        *,
        url_path: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self._settings, rest = split_off(options)
        if fs is None:
            fs = fsspec.filesystem(target_protocol or "file", **rest | (target_options or {}))
        elif rest:
            raise TypeError(f"{', '.join(rest)}: must be given to `fs` when that is made")
        # Not named `fs`: fsspec looks through that name for a cache, and would then bypass this.
        self.inner = fs
        self._url_path = url_path
        # In `lzk::s3://bucket/day.lzk`, the path after `lzk` is empty, and `fo` is the file itself.
        self._folder = Folder(fs._strip_protocol(fo) if fo and url_path != "" else "")
        self._token: str = tokenize(fs._fs_token, self._folder, sorted(self._settings.items()))
        # fsspec calls this on the class to parse a URL, and on the instance to name a file.
        self._strip_protocol = self._whole_path

    @classmethod
    def _get_kwargs_from_urls(cls, url: str) -> dict[str, str]:
        return {"url_path": super()._strip_protocol(url)}

    @property
    def _fs_token(self) -> str:
        return self._token

    def __reduce__(self) -> tuple[Any, ...]:
        folder = self._folder
        if isinstance(self.inner, LocalFileSystem) and not folder.path:
            # A worker has another working directory.
            folder = Folder(self.inner._strip_protocol(os.getcwd()))
        made = (type(self), self.storage_args, self.storage_options)
        return make_instance, made, {"_folder": folder}

    def _whole_path(self, path: Any) -> Any:
        if isinstance(path, list):
            return [self._whole_path(one) for one in path]
        return self._folder.above(self.inner._strip_protocol(self._folder.below(path)))

    # Content

    def open(self, path: Any, mode: str = "rb", *args: Any, **options: Any) -> Any:
        # Under that name, fsspec would add the file to the transaction a second time.
        if "autocommit" in options:
            options["autocommit_below"] = options.pop("autocommit")
        return super().open(path, mode, *args, **options)

    def _open(self, path: str, mode: str = "rb", autocommit: bool = True, **options: Any) -> Any:
        if mode not in ("rb", "wb", "xb", "ab"):
            raise ValueError(f"invalid mode for a compressed file: {mode!r}")
        settings, rest = self._split(options)
        rest = {name: value for name, value in rest.items() if value is not None}
        if not autocommit or "autocommit_below" in rest:
            rest["autocommit"] = rest.pop("autocommit_below", False)
        below = self._folder.below(path)
        if mode == "rb":
            # A cache above states the plain size.
            rest.pop("size", None)
            reader = self._open_compressed(path, settings, rest)
            return reader or self.inner.open(below, mode, **rest)
        if mode == "ab" and self.inner.isfile(below):
            with self.inner.open(below, "rb") as old:
                settings["format"] = format_to_append(old, path, settings.get("format"))
                if old.tell() and settings["format"] in (None, "lzk"):
                    check_finished(old, path)
        new_encoder = partial(_native.Encoder, **_with_index(settings))
        # Wrong settings are refused before a file is emptied for them.
        new_encoder()
        return PlainWriter(self.inner.open(below, mode, **rest), new_encoder)

    def _open_compressed(self, path: str, settings: dict[str, Any], options: dict[str, Any]) -> Any:
        if not isinstance(self.inner, CachingFileSystem):
            # The reader knows which bytes it needs, and a file that reads ahead would fetch more.
            options = {"cache_type": "none"} | options
        opener = partial(self.inner.open, self._folder.below(path), "rb", **options)
        return open_compressed(path, opener, settings)

    def _split(self, options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        settings, rest = split_off(options)
        return self._settings | settings, rest

    # These two compress first, so that what fails there leaves the old file as it is.

    def pipe_file(self, path: str, value: Any, *args: Any, **options: Any) -> Any:
        settings, rest = self._split(options)
        encoder = _native.Encoder(**_with_index(settings))
        packed = encoder.write(value) + encoder.finish()
        return self.inner.pipe_file(self._folder.below(path), packed, *args, **rest)

    def put_file(
        self, lpath: Any, rpath: str, callback: Any = DEFAULT_CALLBACK, *args: Any, **options: Any
    ) -> Any:
        settings, rest = self._split(options)
        put = self.inner.put_file
        if isinstance(self.inner, LocalFileSystem):
            # Its own is a copy that makes no folder and joins no transaction.
            put = partial(fsspec.AbstractFileSystem.put_file, self.inner)
        if args:
            (rest["mode"],) = args
        if os.path.isdir(lpath):
            return put(lpath, self._folder.below(rpath), **rest)
        with tempfile.TemporaryDirectory() as folder, open(lpath, "rb") as plain:
            # Object stores guess the content type from this name.
            packed = os.path.join(folder, "packed.lzk")
            with _open.open(packed, "wb", **_with_index(settings)) as writer:
                shutil.copyfileobj(plain, writer)
                size = writer.tell()
            callback.set_size(size)
            outcome = put(packed, self._folder.below(rpath), **rest)
        callback.relative_update(size)
        return outcome

    def touch(self, path: str, truncate: bool = True, **options: Any) -> Any:
        if truncate or not self.exists(path):
            return self.pipe_file(path, b"", **options)
        return self.inner.touch(self._folder.below(path), truncate=False, **options)

    # Sizes

    def _with_plain_size(self, info: _Info, **options: Any) -> _Info:
        info = info | {"name": self._folder.above(info["name"])}
        # Opening a pipe or a device could wait for ever.
        if info["type"] != "file":
            return info
        if (reader := self._open_compressed(info["name"], self._settings, options)) is None:
            return info
        with reader:
            return info | {"size": reader.size, "compressed_size": info["size"]}

    def _listed(self, entry: _Info | str) -> _Info | str:
        """Only details need the file to be opened. One that is damaged must not hide the others."""
        if isinstance(entry, str):
            return self._folder.above(entry)
        with suppress(OSError, EOFError):
            return self._with_plain_size(entry)
        return entry | {"name": self._folder.above(entry["name"]), "size": None}

    def _listing(self, found: Any) -> Any:
        if isinstance(found, dict):
            return {self._folder.above(name): self._listed(info) for name, info in found.items()}
        return [self._listed(entry) for entry in found]

    def info(self, path: str, **options: Any) -> _Info:
        version = {name: options[name] for name in options.keys() & {"version_id"}}
        return self._with_plain_size(
            self.inner.info(self._folder.below(path), **options), **version
        )

    def ls(self, path: str, detail: bool = True, **options: Any) -> Any:
        return self._listing(self.inner.ls(self._folder.below(path), detail=detail, **options))

    def glob(self, path: str, *args: Any, **options: Any) -> Any:
        return self._listing(self.inner.glob(self._folder.pattern_below(path), *args, **options))

    def find(self, path: str, *args: Any, **options: Any) -> Any:
        found = self._listing(self.inner.find(self._folder.below(path), *args, **options))
        if path != self._url_path or not isinstance(found, dict):
            return found
        # PyArrow wants names that start with the path which fsspec took from the URL. That is done
        # before the filesystem below is known, so a relative one stays relative.
        whole = self._whole_path(path)
        names = (path + name.removeprefix(whole) for name in found)
        return {
            name: info | {"name": name} for name, info in zip(names, found.values(), strict=True)
        }

    def walk(self, path: str, *args: Any, **options: Any) -> Iterator[tuple[str, Any, Any]]:
        for folder, *entries in self.inner.walk(self._folder.below(path), *args, **options):
            # In place, since the caller may remove folders from the walk.
            for details in entries if options.get("detail") else []:
                details.update({name: self._listed(info) for name, info in details.items()})
            yield self._folder.above(folder), entries[0], entries[1]

    # What the filesystem below does alone

    def expand_path(
        self, path: Any, recursive: bool = False, maxdepth: int | None = None, **options: Any
    ) -> Any:
        # The other options are those of the `cat` or the `get` that asks.
        literal = {name: options[name] for name in options.keys() & {"assume_literal"}}
        if self._folder.looks_like_a_pattern:
            return super().expand_path(path, recursive, maxdepth, **literal)
        below = self._folder.below(path)
        return self._listing(self.inner.expand_path(below, recursive, maxdepth, **literal))

    def _expanding(self, name: str) -> tuple[Any, Folder]:
        """Who runs a method that expands patterns. Below, the folder's name may pass for one."""
        is_literal = isinstance(self.inner, LocalFileSystem) and name != "copy"
        if self._folder.looks_like_a_pattern and not is_literal:
            return getattr(super(), name), Folder()
        return getattr(self.inner, name), self._folder

    def copy(self, path1: Any, path2: Any, *args: Any, **options: Any) -> Any:
        copy, folder = self._expanding("copy")
        return copy(folder.below(path1), folder.below(path2), *args, **options)

    def mv(self, path1: Any, path2: Any, *args: Any, **options: Any) -> Any:
        move, folder = self._expanding("mv")
        return move(folder.below(path1), folder.below(path2), *args, **options)

    def rm(self, path: Any, *args: Any, **options: Any) -> Any:
        remove, folder = self._expanding("rm")
        return remove(folder.below(path), *args, **options)

    def cp_file(self, path1: str, path2: str, *args: Any, **options: Any) -> Any:
        return self.inner.cp_file(*self._folder.below([path1, path2]), *args, **options)

    def invalidate_cache(self, path: str | None = None) -> None:
        self.inner.invalidate_cache(path and self._folder.below(path))

    @property
    def transaction(self) -> Any:
        return self.inner.transaction

    def start_transaction(self) -> Any:
        return self.inner.start_transaction()

    def end_transaction(self) -> None:
        self.inner.end_transaction()


def _with_index(settings: dict[str, Any]) -> dict[str, Any]:
    is_frame = settings.get("format") in (None, "lzk")
    return for_writing({"seekable": True} | settings if is_frame else settings)


def _pass_down(name: str) -> None:
    def method(self: LzkFileSystem, path: Any, *args: Any, **options: Any) -> Any:
        return getattr(self.inner, name)(self._folder.below(path), *args, **options)

    method.__name__, method.__doc__ = name, getattr(ChainedFileSystem, name).__doc__
    setattr(LzkFileSystem, name, method)


# These take one path, and compression changes nothing about them.
for _name in (
    *("exists", "lexists", "isdir", "isfile", "created", "modified", "ukey", "checksum"),
    *("mkdir", "makedirs", "rmdir", "rm_file"),
):
    _pass_down(_name)
