"""Compression for logs, CSV and JSON, in files that pandas reads and Dask can split.

>>> import lzkit
>>> lzkit.decompress(lzkit.compress(b"round and round and round"))
b'round and round and round'

`open` works like `gzip.open`. With fsspec installed, `lzk://day.csv.lzk` is a URL for the plain
content of that file.
"""

from ._native import VERSION as __version__
from ._native import DecodeError, Dictionary, compress, decompress
from ._open import open
from ._settings import ReadSettings, WriteSettings

__all__ = [
    "DecodeError",
    "Dictionary",
    "ReadSettings",
    "WriteSettings",
    "__version__",
    "compress",
    "decompress",
    "open",
]
