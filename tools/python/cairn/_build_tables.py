"""The tables that an image is built from, and how their rows become chunks."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from cairn import _native, _tables
from cairn.errors import InvalidInputError

# What one task holds of a table at a time.
CHUNK_ROWS = 2_000_000
CHUNK_BYTES = 128 << 20


class Layout(NamedTuple):
    event: str
    ids: tuple[str, ...]
    item: str = ""  # The column, which may also be plural, of a string or a list of them.
    needs_item: bool = False


LAYOUTS = {
    "follows": Layout("follow", ("user", "target"), "topic"),
    "posts": Layout("post", ("user",), "topic", needs_item=True),
    "attributes": Layout("attributes", ("user",), "attribute", needs_item=True),
    "blocks": Layout("block", ("user", "target")),
}


class Chunk(NamedTuple):
    table: str
    row_count: int
    names: bytes
    rows: bytes


def used_columns(table: str, present: list[str]) -> list[str]:
    """Refuses a table that lacks a column, or is ambiguous."""
    layout = LAYOUTS[table]
    items = [name for name in (layout.item, f"{layout.item}s") if layout.item and name in present]
    if len(items) > 1:
        raise InvalidInputError(f"{table} has both {items[0]!r} and {items[1]!r}; keep one")
    needed = [*layout.ids, *(items or [layout.item] * layout.needs_item)]
    _tables.require_columns(present, needed, table)
    optional = ["ts", "count"] if table == "posts" else ["ts"]
    used = needed + [name for name in optional if name in present]
    for name in used:
        if present.count(name) > 1:
            raise InvalidInputError(f"{table} has more than one column {name!r}")
    return used


def check_row_counts(counts: Mapping[str, int]) -> None:
    if counts["follows"] == 0:
        raise InvalidInputError("follows is empty: it has no rows")
    for table, count in counts.items():
        if count == 0:
            warnings.warn(f"{table} is empty, so the image has none", stacklevel=4)


def _plain(column: Any) -> Any:
    """Without a dictionary."""
    if not pa.types.is_dictionary(column.type):
        return column
    values = column.dictionary
    if str(values.type) == "string_view":  # pyarrow cannot pick from these.
        values = values.cast(pa.large_string())
    return values.take(column.indices)


def _is_string(kind: Any) -> bool:
    return str(kind) in ("string", "large_string", "string_view", "null")


def _is_number(kind: Any) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def _times(column: Any, what: str) -> dict[str, Any]:
    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):  # Without a zone, they are in UTC.
        exact = pa.timestamp("ms", getattr(kind, "tz", None))
        return {"ts_ms": column.cast(exact, safe=False).cast(pa.int64())}
    if _is_string(kind) or _is_number(kind):  # The library tells an epoch's unit, as in events.
        return {"ts": column.cast(pa.large_string())}
    raise InvalidInputError(f"{what} must hold timestamps, numbers or strings, not {kind}")


def _counts(column: Any, what: str) -> Any:
    try:
        return column.cast(pa.int64())
    except pa.ArrowException as error:
        raise InvalidInputError(f"{what} must hold whole numbers: {error}") from None


def _items(column: Any, what: str) -> tuple[Any, Any]:
    """How many items each row has, and all the items."""
    if "list" in str(column.type).partition("<")[0]:
        lengths, items = pc.list_value_length(column).cast(pa.int64()), _plain(column.flatten())
    else:
        lengths, items = pa.repeat(pa.scalar(1, pa.int64()), len(column)), column
    if items.null_count == len(items):  # pandas takes such a column for floats.
        return lengths, pa.nulls(len(items), pa.large_string())
    if not (_is_string(items.type) or pa.types.is_integer(items.type)):
        raise InvalidInputError(f"{what} must hold strings or lists of them, not {column.type}")
    return lengths, items.cast(pa.large_string())


def read_chunk(table: str, batches: list[pa.RecordBatch], now_ms: int) -> Chunk:
    """The batches have only the used columns."""
    layout = LAYOUTS[table]
    columns: dict[str, Any] = {}
    items = pa.array([], pa.large_string())
    for index, name in enumerate(batches[0].schema.names):
        column = pa.concat_arrays([_plain(batch.column(index)) for batch in batches])
        what = f"the column {name!r} of {table}"
        if name in layout.ids:
            if column.null_count:  # A count of them would be that of this chunk alone.
                raise InvalidInputError(f"{what} has null ids; drop those rows first")
            columns[name] = _tables.id_column(column, what)
        elif name == "ts":
            columns.update(_times(column, what))
        elif name == "count":
            columns[name] = _counts(column, what)
        else:
            columns["items"], items = _items(column, what)
    rows = pa.record_batch(columns)
    made = _native.query(
        "cairn_build_chunk", layout.event, table, rows, pa.record_batch({"item": items}), now_ms
    )
    return Chunk(table, rows.num_rows, *made["bytes"].to_pylist())


def chunk_batches(batches: Iterable[pa.RecordBatch]) -> Iterator[list[pa.RecordBatch]]:
    """Groups batches, and cuts large ones, so that each group makes one chunk."""
    group: list[pa.RecordBatch] = []
    rows = size = 0
    for batch in batches:
        row_bytes = batch.nbytes // max(batch.num_rows, 1) + 1
        while batch.num_rows:
            room = min(CHUNK_ROWS - rows, (CHUNK_BYTES - size) // row_bytes + 1)
            group.append(batch.slice(0, room))
            batch = batch.slice(group[-1].num_rows)
            rows += group[-1].num_rows
            size += group[-1].num_rows * row_bytes
            if rows >= CHUNK_ROWS or size >= CHUNK_BYTES:
                yield group
                group, rows, size = [], 0, 0
    if group:
        yield group
