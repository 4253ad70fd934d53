"""Measures again, and rewrites every table and the chart of docs/benchmarks.md.

    python benches/update.py FOLDER [WORD]

Each table follows a comment with the command that prints it, which runs in FOLDER. With WORD, only
the commands that contain it are run. It needs what `python.py`, `parquet.py` and `fields.rs` need.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

BENCHES = Path(__file__).resolve().parent
PAGE = BENCHES.parent / "docs/benchmarks.md"
TABLE = re.compile(r"(<!-- run\s(.*?)-->\n).*?(<!-- end -->)", re.DOTALL)


def main(folder: str, word: str = "") -> None:
    subprocess.run(["cargo", "build", "--release"], cwd=BENCHES, check=True)
    subprocess.run(["cargo", "build", "--release", "-F", "cli"], cwd=BENCHES.parent, check=True)
    subprocess.run(["cargo", "build", "--release"], cwd=BENCHES.parent / "capi", check=True)
    subprocess.run(["node", "build.js"], cwd=BENCHES.parent / "js", check=True)
    programs = [str(package / "target/release") for package in (BENCHES, BENCHES.parent)]
    path = os.pathsep.join([*programs, os.environ["PATH"]])

    def measure(table: re.Match[str]) -> str:
        opening, command, closing = table.groups()
        if word not in command:
            return table.group()
        arguments = [part.format(root=BENCHES.parent) for part in shlex.split(command)]
        environment = os.environ | {"PATH": path}
        output = subprocess.check_output(arguments, cwd=folder, env=environment, text=True)
        print(output, flush=True)
        return f"{opening}\n{output.strip()}\n\n{closing}"

    PAGE.write_text(TABLE.sub(measure, PAGE.read_text()))


if __name__ == "__main__":
    main(*sys.argv[1:])
