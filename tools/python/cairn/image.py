"""An open image, and the questions that it answers."""

from __future__ import annotations

import dataclasses
import datetime
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, Self

import pyarrow as pa

from cairn import _native, _previous, _source, _storage, _tables
from cairn.errors import InvalidInputError

Location = str | os.PathLike[str]
Names = str | Iterable[str]
Ids = str | int | Iterable[str | int]
Method = Literal["best", "tr", "tr-exact", "katz", "twitterrank", "ppr", "salsa"]
RankMethod = Literal["pagerank", "trust", "trending", "suspicious", "authority", "twitterrank"]
CommunityMethod = Literal["louvain", "totem", "bipartite"]

RESULTS = ("pagerank", "trust", "suggestions", "louvain", "totem", "bipartite")

# The library gives a batch at a time. With ids of up to 256 bytes, this many rows always fit one.
_BATCH_ROWS = 1 << 20


@dataclasses.dataclass(frozen=True)
class Info:
    accounts: int
    follows: int
    topics: int
    ids: int  # Also counts the accounts that are inactive or deleted.
    seq: int
    bytes: int
    results: list[str]  # Those of RESULTS that need no computing.


@dataclasses.dataclass(frozen=True)
class Report:
    """How the results came about. None stands for one that the image lacks."""

    pagerank_passes: float | None
    pagerank_error_bound: float | None
    trust_passes: float | None
    trust_error_bound: float | None
    modularity: float | None
    next_community_id: int


def _options(**values: object) -> list[str]:
    """A collection repeats its option, and None leaves it out."""
    written = []
    for name, value in values.items():
        items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        for item in items:
            if isinstance(item, bool):
                item = str(item).lower()
            elif isinstance(item, datetime.timedelta):
                item = f"{item.total_seconds():f}s"
            elif isinstance(item, datetime.datetime):
                item = int(item.replace(tzinfo=item.tzinfo or datetime.UTC).timestamp())
            if item is not None:
                written.append(f"{name}={item}")
    return written


def _names(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _ids(given: Any, what: str) -> Any:
    """For a filter. Unknown ids are allowed there, so a table's column names or a float must not
    pass for them."""
    if given is None or (
        isinstance(given, list | tuple | set) and all(isinstance(id, str | int) for id in given)
    ):
        return given
    try:
        return _tables.to_ids(given)["account"].to_pylist()
    except InvalidInputError as error:
        raise InvalidInputError(f"{what}: {error}") from None


def _results_location(image: str, results: str | None) -> str:
    """Absolute, since the working directory may change before they are saved."""
    location = results or _storage.join(image, _source.RESULTS)
    if _storage.is_uri(location) or os.path.isabs(location):
        return location
    return os.path.join(os.getcwd(), location)


class Image:
    """A graph and its results, mapped into memory. Threads may share one.

    A result that the image lacks is computed when it is first needed, and kept until it is closed.
    Answers are Arrow tables: use `.to_pandas()`, or `polars.from_arrow()`.

    Where a method takes `accounts`, that is an id, a sequence or column of them, or a table with
    the column `account` or `user`. None stands for all, or with `part=(i, n)` for the i-th of n
    parts. An unknown id raises NotFoundError, unless `skip_unknown` is set.
    """

    def __init__(
        self,
        location: Location,
        *,
        results: Location | None = None,
        settings: Mapping[str, object] | None = None,
        verify: bool = True,
        threads: int | None = None,
    ) -> None:
        """
        Args:
            location: the image's directory. A URI is first copied to this host, once.
            results: where `save()` put results, if not in the image's own directory; "" for none.
            settings: the daemon's, by its names, such as `{"rank.damping": 0.9}`. They are laid
                over those that the image records. Results that they outdate are computed again.
            verify: whether to check every byte. Without it, a damaged image may crash Python.
            threads: by default, one for each processor.
        """
        self.location = os.fspath(location)
        self.threads = threads
        saved = None if results is None else os.fspath(results)
        self._results = _results_location(self.location, saved)
        self._handle: _native.Handle | None
        if _storage.is_uri(self.location) or _storage.is_uri(saved or ""):
            source = _source.Source.locate(self.location, saved, settings)
            self._handle = source.open(threads)
        else:
            options = _options(results=saved, verify=verify)
            options += _source.setting_options(settings)
            self._handle = _native.Handle(self.location, options, threads)

    @classmethod
    def _of(cls, source: _source.Source, threads: int | None) -> Self:
        image = cls.__new__(cls)
        image.location, image.threads = source.image.location, threads
        image._results = _results_location(image.location, None)
        image._handle = source.open(threads)
        return image

    def close(self) -> None:
        """Tables that it gave stay valid, and calls that are under way finish."""
        self._handle = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __fspath__(self) -> str:
        return self.location

    def __reduce__(self) -> str:
        raise TypeError("an open image cannot be pickled: open its location in the other process")

    def __repr__(self) -> str:
        if self._handle is None:
            return f"<cairn.Image {self.location!r}, closed>"
        info = self.info
        return f"<cairn.Image {self.location!r}: {info.accounts} accounts, {info.follows} follows>"

    def _opened(self) -> _native.Handle:
        handle = self._handle
        if handle is None:
            raise InvalidInputError(f"the image {self.location} is closed")
        return handle

    def _query(self, table: str, options: list[str], accounts: pa.Table | None = None) -> pa.Table:
        named = None if accounts is None else _tables.to_batch(accounts)
        batch = _native.query(
            "cairn_image_query", self._opened(), table, options, named, threads=self.threads
        )
        return pa.Table.from_batches([batch])

    def _query_accounts(
        self,
        table: str,
        options: list[str],
        accounts: Any,
        part: tuple[int, int] | None,
        skip_unknown: bool,
        rows_each: int,
    ) -> pa.Table:
        index, count = part or (0, 1)
        if not 0 <= index < count:
            raise InvalidInputError(f"part must be (i, n) with 0 <= i < n, not {part}")
        named = None if accounts is None else _tables.to_ids(accounts)
        total = self.info.ids if named is None else len(named)
        start, stop = total * index // count, total * (index + 1) // count
        step = max(_BATCH_ROWS // rows_each, 1)
        options = options + _options(unknown="skip" if skip_unknown else None)

        def batches() -> Iterator[pa.Table]:
            for first in range(start, max(stop, start + 1), step):  # Once, at least, for a schema.
                last = min(first + step, stop)
                if named is None:
                    yield self._query(table, options + _options(start=first, stop=last))
                else:
                    yield self._query(table, options, named.slice(first, last - first))

        return pa.concat_tables(batches())

    @property
    def info(self) -> Info:
        return Info(**self._query("info", []).to_pylist()[0])

    def report(self) -> Report:
        return Report(**self._query("report", []).to_pylist()[0])

    def accounts(
        self,
        accounts: Any = None,
        *,
        columns: Names = ("pagerank", "trust", "louvain"),
        part: tuple[int, int] | None = None,
        skip_unknown: bool = False,
    ) -> pa.Table:
        """A row for each account: `account`, and then `columns`. Besides the default ones there are
        totem, bipartite, suspect, followers, following and attributes."""
        names = list(dict.fromkeys(["account", *_names(columns)]))
        options = _options(column=names)
        table = self._query_accounts("accounts", options, accounts, part, skip_unknown, 1)
        return table.select(names)

    def follows(
        self,
        accounts: Any = None,
        *,
        part: tuple[int, int] | None = None,
        skip_unknown: bool = False,
    ) -> pa.Table:
        """The follows that the accounts make: `user` and `target`."""
        return self._query_accounts("follows", [], accounts, part, skip_unknown, 1024)

    def topics(self, *, bipartite: bool = False) -> pa.Table:
        """`topic`, how many `accounts` post on it, and if asked, its `bipartite` community."""
        return self._query("topics", _options(bipartite=bipartite))

    def communities(self, method: CommunityMethod = "louvain") -> pa.Table:
        """`id`, `size`, `leaders` and `topics`, largest first. `accounts()` gives the members."""
        return self._query("communities", _options(method=method))

    def rank(
        self,
        method: RankMethod = "pagerank",
        *,
        k: int = 10,
        topic: str | None = None,
        require: Names = (),
        exclude: Names = (),
        without: Ids = (),
        active_within: str | datetime.timedelta | None = None,
    ) -> pa.Table:
        """The k leading accounts that pass the filters: `account` and `score`."""
        options = _options(method=method, k=k, topic=topic, require=require, exclude=exclude)
        options += _options(without=_ids(without, "without"), active_within=active_within)
        return self._query("rank", options)

    def recommend(
        self,
        accounts: Any = None,
        *,
        k: int = 10,
        method: Method = "best",
        topics: Names = (),
        on_topic: bool | None = None,
        like: Ids = (),
        depth: int | None = None,
        explain: bool = False,
        require: Names = (),
        exclude: Names = (),
        without: Ids = (),
        active_within: str | datetime.timedelta | None = None,
        defaults: bool = True,
        now: datetime.datetime | None = None,
        visitor: bool = False,
        part: tuple[int, int] | None = None,
        skip_unknown: bool = False,
    ) -> pa.Table:
        """Whom each account should follow: `account`, `position` from 1, `suggested` and `score`.

        The arguments are the parameters of the daemon's route, and each list is the first page
        that the daemon would give.

        Args:
            explain: adds the reasons as columns, from `followed_by` on.
            require: attributes that a suggested account must all have; "a,b" means either.
            exclude: attributes that it must not have.
            without: accounts to leave out.
            active_within: such as "30d", by the graph's own clock.
            defaults: whether the filters in the settings `recommend.*` apply too.
            now: the time that decides whether a hide has ended; without a zone, it is in UTC.
            visitor: gives one list, for someone without an account.
        """
        options = _options(
            k=k,
            method=method,
            topic=topics,
            on_topic=on_topic,
            like=_ids(like, "like"),
            depth=depth,
            explain=explain,
            require=require,
            exclude=exclude,
            without=_ids(without, "without"),
            active_within=active_within,
            defaults=defaults,
            now=now,
            visitor=visitor,
        )
        table = "recommendations"
        if visitor:
            return self._query(
                table, options, None if accounts is None else _tables.to_ids(accounts)
            )
        rows_each = max(k, 1) if isinstance(k, int) else 1  # The library says what is wrong with k.
        return self._query_accounts(table, options, accounts, part, skip_unknown, rows_each)

    def analyse(self, only: Names = RESULTS, *, previous: Any = None) -> Report:
        """Computes results now, in place of any that the image has.

        Args:
            only: which of `RESULTS`.
            previous: an earlier graph's results, to start warm from and to keep community ids:
                an image or its location, the `--out` of `cairn-spark analyse`, or a table like
                that of `accounts()`. Accounts are matched by name.
        """
        wanted = _names(only)
        if not wanted:
            raise InvalidInputError(f"only must name some of {', '.join(RESULTS)}")
        start, next_id = (None, 0) if previous is None else _read_previous(previous, self.threads)
        options = _options(result=wanted, next_community_id=next_id)
        _native.call("cairn_image_analyse", self._opened(), options, start, threads=self.threads)
        return self.report()

    def save(self, location: Location | None = None) -> None:
        """Stores the results, and the settings that they rest on. By default they go where this
        image will next be opened with them. The graph's own files never change."""
        where = self._results if location is None else os.fspath(location)
        _source.save_results(self._opened(), where, self.threads)


def _read_previous(previous: Any, threads: int | None) -> tuple[pa.RecordBatch, int]:
    if isinstance(previous, str | os.PathLike) and not isinstance(previous, Image):
        location = os.fspath(previous)
        names = _source.MANIFEST, _previous.ACCOUNTS  # An output may lie beside saved results.
        is_image, is_output = (_storage.exists(_storage.join(location, name)) for name in names)
        if is_output or not is_image:
            table, next_id = _previous.read_output(location)
            return _previous.to_batch(table), next_id
        previous = Image(location, threads=threads)
    if not isinstance(previous, Image):
        return _previous.to_batch(previous), 0
    held = [name for name in previous.info.results if name in _previous.COLUMNS]
    if not held:
        raise InvalidInputError(
            f"the previous image, {previous.location}, has no results: analyse it first"
        )
    topics = previous.topics(bipartite=True) if "bipartite" in held else None
    batch = _previous.to_batch(previous.accounts(columns=held), topics)
    return batch, previous.report().next_community_id
