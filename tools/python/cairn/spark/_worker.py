"""An image as a task sees it."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from cairn import _cache, _native, _source, errors
from cairn.image import Image
from cairn.spark import _session

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

T = TypeVar("T")

# Spark reuses a Python worker from task to task, so the last image stays open.
_open: dict[tuple[_source.Source, bool], tuple[Image, _cache.Entry | None]] = {}


def open_image(source: _source.Source, *, to_suggest: bool = False) -> Image:
    key = source, to_suggest
    if key not in _open:
        _open.clear()
        image, entry = Image._of(source, _session.task_threads()), None
        if to_suggest and "suggestions" not in image.info.results:
            image, entry = _analyse_on_host(source, image)
        _open[key] = image, entry
    return _open[key][0]


def _analyse_on_host(source: _source.Source, image: Image) -> tuple[Image, _cache.Entry]:
    """One process of each host computes what suggestions rest on, and all of them map its file."""
    threads = image.threads

    def analyse(into: Path) -> None:
        # Trust's last digits depend on the number of threads, and every host must get the same.
        image.threads = 1
        image.rank("trust", k=1)
        image.threads = None  # The host's other tasks are waiting for this.
        image.recommend([])
        image.save(into)

    manifests = source.image.manifest, source.results and source.results.manifest
    entry = _cache.Entry(repr((manifests, source.settings, _native.version())).encode(), analyse)
    analysed = dataclasses.replace(source, results=_source.Directory.read(str(entry.path)))
    return Image._of(analysed, threads), entry


def attempt(work: Callable[[], T]) -> T | errors.Error:
    """An error that a retry would only repeat becomes the task's result, for `outcome()`."""
    try:
        return work()
    except (errors.InvalidInputError, errors.NotFoundError, errors.CorruptImageError) as error:
        return error


def outcome(result: T | errors.Error) -> T:
    if isinstance(result, errors.Error):
        raise result
    return result


def _begin_job(work: Callable[[], T], _: int) -> T | errors.Error:
    """The files may have changed since the last job. Spark would send a nested function with a copy
    of `_open`, so this one must stay at the top level."""
    _open.clear()
    return attempt(work)


def on_every_core(spark: SparkSession, work: Callable[[], T]) -> T:
    """Runs `work` in as many tasks as can run at once, and gives one of the results."""
    count = spark.sparkContext.defaultParallelism
    task = functools.partial(_begin_job, work)
    with _session.own_errors():
        results = spark.sparkContext.parallelize(range(count), count).map(task)
        return [outcome(result) for result in results.collect()][0]
