"""Whatever holds a user's data, as Arrow."""

import numbers
import sys
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from cairn.errors import InvalidInputError


def to_table(data: Any, what: str, used: Callable[[list[str]], list[str]]) -> pa.Table:
    """From Arrow, pandas, Polars, a dict of columns, or anything that offers an Arrow stream.

    `used` picks from the columns' names. The rest may hold what Arrow cannot."""
    try:
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(data, pandas.DataFrame):
            return pa.Table.from_pandas(data[used(list(data.columns))], preserve_index=False)
        if isinstance(data, dict):
            return pa.table({name: data[name] for name in used(list(data))})
        table = pa.table(data)
        return table.select(used(table.column_names))
    except InvalidInputError:
        raise
    except (TypeError, ValueError, KeyError, OverflowError, pa.ArrowException) as error:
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


def to_batch(table: pa.Table) -> pa.RecordBatch:
    batches = table.combine_chunks().to_batches()
    return batches[0] if batches else pa.RecordBatch.from_pylist([], schema=table.schema)


def account_column(names: list[str]) -> str:
    """Which of a table's columns names accounts: results say `account`, and events `user`."""
    name = "user" if "user" in names and "account" not in names else "account"
    require_columns(names, [name], "the table of accounts")
    return name


def to_ids(accounts: Any) -> pa.Table:
    """A table with the column `account`, from one id, a sequence or column of them, or a table."""
    if isinstance(accounts, str | numbers.Integral):
        accounts = [accounts]
    if isinstance(accounts, dict) or hasattr(accounts, "columns"):
        column = to_table(accounts, "accounts", lambda names: [account_column(names)]).column(0)
    else:
        try:
            if hasattr(accounts, "__arrow_c_stream__"):
                column = pa.chunked_array(accounts)
            else:
                column = accounts if isinstance(accounts, pa.Array) else pa.array(accounts)
        except (TypeError, OverflowError, pa.ArrowException) as error:
            raise InvalidInputError(f"accounts cannot be read as ids: {error}") from None
    return pa.table({"account": id_column(column, "the account")})
