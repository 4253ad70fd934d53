"""The size of tables as Parquet with zstd, beside lzkit's, as a table in Markdown.

    python benches/parquet.py FOLDER...

Parquet keeps the values but not the bytes: quotes, padding and the spelling of numbers are lost.
It needs pyarrow and the command `lzkit`. A file that pyarrow cannot read is left out.
"""

import io
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

import pyarrow
import pyarrow.csv
import pyarrow.parquet

# The levels of lzkit and of zstd that stand side by side.
LEVELS = ((3, 3), (9, 19))


def read(path: Path) -> pyarrow.Table:
    """The first line names the columns, which gives most of them a type."""
    start = path.read_bytes()[:4096].decode(errors="replace")
    delimiter = max(",;\t", key=start.count)
    parsing = pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True)
    table = pyarrow.csv.read_csv(path, pyarrow.csv.ReadOptions(block_size=1 << 30), parsing)
    return table.rename_columns([str(number) for number in range(table.num_columns)])


def ratios(path: Path) -> list[float]:
    table, result = read(path), []
    for ours, theirs in LEVELS:
        sizes = []
        for use_dictionary in (True, False):
            out = io.BytesIO()
            pyarrow.parquet.write_table(
                table,
                out,
                compression="zstd",
                compression_level=theirs,
                use_dictionary=use_dictionary,
                write_statistics=False,
                store_schema=False,
            )
            sizes.append(out.tell())
        result.append(len(subprocess.check_output(["lzkit", f"-c{ours}", path])) / min(sizes))
    return result


def main(*folders: Path) -> None:
    head = "".join(f" Level {ours} over Parquet with zstd {theirs} |" for ours, theirs in LEVELS)
    print(f"| Tables | Files |{head}\n|---|--:|{'--:|' * len(LEVELS)}")
    for folder in folders:
        files = []
        for path in sorted(folder.iterdir()):
            try:
                files.append(ratios(path))
            except pyarrow.ArrowInvalid as error:
                print(f"{path} is left out: {error!r}", file=sys.stderr)
        cells = "".join(
            f" {geometric_mean(column):.2f} ({min(column):.2f}\N{EN DASH}{max(column):.2f}) |"
            for column in zip(*files, strict=True)
        )
        print(f"| `{folder}` | {len(files)} |{cells}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
