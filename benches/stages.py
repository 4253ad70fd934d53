"""The time of each stage of fields at level 3, as tables in Markdown.

    python benches/stages.py FOLDER...

Each folder is one kind of file. It samples the program `repeat` with `perf`, and gives each
function to the first stage whose pattern its name has. Every file gets the same time.
"""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

BENCHES = Path(__file__).resolve().parent
SECONDS_PER_FILE = 0.4
REST = "The rest"
STAGES = {
    "encode": {
        "Long matches": r"finder::(long_|sampled)",
        "Choosing": r"estimate|::(sample|cost|detect)::|::find|select::|choose|count_holes|spread",
        "Splitting": r"fields::split|templates::(deal_|write_rows|counts)",
        "Interning": r"interner|xxh|memcmp",
        "Integers": r"fields::format|column::integers",
        "Ids and lists": r"column::|encode::body",
        "`lz77` on the parts": r"codec::|entropy::|histogram",
    },
    "decode": {
        "Printing": r"fields::format|values::print",
        "Filling": r"decode::(fill|values)|templates::counts",
        "Ids": r"column::ids|known::",
        "Integers": r"column::integers",
        "Lists and strings": r"decode::body",
        "Walking the columns": r"fields::",
        "`lz77` on the parts": r"codec::|entropy::",
    },
}


def profile(way: str, folder: Path) -> tuple[float, Counter[str]]:
    """The nanoseconds for a byte, and the samples in each stage."""
    files = sorted(map(str, folder.iterdir()))
    repeat = [str(BENCHES / "target/release/repeat"), way, str(SECONDS_PER_FILE), *files]
    with tempfile.TemporaryDirectory() as work:
        data = f"{work}/perf.data"
        time = subprocess.check_output(["perf", "record", "-q", "-o", data, *repeat], text=True)
        names = subprocess.check_output(["perf", "script", "-i", data, "-F", "ip,sym"], text=True)

    def stage(name: str) -> str:
        return next((stage for stage, key in STAGES[way].items() if re.search(key, name)), REST)

    return float(time), Counter(map(stage, names.splitlines()))


def main(*folders: Path) -> None:
    build = ["cargo", "build", "--quiet", "--release", "--bin", "repeat"]
    subprocess.run(build, cwd=BENCHES, check=True)
    for way, stages in STAGES.items():
        profiles = [profile(way, folder) for folder in folders]
        names = "".join(f" {folder.name} |" for folder in folders)
        print(f"| To {way}, in ns for 100 bytes |{names}\n|---|{'--:|' * len(folders)}")
        for stage in [*stages, REST]:
            shares = [(time, samples[stage] / samples.total()) for time, samples in profiles]
            cells = "".join(f" {100 * time * share:.0f} ({share:.0%}) |" for time, share in shares)
            print(f"| {stage} |{cells}")
        print(flush=True)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
