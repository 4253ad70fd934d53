"""The paths of `lzk://`, and those of the filesystem below it.

A path is *whole* if it starts with a slash or has a protocol. Any other starts in the folder, if
there is one. Every name that `lzk://` gives out is whole, so it means the same when it comes back.
"""

import glob
import os
from dataclasses import dataclass
from typing import Any

from fsspec.utils import stringify_path


def _is_whole(path: str) -> bool:
    return "://" in path or path.startswith("/") or os.path.isabs(path)


@dataclass(frozen=True)
class Folder:
    """Where relative paths start. With an empty `path`, the filesystem below decides that."""

    path: str = ""

    @property
    def looks_like_a_pattern(self) -> bool:
        return glob.has_magic(self.path)

    def below(self, path: Any) -> Any:
        """A path, or a list of them, for the filesystem below. A trailing slash stays."""
        if isinstance(path, list | tuple | set):
            return [self.below(one) for one in path]
        path = stringify_path(path).removeprefix("lzk://").removeprefix("lzk::")
        if not self.path:
            return path
        if not _is_whole(path):
            return f"{self.path.rstrip('/')}/{path}" if path else self.path
        return path if _is_whole(self.path) else path.removeprefix("/")

    def pattern_below(self, pattern: Any) -> str:
        """The same for a pattern. The folder's own name is never one."""
        below: str = self.below(pattern)
        if self.looks_like_a_pattern and f"{below}/".startswith(f"{self.path}/"):
            return glob.escape(self.path) + below[len(self.path) :]
        return below

    def above(self, name: str) -> str:
        """A name from the filesystem below, as a whole path."""
        return f"/{name}" if self.path and not _is_whole(name) else name
