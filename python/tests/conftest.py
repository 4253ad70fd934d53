import random

import pytest


def make_table(rows, seed=1):
    pick = random.Random(seed)
    cities = ["Oslo", "Lima", "Pune", "Kyiv", "Köln"]
    lines = (f"{n},{pick.choice(cities)},{pick.randrange(10**6)}\n" for n in range(rows))
    return ("id,city,amount\n" + "".join(lines)).encode()


@pytest.fixture(scope="session")
def table():
    """About 2 MB of CSV."""
    return make_table(110_000)


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
