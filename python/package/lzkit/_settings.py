"""The keywords of `compress`, `decompress` and `open`. `None` always stands for the default."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from ._native import Dictionary


class _BothWays(TypedDict, total=False):
    format: str | None
    """Either "lzk", or a foreign format such as "lz4". Readers recognise LZ4 without it."""
    dictionary: Dictionary | bytes | None
    """History for every segment. The reader needs the same one."""
    patch_from: Dictionary | bytes | None
    """An earlier version of the content. The reader needs the same one."""
    threads: int | None
    """How many threads may work, with 0 for one on each core. The default is 1."""
    max_memory: int | None
    """The most bytes that the encoder or the decoder may hold for itself."""


class WriteSettings(_BothWays, total=False):
    """The keywords for compressing, beside `level`."""

    codec: str | None
    """One of "lz77" (the default), "lzss", "lzs", "lzs-sf", "lzrr" or "lz78"."""
    filters: str | Sequence[str] | None
    """Such as "auto" (the default from level 3), "none", "fields" or ["split:2", "delta"]."""
    seekable: bool | None
    """Ends the frame with an index, so that a seek need not walk through it."""
    segment_size: int | None
    """The unit of seeking and of threads, in bytes."""
    long_range: bool | None
    """Finds repeats up to 128 MiB apart."""
    format_version: int | None
    """4 (the default), or 3, 2 or 1 for readers of earlier releases."""


class ReadSettings(_BothWays, total=False):
    """The keywords for decompressing, beside `max_output`."""

    recover: bool | None
    """Goes on after damage, gives all that can be verified, and warns of each gap."""


class FileSettings(WriteSettings, ReadSettings, total=False):
    """The keywords of `open`. One set serves both directions: each ignores those of the other."""

    level: int | None
    max_output: int | None


_ONLY_WRITING = (WriteSettings.__optional_keys__ - _BothWays.__optional_keys__) | {"level"}
_ONLY_READING = {"max_output", "recover"}


def split_off(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of `options` that are keywords of `open`, and the rest."""
    rest = dict(options)
    return {name: rest.pop(name) for name in FileSettings.__optional_keys__ & rest.keys()}, rest


def for_reading(settings: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in settings.items() if name not in _ONLY_WRITING}


def for_writing(settings: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in settings.items() if name not in _ONLY_READING}


class MemoryLimitError(ValueError, TypeError):
    """No encoder fits `max_memory`. Programs for release 0.3 know this as a `TypeError`."""
