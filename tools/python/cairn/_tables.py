"""Whatever holds a user's data, as Arrow."""

import sys
from typing import Any

import pyarrow as pa

from cairn.errors import InvalidInputError


def to_table(data: Any, what: str) -> pa.Table:
    """From Arrow, pandas, Polars, a dict of columns, or anything that offers an Arrow stream."""
    try:
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(data, pandas.DataFrame):
            return pa.Table.from_pandas(data, preserve_index=False)
        return pa.table(data)
    except (TypeError, ValueError, pa.ArrowException) as error:
        raise InvalidInputError(f"{what} cannot be read as a table: {error}") from None


def require_columns(present: list[str], needed: list[str], what: str) -> None:
    for name in needed:
        if name not in present:
            has = ", ".join(map(repr, present)) or "none"
            raise InvalidInputError(f"{what} has no column {name!r}; its columns are {has}")


def id_column(column: Any, what: str) -> Any:
    """An Arrow array or chunked array of ids, as large strings. An integer stands for its decimal
    text, as it does in events."""
    if column.null_count:
        raise InvalidInputError(
            f"{what} is null in {column.null_count} of {len(column)} rows; drop those rows first"
        )
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if not (
        len(column) == 0
        or pa.types.is_integer(kind)
        or (pa.types.is_decimal(kind) and kind.scale == 0)
        or str(kind) in ("string", "large_string", "string_view")
    ):
        raise InvalidInputError(f"{what} must hold strings or integers, not {kind}")
    if pa.types.is_dictionary(column.type):
        # pyarrow cannot pick from string views, which Polars' categories are.
        column = column.cast(pa.dictionary(column.type.index_type, pa.large_string()))
    return column.cast(pa.large_string())
