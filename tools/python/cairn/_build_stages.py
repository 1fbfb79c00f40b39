"""A build's stages, in order. core/build/build.h explains them. An engine only moves their blocks,
within one process or on a cluster."""

import contextlib
import ctypes
import dataclasses
import datetime
import functools
import operator
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Protocol, TypeVar

import pyarrow as pa

from cairn import _cache, _native, _storage
from cairn._build_output import File, Output, blocks_table
from cairn._build_tables import Chunk, check_row_counts
from cairn.errors import InvalidInputError, NotFoundError

# A part gets each of its rows once from either end. Its tasks then need about 500 MB.
PART_ROWS = 6_000_000
BUCKET_BYTES = 64 << 20
MAX_TASKS = 100_000

T = TypeVar("T")
Sent = Iterable[tuple[int, bytes]]  # Blocks, and the numbers of the tasks that are to get them.


class Engine(Protocol):
    """Holds the chunks. It may run any task more than once."""

    def parallelism(self) -> int: ...

    def each_chunk(self, task: Callable[[Chunk], T]) -> list[T]: ...

    def shuffle(
        self,
        tasks: int,
        send: Callable[[Chunk], Sent],
        relay: Callable[[int, list[bytes]], Sent] | None,
        receive: Callable[[int, list[bytes]], T],
    ) -> list[T]:
        """The chunks' blocks go to `receive`, or first through `relay`. Both run for each number
        below `tasks`, even without blocks. The results are in order of that number."""


def _whole_number(name: str, value: int | None, most: int) -> None:
    with contextlib.suppress(TypeError):
        if value is None or 1 <= operator.index(value) <= most:
            return
    raise InvalidInputError(f"{name} must be a whole number from 1 to {most}, not {value!r}")


def arrival_ms(now: datetime.datetime | None) -> int:
    if now is None:
        return time.time_ns() // 1_000_000
    if not isinstance(now, datetime.datetime) or now.year <= 1970:
        raise InvalidInputError(f"now must be a datetime after 1970, not {now!r}")
    return round(now.replace(tzinfo=now.tzinfo or datetime.UTC).timestamp() * 1000)


class _Result:
    """A stage's table of blocks; see tools/library/build.h."""

    def __init__(self, function: str, *arguments: object) -> None:
        table = _native.query(function, *arguments)
        self._rows = list(
            zip(table["role"].to_pylist(), table["number"].to_pylist(), table["bytes"], strict=True)
        )

    def one(self, wanted: str) -> tuple[int, Any]:
        return next((n, data.as_buffer()) for role, n, data in self._rows if role == wanted)

    def blocks(self) -> Sent:
        return ((n, data.as_py()) for role, n, data in self._rows if role == "block")


_verified: set[str] = set()  # Files of dictionaries. Their names stand for their content.


@dataclasses.dataclass(frozen=True)
class _Parts:
    """The tasks that follow the plan."""

    out: Output
    plan: bytes
    dictionaries: str

    def _run(self, function: str, *arguments: object) -> _Result:
        with pa.memory_map(_cache.local_copy(self.dictionaries)) as file:
            mapped = file.read_buffer()
            plan = ctypes.c_void_p()
            _native.call(
                "cairn_build_plan_open",
                blocks_table([self.plan]),
                ctypes.c_void_p(mapped.address),
                mapped.size,
                self.dictionaries not in _verified,
                ctypes.byref(plan),
            )
            _verified.add(self.dictionaries)
            try:
                return _Result(function, plan, *arguments)
            finally:
                _native.library().cairn_build_plan_close(plan)

    def route(self, chunk: Chunk) -> Sent:
        return self._run("cairn_build_route", blocks_table([chunk.names, chunk.rows])).blocks()

    def forward(self, part: int, blocks: list[bytes]) -> Sent:
        result = self._run("cairn_build_forward", part, _drain(blocks))
        file = self.out.write("forward", part, *result.one("file"))
        line = f"{file.name} {file.size} {file.checksum} {result.one('digest')[0]}\n".encode()
        _storage.write_atomic(
            self.out.scratch(f"summary-{part}"), line + result.one("summary")[1].to_pybytes()
        )
        return result.blocks()

    def backward(self, part: int, blocks: list[bytes]) -> tuple[File, int]:
        result = self._run("cairn_build_backward", part, _drain(blocks))
        return self.out.write("backward", part, *result.one("file")), result.one("digest")[0]


def _drain(blocks: list[bytes]) -> pa.RecordBatch:
    """Empties the list, so that a task does not hold its blocks twice."""
    table = blocks_table(blocks)
    blocks.clear()
    return table


def _measure(chunk: Chunk) -> tuple[str, int, int]:
    return chunk.table, chunk.row_count, len(chunk.names)


def _split_names(buckets: int, chunk: Chunk) -> Sent:
    return _Result("cairn_build_split_names", blocks_table([chunk.names]), buckets).blocks()


def _merge_names(out: Output, bucket: int, blocks: list[bytes]) -> None:
    _, names = _Result("cairn_build_merge_names", _drain(blocks)).one("names")
    _storage.write_atomic(out.scratch(f"names-{bucket}"), names)


def _from_task(out: Output, name: str) -> bytes:
    try:
        return _storage.read(out.scratch(name))
    except NotFoundError:
        raise out.missing_files() from None


@contextlib.contextmanager
def _assembly(settings: Mapping[str, object], max_following: int) -> Iterator[ctypes.c_void_p]:
    assembly = ctypes.c_void_p()
    options = [f"{key}={value}" for key, value in settings.items()]
    _native.call("cairn_build_assembly_create", options, max_following, ctypes.byref(assembly))
    try:
        yield assembly
    finally:
        _native.library().cairn_build_assembly_destroy(assembly)


def run(
    engine: Engine,
    tables: Iterable[str],
    out: Output,
    *,
    max_following: int | None,
    settings: Mapping[str, object] | None,
    tasks: int | None,
) -> None:
    _whole_number("max_following", max_following, 2**31 - 1)
    _whole_number("tasks", tasks, MAX_TASKS)
    with _assembly(settings or {}, int(max_following or 0)) as assembly, out.building():
        row_counts = dict.fromkeys(tables, 0)
        name_bytes = 0
        for table, row_count, size in engine.each_chunk(_measure):
            row_counts[table] += row_count
            name_bytes += size
        check_row_counts(row_counts)
        rows = sum(row_counts.values())

        def task_count(needed: int) -> int:
            return int(tasks or min(max(needed + 1, engine.parallelism()), MAX_TASKS))

        buckets = task_count(name_bytes // BUCKET_BYTES)
        split = functools.partial(_split_names, buckets)
        engine.shuffle(buckets, split, None, functools.partial(_merge_names, out))
        for bucket in range(buckets):
            names = blocks_table([_from_task(out, f"names-{bucket}")])
            _native.call("cairn_build_add_names", assembly, names)
        planned = _Result("cairn_build_plan", assembly, task_count(rows // PART_ROWS))
        files = [out.write("names", 0, *planned.one("file"))]
        part_count, plan = planned.one("plan")
        parts = _Parts(out, plan.to_pybytes(), out.path(files[0].name))
        del planned, plan

        backward = engine.shuffle(part_count, parts.route, parts.forward, parts.backward)
        imbalance = 0
        for part, (backward_file, backward_digest) in enumerate(backward):
            line, _, summary = _from_task(out, f"summary-{part}").partition(b"\n")
            name, file_size, checksum, digest = line.decode().split()
            files += [File(name, int(file_size), int(checksum)), backward_file]
            imbalance += int(digest) - backward_digest
            _native.call("cairn_build_add_summary", assembly, blocks_table([summary]))
        if imbalance % 2**64:
            raise InvalidInputError(
                "a table changed during the build: it was read again, and gave other rows"
            )
        finished = _Result("cairn_build_finish", assembly, rows)
        out.commit([*files, out.write("accounts", 0, *finished.one("file"))])
