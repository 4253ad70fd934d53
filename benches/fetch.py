"""Fetches the public files of the benchmarks, by the list in sources.tsv.

    python benches/fetch.py FOLDER [PREFIX...]

With prefixes, such as `samples` or `recent/logs`, it takes only the files whose names start so. A
file that is there already is only checked. It needs Python 3.11, and for some files pip, npm or
apt-get. The status is 1 if a file could not be fetched, or differs for no reason that is listed.
"""

import bz2
import csv
import functools
import gzip
import hashlib
import io
import json
import subprocess
import sys
import tarfile
import tempfile
import urllib.parse
import urllib.request
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

SOURCES = Path(__file__).with_name("sources.tsv")
DIGEST_LEN = 16
TIMEOUT_SECONDS = 60
# Each leaves one archive in the folder where it runs.
PACKAGE_TOOLS = {
    "pypi": [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps"],
    "npm": ["npm", "pack", "--silent"],
    "debian": ["apt-get", "download", "-qq"],
}


class Source(NamedTuple):
    """A row of the list, whose head explains the columns."""

    file: str
    digest: str
    origins: str
    steps: str
    difference: str


def read_sources(path: Path) -> Iterator[Source]:
    lines = (line for line in path.read_text("utf-8").splitlines() if not line.startswith("#"))
    return (Source(*row) for row in csv.reader(lines, delimiter="\t", quoting=csv.QUOTE_NONE))


def url_of(origin: str) -> str:
    if not origin.startswith("github:"):
        return origin
    _, commit, path = origin.split(":", 2)
    return (
        f"https://raw.githubusercontent.com/{commit.replace('@', '/')}/{urllib.parse.quote(path)}"
    )


@functools.lru_cache(maxsize=4)
def download(origin: str) -> bytes:
    registry, _, package = origin.partition(":")
    if registry not in PACKAGE_TOOLS:
        with urllib.request.urlopen(url_of(origin), timeout=TIMEOUT_SECONDS) as response:
            return bytes(response.read())
    with tempfile.TemporaryDirectory() as work:
        tool = [*PACKAGE_TOOLS[registry], package]
        subprocess.run(tool, cwd=work, check=True, capture_output=True)
        [archive] = Path(work).iterdir()
        if registry == "debian":
            return subprocess.check_output(["dpkg-deb", "--fsys-tarfile", archive])
        return archive.read_bytes()


def members(archive: bytes) -> dict[str, bytes]:
    """The files of a zip or a tar."""
    if archive.startswith(b"PK\3\4"):
        with zipfile.ZipFile(io.BytesIO(archive)) as zipped:
            return {name: zipped.read(name) for name in zipped.namelist()}
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        opened = ((entry.name, tar.extractfile(entry)) for entry in tar if entry.isfile())
        return {name: file.read() for name, file in opened if file}


def member(archive: bytes, ending: str) -> bytes:
    for name, content in members(archive).items():
        if f"/{name}".endswith(f"/{ending}"):
            return content
    raise ValueError(f"the archive has no {ending}")


def plain_tar(archive: bytes, _: str) -> bytes:
    """Sorted, and without times or owners, so that the bytes are the same everywhere."""
    result = io.BytesIO()
    with tarfile.TarFile(fileobj=result, mode="w", format=tarfile.GNU_FORMAT) as tar:
        for name, content in sorted(members(archive).items()):
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return result.getvalue()


def json_lines(document: bytes, key: str) -> bytes:
    return b"".join(b"%b\n" % json.dumps(item).encode() for item in json.loads(document)[key])


STEPS: dict[str, Callable[[bytes, str], bytes]] = {
    "gunzip": lambda data, _: gzip.decompress(data),
    "bunzip2": lambda data, _: bz2.decompress(data),
    "first": lambda data, count: data[: int(count)],
    "member": member,
    "tar": plain_tar,
    "lines": json_lines,
}


def make(source: Source) -> bytes:
    parts = []
    for origin in source.origins.split(" + "):
        data = download(origin)
        for name, _, argument in (step.partition("=") for step in source.steps.split()):
            data = STEPS[name](data, argument)
        parts.append(data)
    return b"".join(parts)


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:DIGEST_LEN]


def fetch(source: Source, folder: Path) -> str | None:
    """Says how the file differs from the measured one, if the list expects that."""
    path = folder / source.file
    if not path.exists() and not source.origins:
        return f"left out: {source.difference}"
    data = path.read_bytes() if path.exists() else make(source)
    is_same = digest(data) == source.digest
    if not is_same and not source.difference:
        raise ValueError("it is not the file that was measured")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    return None if is_same else f"differs: {source.difference}"


def fetch_all(sources: Iterable[Source], folder: Path) -> int:
    """Returns the number of failures."""
    failures = 0
    for source in sources:
        try:
            remark = fetch(source, folder)
        # Each download and each archive has errors of its own, and none should stop the others.
        except Exception as error:
            remark, failures = f"FAILED: {error}", failures + 1
        print(f"{source.file}: {remark or 'ok'}", flush=True)
    return failures


def main(folder: str, *prefixes: str) -> None:
    wanted = [source for source in read_sources(SOURCES) if source.file.startswith(prefixes or "")]
    if not wanted:
        sys.exit(f"no name in {SOURCES} starts so")
    if failures := fetch_all(wanted, Path(folder)):
        sys.exit(f"{failures} of {len(wanted)} files have failed")


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    main(*sys.argv[1:])
