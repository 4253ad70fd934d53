"""One body of tests, run against each filesystem bare and under `lzk://`."""

import itertools
import os
import pickle
import random
from pathlib import Path

import fsspec
import pandas
import pytest
import servers
from fsspec.callbacks import Callback

import lzkit

BUCKETS = (f"bucket-{number}" for number in itertools.count())
SEGMENT = 50_000


@pytest.fixture(scope="module")
def s3_options():
    with pytest.MonkeyPatch.context() as patch, servers.object_store() as options:
        # Nothing but the server above is ever asked.
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        yield options


@pytest.fixture(params=["bare", "lzk"])
def wrap(request):
    if request.param == "bare":
        return lambda below: below
    return lambda below: fsspec.filesystem("lzk", fs=below, segment_size=SEGMENT)


@pytest.fixture
def bucket(s3_options):
    s3, name = fsspec.filesystem("s3", **s3_options), next(BUCKETS)
    s3.call_s3("create_bucket", Bucket=name)
    return s3, name


@pytest.fixture(params=["file", "memory", "s3"])
def below(request, tmp_path):
    """A filesystem, and an empty folder in it."""
    if request.param == "s3":
        return request.getfixturevalue("bucket")
    if request.param == "file":
        (tmp_path / "root").mkdir()
        return fsspec.filesystem("file", auto_mkdir=True), str(tmp_path / "root")
    memory = fsspec.filesystem("memory")
    request.addfinalizer(lambda: (memory.store.clear(), memory.pseudo_dirs.__init__([""])))
    return memory, "/root"


@pytest.fixture
def fs(wrap, below):
    return wrap(below[0])


@pytest.fixture
def root(below):
    return below[1]


def contents(fs, root):
    return {name.removeprefix(f"{root}/"): fs.cat_file(name) for name in fs.find(root)}


def test_moving_into_a_folder(fs, root):
    fs.pipe({f"{root}/a.lzk": b"a", f"{root}/b.lzk": b"b"})
    fs.makedirs(f"{root}/done", exist_ok=True)
    for name in ("a.lzk", "b.lzk"):
        fs.mv(f"{root}/{name}", f"{root}/done/")
    assert contents(fs, root) == {"done/a.lzk": b"a", "done/b.lzk": b"b"}


def test_copying_and_removing(fs, root):
    fs.pipe({f"{root}/in/a.lzk": b"a", f"{root}/in/deep/b.lzk": b"b"})
    fs.cp(f"{root}/in/", f"{root}/all", recursive=True)
    fs.cp(f"{root}/in/*.lzk", f"{root}/some/")
    fs.rm(f"{root}/in", recursive=True)
    fs.rm([f"{root}/all/a.lzk"])
    assert contents(fs, root) == {"all/deep/b.lzk": b"b", "some/a.lzk": b"a"}


def test_listing(fs, root):
    fs.pipe({f"{root}/a.lzk": b"a" * 99, f"{root}/in/b.lzk": b"b" * 50})
    assert fs.glob(f"{root}/*/") == [f"{root}/in"]
    assert fs.glob(f"{root}/**/*.lzk") == [f"{root}/a.lzk", f"{root}/in/b.lzk"]
    assert [(files, folders) for _, folders, files in fs.walk(root)] == [
        (["a.lzk"], ["in"]),
        (["b.lzk"], []),
    ]
    assert next(fs.walk(root, detail=True))[2]["a.lzk"]["size"] == 99
    assert (fs.du(root), fs.sizes([f"{root}/a.lzk"])) == (149, [99])
    assert fs.cat(f"{root}/*.lzk") == {f"{root}/a.lzk": b"a" * 99}
    assert fs.cat(f"{root}/a.lzk", start=90) == b"a" * 9


def test_putting_and_getting(fs, root, table):
    Path("local/deep").mkdir(parents=True)
    Path("local/deep/a").write_bytes(table)
    fs.put("local", f"{root}/up", recursive=True)
    fs.get(f"{root}/up", "back", recursive=True)
    assert Path("back/deep/a").read_bytes() == table
    fs.touch(f"{root}/empty")
    assert contents(fs, root) == {"empty": b"", "up/deep/a": table}
    with pytest.raises(FileExistsError):
        fs.pipe_file(f"{root}/empty", b"new", mode="create")


def test_progress_counts_plain_bytes(bucket, wrap, table):
    Path("a").write_bytes(table)
    wrap(bucket[0]).put_file("a", f"{bucket[1]}/a", callback=(progress := Callback()))
    assert (progress.size, progress.value) == (len(table), len(table))


def test_a_transaction(fs, root):
    fs.pipe(f"{root}/a", b"old")
    with pytest.raises(KeyError), fs.transaction:
        with fs.open(f"{root}/a", "wb") as file:
            file.write(b"dropped")
        raise KeyError
    assert fs.cat(f"{root}/a") == b"old"
    with fs.transaction:
        file = fs.open(f"{root}/a", "wb")
        file.write(b"still open")
    if root.startswith("/"):
        file.close()
    assert fs.cat(f"{root}/a") == b"still open"


@pytest.mark.parametrize("below", ["file", "s3"], indirect=True)
def test_committing_by_hand(fs, root):
    fs.pipe(f"{root}/a", b"old")
    for ending, result in (("discard", b"old"), ("commit", b"new")):
        with fs.open(f"{root}/a", "wb", autocommit=False) as file:
            file.write(b"new")
        assert fs.cat(f"{root}/a") == b"old"
        getattr(file, ending)()
        assert fs.cat(f"{root}/a") == result
    fs.transaction.files.clear()


def test_a_write_that_fails_leaves_the_old_object(bucket, wrap):
    fs, path = wrap(bucket[0]), f"{bucket[1]}/a"
    fs.pipe_file(path, b"old")
    for write in (
        lambda: fs.pipe_file(path, 42),
        lambda: fs.put_file("missing", path),
        lambda: fs.put_file("/proc/self/mem", path),
    ):
        with pytest.raises((TypeError, OSError)):
            write()
        assert fs.cat_file(path) == b"old"


def test_versions_and_upload_options(bucket, wrap, s3_options):
    s3, name = fsspec.filesystem("s3", version_aware=True, **s3_options), bucket[1]
    s3.make_bucket_versioned(name)
    fs, options = wrap(s3), {"Metadata": {"owner": "me"}, "ServerSideEncryption": "AES256"}
    Path("local").write_bytes(b"the third")
    with fs.open(f"{name}/a", "wb", **options) as file:
        file.write(b"first")
    fs.pipe_file(f"{name}/a", b"second", **options)
    fs.put_file("local", f"{name}/a", **options)
    versions = [version["VersionId"] for version in reversed(s3.object_version_info(f"{name}/a"))]
    for version, content in zip(versions, (b"first", b"second", b"the third"), strict=True):
        head = s3.call_s3("head_object", Bucket=name, Key="a", VersionId=version)
        assert {option: head[option] for option in options} == options
        with fs.open(f"{name}/a", version_id=version) as file:
            assert file.read() == fs.cat_file(f"{name}/a", version_id=version) == content
        assert fs.info(f"{name}/a", version_id=version)["size"] == len(content)


def test_invalidating_the_cache(bucket, wrap):
    s3, name = bucket
    fs = wrap(s3)
    fs.pipe(f"{name}/a", b"a")
    assert len(fs.ls(name, detail=False)) == 1
    s3.call_s3("put_object", Bucket=name, Key="b", Body=b"b")
    assert len(fs.ls(name, detail=False)) == 1
    fs.invalidate_cache()
    assert len(fs.ls(name, detail=False)) == 2


def test_a_pickled_copy_is_equal(fs):
    assert pickle.loads(pickle.dumps(fs)) == fs


def test_walking_over_a_pipe(wrap, tmp_path):
    os.mkfifo("pipe")
    ((_, _, files),) = wrap(fsspec.filesystem("file")).walk(tmp_path, detail=True)
    assert files["pipe"]["type"] == "other"


@pytest.mark.parametrize("name", ["a.lzk", "a"])
@pytest.mark.parametrize("handler", [servers.WithRanges, servers.Quiet, servers.WithoutLength])
def test_reading_from_a_web_server(wrap, table, tmp_path, handler, name):
    wrap(fsspec.filesystem("file")).pipe(name, table)
    with servers.web_server(handler, tmp_path) as url:
        fs = wrap(fsspec.filesystem("http"))
        assert fs.cat_file(f"{url}/{name}") == table
        assert (fs.exists(f"{url}/{name}"), fs.exists(f"{url}/b")) == (True, False)
        with fs.open(f"{url}/{name}") as file:
            assert b"".join(iter(lambda: file.read(99_999), b"")) == table
        if handler is servers.WithRanges or fs.protocol == "lzk":
            assert fs.cat_file(f"{url}/{name}", 1_000_000, 1_000_009) == table[1_000_000:][:9]
            assert fs.size(f"{url}/{name}") == len(table)


# The rest has no bare twin.


@pytest.mark.parametrize(
    "url", ["blockcache::lzk::{}", "lzk::blockcache::{}", "lzk::filecache::{}"]
)
def test_a_cache_on_either_side(url, table, tmp_path):
    Path("a.lzk").write_bytes(lzkit.compress(table, seekable=True, segment_size=SEGMENT))
    with servers.web_server(servers.WithRanges, tmp_path) as web:
        # The block cache of fsspec cannot close a local file, with or without `lzk://`.
        local = [] if "blockcache::{}" in url else [f"file://{tmp_path}/a.lzk"]
        for inner in [*local, f"{web}/a.lzk"] * 2:
            with fsspec.open(url.format(inner)) as file:
                assert (file.seek(999_999), file.read()) == (999_999, table[999_999:])


@pytest.mark.parametrize("folder", ["logs", "run[1]", "data.lzk"])
def test_the_path_lies_in_the_folder_whatever_both_are_called(below, s3_options, folder):
    inner, root = below
    inner.pipe(
        {f"{root}/{path}/day.lzk": lzkit.compress(path.encode()) for path in (folder, "run1")}
    )
    place, options = inner.unstrip_protocol(f"{root}/{folder}"), {"s3": s3_options}
    for path in (f"{root.lstrip('/')}/{folder}", "logs"):
        with fsspec.open(f"lzk://{path}/day.lzk::{place}", "wb", **options) as file:
            file.write(b"deep")
        inner.invalidate_cache()
        assert lzkit.decompress(inner.cat_file(f"{root}/{folder}/{path}/day.lzk")) == b"deep"
    with fsspec.open_files(f"lzk://*.lzk::{place}", **options) as files:
        assert [file.read() for file in files] == [folder.encode()]
    fs, _ = fsspec.url_to_fs(f"lzk://day.lzk::{place}", **options)
    (name,) = fs.glob("*.lzk")
    assert fs.cat(name) == fs.cat("day.lzk") == folder.encode()
    fs.rm(name)
    assert (fs.exists("day.lzk"), inner.exists(f"{root}/run1/day.lzk")) == (False, True)


def test_without_a_path_the_url_below_is_the_file(below, s3_options):
    inner, root = below
    with fsspec.open(f"lzk::{inner.unstrip_protocol(root)}/out.csv", "wb", s3=s3_options) as file:
        file.write(b"content")
    assert lzkit.decompress(inner.cat_file(f"{root}/out.csv")) == b"content"


def test_parquet_in_a_relative_folder():
    frame = pandas.DataFrame({"number": range(9)})
    os.mkdir("parts")
    frame.to_parquet("lzk://parts/0.parquet")
    assert pandas.read_parquet("lzk://parts").equals(frame)


def test_options_go_below_or_are_refused():
    assert fsspec.filesystem("lzk", auto_mkdir=True, level=5).inner.auto_mkdir
    with pytest.raises(TypeError, match="auto_mkdir"):
        fsspec.filesystem("lzk", fs=fsspec.filesystem("file"), auto_mkdir=True)


def test_a_plain_file_is_not_appended_to(below):
    inner, root = below
    inner.pipe(f"{root}/a", b"plain")
    with pytest.raises(OSError, match="cannot append"):
        fsspec.filesystem("lzk", fs=inner).open(f"{root}/a", "ab")
    assert inner.cat(f"{root}/a") == b"plain"


def test_the_error_of_a_glob_names_the_file(below):
    inner, root = below
    whole = lzkit.compress(bytes(range(256)))
    inner.pipe({f"{root}/good.lzk": whole, f"{root}/cut.lzk": whole[:-9]})
    with pytest.raises(EOFError, match=r"cut\.lzk"):
        fsspec.filesystem("lzk", fs=inner).cat(f"{root}/*.lzk")


@pytest.mark.parametrize("settings", [{"seekable": True}, {}], ids=str)
def test_a_whole_file_takes_few_requests(bucket, settings, monkeypatch):
    (s3, name), noise, requests = bucket, random.Random(1).randbytes(80 * SEGMENT), []
    s3.pipe(f"{name}/a.lzk", lzkit.compress(noise, segment_size=SEGMENT, **settings))
    call = s3._call_s3
    monkeypatch.setattr(
        s3, "_call_s3", lambda *given, **more: requests.append(given) or call(*given, **more)
    )
    fs = fsspec.filesystem("lzk", fs=s3)
    assert fs.cat_file(f"{name}/a.lzk") == noise
    assert 0 < len(requests) <= (6 if settings else 16)
    requests.clear()
    with fs.open(f"{name}/a.lzk") as file:
        assert b"".join(iter(lambda: file.read(9999), b"")) == noise
    assert len(requests) <= 16
