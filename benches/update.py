"""Measures again, and rewrites the tables and the chart of docs/benchmarks*.md.

    python benches/update.py FOLDER [WORD]

Each table follows a comment with the command that prints it, which runs in FOLDER. With WORD, only
the commands that contain it are run. The first page says what they need. If a command fails, its
table stays as it is, the others are still measured, and the status is 1.
"""

import glob
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

BENCHES = Path(__file__).resolve().parent
ROOT = BENCHES.parent
PAGES = [ROOT / "docs/benchmarks.md", ROOT / "docs/benchmarks-more.md"]
FILES_PAGE = ROOT / "docs/benchmarks-by-file.md"
TABLE = re.compile(r"(<!-- run\s(.*?)-->\n).*?(<!-- end -->)", re.DOTALL)
# What a command prints after this line replaces the table with that head on FILES_PAGE.
EACH_FILE = "<!-- each file -->"
BUILDS = [
    ("benches", "cargo build --release"),
    (".", "cargo build --release --features cli"),
    ("capi", "cargo build --release"),
    ("js", "node build.js"),
]


def run(command: str, folder: str) -> str:
    """A word with `*` stands for the files that it matches, so that a part of the data will do."""
    arguments: list[str] = []
    for word in shlex.split(command):
        word = word.format(root=ROOT)
        arguments += sorted(glob.glob(word, root_dir=folder)) if "*" in word else [word]
    if arguments[0] == "python":
        arguments[0] = sys.executable
    programs = [str(package / "target/release") for package in (BENCHES, ROOT)]
    environment = os.environ | {"PATH": os.pathsep.join([*programs, os.environ["PATH"]])}
    return subprocess.check_output(arguments, cwd=folder, env=environment, text=True)


def store_each_file(table: str) -> None:
    head = table.partition("\n")[0]
    parts = FILES_PAGE.read_text().strip().split("\n\n")
    if any(part.startswith(head) for part in parts):
        parts = [table if part.startswith(head) else part for part in parts]
    else:
        parts.append(table)
    FILES_PAGE.write_text("\n\n".join(parts) + "\n")


def main(folder: str, word: str = "") -> None:
    for package, command in BUILDS:
        subprocess.run(command.split(), cwd=ROOT / package, check=True)
    failures = []

    def measure(table: re.Match[str]) -> str:
        opening, command, closing = table.groups()
        if word not in command:
            return table.group()
        try:
            summary, _, each_file = run(command, folder).partition(EACH_FILE)
        except (OSError, subprocess.CalledProcessError) as error:
            failures.append(f"Not measured: {error}")
            return table.group()
        print(summary, flush=True)
        if each_file:
            store_each_file(each_file.strip())
        return f"{opening}\n{summary.strip()}\n\n{closing}"

    for page in PAGES:
        page.write_text(TABLE.sub(measure, page.read_text()))
    sys.exit("\n".join(failures) or None)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3) or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    main(*sys.argv[1:])
