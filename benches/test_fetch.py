import gzip
import zipfile

import fetch
from fetch import Source


def test_the_list_has_only_known_steps_and_a_reason_for_each_file_that_it_cannot_fetch():
    sources = list(fetch.read_sources(fetch.SOURCES))
    assert len({source.file for source in sources}) == len(sources) > 80
    for source in sources:
        assert source.origins or source.difference
        assert {step.partition("=")[0] for step in source.steps.split()} <= set(fetch.STEPS)


def test_a_path_on_github_is_quoted():
    url = fetch.url_of("github:owner/project@abc1234:Some logs/a#1.log")
    assert url.endswith("/owner/project/abc1234/Some%20logs/a%231.log")


def test_steps_apply_in_order_to_each_origin(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("top/other-log.gz", b"")
        archive.writestr("top/log.gz", gzip.compress(b"one two"))
    origin, steps = (tmp_path / "a.zip").as_uri(), "member=log.gz gunzip first=3"
    source = Source("set/a", fetch.digest(b"oneone"), f"{origin} + {origin}", steps, "")
    assert fetch.fetch_all([source], tmp_path) == 0
    assert (tmp_path / "set/a").read_bytes() == b"oneone"


def test_a_wrong_or_missing_file_fails_alone_and_is_not_kept(tmp_path, capsys):
    (tmp_path / "origin").write_bytes(b"changed")
    origin, measured = (tmp_path / "origin").as_uri(), fetch.digest(b"measured")
    sources = [
        Source("out/wrong", measured, origin, "", ""),
        Source("out/missing", measured, f"{origin}.gone", "", ""),
        Source("out/derived", measured, "", "", "it is converted"),
        Source("out/altered", measured, origin, "", "names were replaced"),
    ]
    assert fetch.fetch_all(sources, tmp_path) == 2
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["altered"]
    assert "out/altered: differs: names were replaced" in capsys.readouterr().out
