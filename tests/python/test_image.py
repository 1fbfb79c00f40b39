"""The package without Spark or a daemon."""

import _thread
import datetime
import shutil
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import cairn
import society
from society import by_account


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return society.build(tmp_path_factory.mktemp("original")).location


@pytest.fixture
def path(original, tmp_path):
    return shutil.copytree(original, tmp_path / "graph")


@pytest.fixture
def image(path):
    return cairn.open(path)


def reference_pagerank(pairs, damping):
    names = sorted({name for pair in pairs for name in pair})
    links = np.zeros((len(names), len(names)))
    for user, target in pairs:
        links[names.index(target), names.index(user)] = 1
    links[:, links.sum(axis=0) == 0] = 1
    scores = np.linalg.solve(
        np.eye(len(names)) - damping * links / links.sum(axis=0), np.ones(len(names))
    )
    return dict(zip(names, scores / scores.sum(), strict=True))


def distance(a, b):
    assert a.keys() == b.keys()
    return sum(abs(a[name] - b[name]) for name in a)


def test_pagerank_is_right_and_computes_nothing_else(image):
    assert image.info.results == []
    scores = by_account(image.accounts(columns="pagerank"), "pagerank")
    assert distance(scores, reference_pagerank(society.follows(), 0.85)) < 1e-6
    assert image.info.results == ["pagerank"]
    best = sorted(scores, key=scores.get, reverse=True)
    assert image.rank(k=5)["account"].to_pylist() == best[:5]
    assert len(image.rank(k=10**9)) == len(scores)


def test_communities_are_the_groups(image):
    ids = by_account(image.accounts(), "louvain")
    assert len({(int(name[1:]) // society.GROUP, id) for name, id in ids.items()}) == 10
    for row in image.communities().to_pylist():
        assert row["size"] == society.GROUP
        assert {ids[leader] for leader in row["leaders"]} == {row["id"]}
        assert row["topics"][0] == f"t{int(row['leaders'][0][1:]) // society.GROUP}"


def test_suggestions_keep_to_the_filters(image):
    table = image.recommend(k=5, require="lang:da", exclude=["bot"], without="u1")
    assert table["position"].to_pylist() == [1, 2, 3, 4, 5] * 400
    pairs = set(zip(table["account"].to_pylist(), table["suggested"].to_pylist(), strict=True))
    assert not pairs & set(society.follows())
    numbers = {int(name[1:]) for _, name in pairs}
    assert all(number % 2 and number % 5 and number != 1 for number in numbers)


@pytest.mark.parametrize("method", ["best", "tr", "ppr"])
def test_parts_threads_and_batches_change_nothing(path, method, monkeypatch):
    image = cairn.open(path, threads=1)
    whole = image.recommend(method=method, explain=True)
    image.threads = 3
    monkeypatch.setattr(cairn.image, "_BATCH_ROWS", 70)
    parts = [image.recommend(method=method, explain=True, part=(i, 3)) for i in range(3)]
    assert len(whole) > 0
    assert pa.concat_tables(parts).equals(whole)


def test_threads_share_an_image_that_is_still_computing(image):
    with ThreadPoolExecutor(4) as pool:
        lists = list(pool.map(lambda _: image.recommend("u7"), range(8)))
    assert all(table.equals(lists[0]) for table in lists)


@pytest.mark.parametrize(
    "accounts",
    [
        ["7", "3"],
        (n for n in (7, 3)),
        np.array([7, 3], dtype=np.uint16),
        pa.array(["0", "7", "3"]).slice(1),
        pd.Series(["7", "3"], dtype="category", index=[5, 6]),
        pd.DataFrame({"user": [7, 3], "other": [0.5, 1]}),
        pl.Series(["7", "3"]),
        pl.DataFrame({"account": ["7", "3"]}).cast(pl.Categorical),
        {"account": [7, 3]},
    ],
    ids=lambda accounts: type(accounts).__name__,
)
def test_accounts_come_in_any_form(tmp_path, accounts):
    image = cairn.build(pl.DataFrame({"user": [7, 7, 3], "target": [3, 0, 0]}), tmp_path)
    table = image.accounts(accounts, columns=["following", "followers"])
    assert table.column_names == ["account", "following", "followers"]
    assert pl.from_arrow(table).rows() == [("7", 2, 0), ("3", 1, 1)]


def test_accounts_to_leave_out_come_in_any_form(image):
    first, second = image.rank(k=2)["account"].to_pylist()
    for without in first, [first, 7], pd.Series([first]), pd.DataFrame({"user": [first]}):
        assert image.rank(k=1, without=without)["account"].to_pylist() == [second]


def test_tables_outlive_their_image(image):
    with image:
        table = image.accounts("u5", columns="attributes")
    assert table.to_pylist() == [{"account": "u5", "attributes": ["bot", "lang:da"]}]
    with pytest.raises(cairn.InvalidInputError, match="is closed"):
        image.rank()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 0}, "k must be .* from 1 to 10000"),
        ({"k": "many"}, "k must be"),
        ({"method": "bets"}, "method must be .*best"),
        ({"method": "ppr", "like": "u1"}, "like applies only to method best"),
        ({"method": "ppr", "depth": 2}, "depth does not apply to ppr"),
        ({"active_within": "soon"}, "active_within must be"),
        ({"active_within": datetime.timedelta(0)}, "active_within must be"),
        ({"require": "a,,b"}, "require"),
        ({"without": range(1001)}, "the limit is 1000"),
        ({"without": [7.0]}, "without: .* not double"),
        ({"like": {"id": ["u1"]}}, "like: .* no column 'account'"),
        ({"topics": "a\0b"}, "NUL"),
        ({"accounts": ["u1", None]}, "null in 1 of 2 rows"),
        ({"accounts": [1.5]}, "must hold strings or integers, not double"),
        ({"accounts": {"id": ["u1"]}}, "no column 'account'; its columns are 'id'"),
        ({"accounts": "u1", "visitor": True}, "a visitor has no account"),
        ({"part": (3, 3)}, "part must be"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(image, arguments, message):
    with pytest.raises(cairn.InvalidInputError, match=message):
        image.recommend(**arguments)
    assert image.info.results == []


def test_a_time_without_a_zone_is_in_utc(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        options = cairn.image._options(now=datetime.datetime(1970, 1, 2))
    time.tzset()
    assert options == ["now=86400"]


def test_unknown_accounts(image):
    with pytest.raises(cairn.NotFoundError, match='there is no account "nobody"'):
        image.recommend(["u1", "nobody"])
    assert image.recommend(["nobody", "u1"], skip_unknown=True).equals(image.recommend("u1"))
    assert image.recommend([]).schema == image.recommend("u1").schema


@pytest.mark.parametrize("prefix", ["", "file://"])
def test_saved_results_are_read_back_and_the_graph_is_untouched(path, prefix):
    before = {file.name: file.read_bytes() for file in path.iterdir()}
    image = cairn.open(f"{prefix}{path}")
    image.analyse("pagerank")
    image.save()
    assert cairn.open(path).info.results == ["pagerank"]
    report = image.analyse()
    image.save()
    again = cairn.open(f"{prefix}{path}")
    assert again.info.results == list(cairn.RESULTS)
    assert again.report() == report
    assert again.accounts().equals(image.accounts())
    for method in "best", "tr":
        assert again.recommend(method=method).equals(image.recommend(method=method))
    assert len(list((path / "results").iterdir())) == 2  # The first results are gone.
    assert cairn.open(f"{prefix}{path}", results="").info.results == []

    with pytest.raises(cairn.InvalidInputError, match="it holds a graph"):
        image.save(f"{prefix}{path}")
    assert {file.name: file.read_bytes() for file in path.iterdir() if file.is_file()} == before


@pytest.mark.parametrize("prefix", ["", "file://"])
def test_results_of_a_graph_that_was_replaced_are_not_used(image, path, prefix):
    image.analyse("pagerank")
    image.save()
    society.build(path, society.follows(seed=2))
    assert cairn.open(f"{prefix}{path}").info.results == []
    with pytest.raises(cairn.InvalidInputError, match="results of another image"):
        cairn.open(f"{prefix}{path}", results=path / "results")


def test_results_are_saved_with_their_image_from_any_directory(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    image = cairn.open("graph")
    image.analyse("pagerank")
    (path.parent / "other/graph").mkdir(parents=True)
    monkeypatch.chdir("other")
    image.save()
    assert cairn.open(path).info.results == ["pagerank"]


def test_settings_outdate_results_and_are_saved_with_them(image, path):
    image.analyse()
    image.save()
    assert cairn.open(path, settings={"rank.damping": 0.85}).info.results == list(cairn.RESULTS)
    changed = cairn.open(path, settings={"rank.damping": 0.5, "recommend.exclude": ["lang:da"]})
    assert changed.info.results == ["louvain", "totem", "bipartite"]
    changed.save()
    saved = cairn.open(path)
    scores = by_account(saved.accounts(), "pagerank")
    assert distance(scores, reference_pagerank(society.follows(), 0.5)) < 1e-6
    for defaults, parities in (True, {0}), (False, {0, 1}):
        names = saved.recommend("u3", k=50, defaults=defaults)["suggested"].to_pylist()
        assert {int(name[1:]) % 2 for name in names} == parities
    with pytest.raises(cairn.InvalidInputError, match="nearest known key is rank.damping"):
        cairn.open(path, settings={"rank.dampin": 0.5})


@pytest.mark.parametrize("form", ["image", "path", "parquet", "pandas"])
def test_a_warm_start_keeps_community_ids_by_name(image, path, tmp_path, form):
    columns = ["pagerank", "trust", "louvain", "bipartite"]
    image.analyse(columns)
    image.save()
    old = image.accounts(columns=columns)
    pq.write_table(old, tmp_path / "old.parquet")
    previous = {
        "image": image,
        "path": path,
        "parquet": tmp_path / "old.parquet",
        "pandas": old.to_pandas(),
    }[form]
    pairs = society.next_day(society.follows())
    today = society.build(tmp_path / "today", pairs)
    today.analyse(columns, previous=previous)
    new = today.accounts(columns=columns)

    assert distance(by_account(new, "pagerank"), reference_pagerank(pairs, 0.85)) < 1e-6
    cold = cairn.open(tmp_path / "today").accounts(columns="trust")
    assert distance(by_account(new, "trust"), by_account(cold, "trust")) < 2e-6
    for method in "louvain", "bipartite":
        before, after = by_account(old, method), by_account(new, method)
        assert all(after[name] == before[name] for name in after if name in before)
    assert by_account(new, "louvain")["n0"] > max(by_account(old, "bipartite").values())
    if form in ("image", "path"):
        topics = [table.topics(bipartite=True).to_pylist() for table in (image, today)]
        assert all(topic in topics[0] for topic in topics[1])


def test_a_warm_start_takes_fewer_passes(image, path):
    cold = image.analyse(["pagerank", "trust"])
    warm = cairn.open(path).analyse(["pagerank", "trust"], previous=image)
    assert warm.pagerank_passes < cold.pagerank_passes / 2
    assert warm.trust_passes < cold.trust_passes / 2


@pytest.mark.parametrize(
    ("previous", "message"),
    [
        ({"account": ["u1"]}, "has none of the columns"),
        ({"account": ["u1"], "pagerank": [float("nan")]}, "pagerank holds nan"),
        ({"account": ["u1"], "louvain": [-4]}, "louvain holds -4"),
        ({"account": ["u1"], "louvain": ["x"]}, "louvain"),
    ],
)
def test_bad_previous_results(image, previous, message):
    with pytest.raises(cairn.InvalidInputError, match=message):
        image.analyse(previous=previous)


def test_a_previous_image_must_have_results(image, original, tmp_path):
    with pytest.raises(cairn.InvalidInputError, match="has no results"):
        image.analyse(previous=original)
    with pytest.raises(cairn.NotFoundError, match="do not exist"):
        image.analyse(previous=tmp_path / "never")


@pytest.mark.parametrize("prefix", ["", "file://"])
def test_a_damaged_image_is_refused_with_the_cause(tmp_path, prefix):
    # Of its own, since this host may have a sound copy of the common one.
    society.build(tmp_path, society.follows(seed=3 + len(prefix)))
    largest = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    sound = largest.read_bytes()
    middle = len(sound) // 2
    flipped = sound[:middle] + bytes([sound[middle] ^ 1]) + sound[middle + 1 :]
    for content, cause in (sound[:middle], "truncated"), (flipped, "checksum"):
        largest.write_bytes(content)
        with pytest.raises(cairn.CorruptImageError, match=f"{prefix}{tmp_path}: .*{cause}"):
            cairn.open(f"{prefix}{tmp_path}")
    largest.write_bytes(sound)
    assert cairn.open(f"{prefix}{tmp_path}").info.accounts == 400
    (tmp_path / "MANIFEST").unlink()
    with pytest.raises(cairn.NotFoundError, match="unfinished"):
        cairn.open(f"{prefix}{tmp_path}")


def test_ctrl_c_ends_a_long_call(image, request):
    # A shell starts a background job with SIGINT ignored, and Python then leaves it so.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    expected = image.recommend("u1", method="ppr")
    many = pa.array(["u1"] * 1_000_000)  # Minutes of work, in one call.
    threading.Timer(0.3, _thread.interrupt_main).start()
    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        image.recommend(many, method="ppr", k=1)
    assert time.monotonic() - began < 20
    assert image.recommend("u1", method="ppr").equals(expected)
