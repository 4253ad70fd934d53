"""Prints the licences of the crates that a build contains, for its binaries to carry.

python .ci/licences.py [FLAG...]      the flags of `cargo tree` that name the build
"""

import json
import subprocess
import sys
from pathlib import Path

NAMES = ("LICENSE", "LICENCE", "COPYING", "NOTICE")
# The crates that hold a C library have its licence in a folder of its own.
PATTERNS = ("*", "*/*")


def cargo(*words: str) -> str:
    return subprocess.check_output(["cargo", *words, "--locked"], encoding="utf-8")


def main(*flags: str) -> None:
    tree = cargo("tree", "--edges", "normal,no-proc-macro", "--prefix", "none", *flags)
    contained = {tuple(line.split()[:2]) for line in tree.splitlines()}
    metadata = cargo("metadata", "--format-version=1", *(f for f in flags if "--target=" not in f))
    for package in json.loads(metadata)["packages"]:
        name, version = package["name"], package["version"]
        if package["source"] is None or (name, f"v{version}") not in contained:
            continue
        sys.stdout.buffer.write(f"======== {name} {version}: {package['license']}\n\n".encode())
        folder = Path(package["manifest_path"]).parent
        for path in sorted(path for pattern in PATTERNS for path in folder.glob(pattern)):
            if path.is_file() and path.name.upper().startswith(NAMES):
                title = f"-------- {path.relative_to(folder).as_posix()}\n\n"
                sys.stdout.buffer.write(title.encode() + path.read_bytes() + b"\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
