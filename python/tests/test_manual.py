"""The code in the manual runs as it is written."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent
PAGES = ["README.md", "../README.md", "../docs/python.md", "../docs/logs.md"]


@pytest.mark.parametrize("page", PAGES)
def test_the_code_of_a_page(page):
    blocks = re.findall(r"^```python\n(.*?)^```", (PACKAGE / page).read_text(), re.M | re.S)
    assert blocks
    subprocess.run([sys.executable, "-c", "\n".join(blocks)], check=True, timeout=300)
