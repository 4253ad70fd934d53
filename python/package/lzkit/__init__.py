"""Compression for logs, CSV and JSON, in files that pandas reads and Dask can split.

>>> import lzkit
>>> lzkit.decompress(lzkit.compress(b"round and round and round"))
b'round and round and round'

`open` works like `gzip.open`. With fsspec installed, `lzk://day.csv.lzk` is a URL for the plain
content of that file.
"""

from ._decoding import Gap
from ._native import VERSION as __version__
from ._native import DecodeError, Dictionary, GapWarning, compress, decompress
from ._open import open
from ._reading import Reader
from ._settings import ReadSettings, WriteSettings
from ._writing import Writer

__all__ = [
    "DecodeError",
    "Dictionary",
    "Gap",
    "GapWarning",
    "ReadSettings",
    "Reader",
    "WriteSettings",
    "Writer",
    "__version__",
    "compress",
    "decompress",
    "open",
]
