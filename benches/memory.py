"""The peak of the command's resident memory on one thread, as a table in Markdown.

python benches/memory.py "FLAGS FILE"...
"""

import subprocess
import sys
import tempfile


def peak_mib(*arguments: str) -> int:
    """A child of Python would start with Python's peak, so GNU time does the measuring."""
    command = ["/usr/bin/time", "-f", "%M", "lzkit", "-qf", "-T1", *arguments]
    return int(subprocess.run(command, capture_output=True, check=True).stderr) // 1024


def main(*cases: str) -> None:
    print("| Arguments | Compressing, MiB | Decompressing, MiB |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as work:
        for case in cases:
            *flags, file = case.split()
            writing = peak_mib(*flags, file, "-o", f"{work}/packed")
            reading = peak_mib("-d", *flags, f"{work}/packed", "-o", f"{work}/plain")
            print(f"| `{case}` | {writing} | {reading} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
