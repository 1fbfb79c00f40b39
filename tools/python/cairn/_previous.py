"""An earlier analysis as the one table that the core starts warm from."""

import json
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from cairn import _storage, _tables
from cairn.errors import InvalidInputError, NotFoundError

# What `cairn-spark analyse --out` writes.
ACCOUNTS = "accounts"
REPORT = "_report.json"

SCORES = ("pagerank", "trust")
COMMUNITIES = ("louvain", "totem", "bipartite")
COLUMNS = SCORES + COMMUNITIES


def read_output(location: str) -> tuple[pa.Table, int]:
    """The accounts, and the first community id that was never given out, or 0."""
    nested = _storage.join(location, ACCOUNTS)
    system, path = _storage.filesystem(nested if _storage.exists(nested) else location)
    report = _storage.join(location, REPORT)
    try:
        table = pq.read_table(path, filesystem=system)
        written = json.loads(_storage.read(report)) if _storage.exists(report) else {}
    except FileNotFoundError:
        raise NotFoundError(f"the previous results, {location}, do not exist") from None
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InvalidInputError(
            f"{location} is neither an image nor the output of an analysis: {error}"
        ) from None
    return table, written.get("next_community_id", 0)


def used_columns(present: list[str]) -> list[str]:
    _tables.require_columns(present, ["account"], "the table of previous results")
    return [name for name in present if name == "account" or name in COLUMNS]


def to_batch(accounts: Any, topics: pa.Table | None = None) -> pa.RecordBatch:
    what = "the table of previous results"
    table = _tables.to_table(accounts, what, used_columns)
    columns = {"account": _tables.id_column(table["account"], "the previous results' account")}
    for name in COLUMNS:
        if name in table.column_names:
            try:
                columns[name] = table[name].cast(pa.float64() if name in SCORES else pa.int64())
            except pa.ArrowException as error:
                raise InvalidInputError(f"the previous results' {name}: {error}") from None
    if len(columns) == 1:
        raise InvalidInputError(f"{what} has none of the columns {', '.join(COLUMNS)}")
    table = pa.table(columns)
    if topics is not None:
        table = pa.concat_tables([table, topics], promote_options="default")
    return _tables.to_batch(table)
