"""Cutting work into tasks: files into batches, and records × periods into blocks."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from yure.catalog.files.sources import Source
from yure.kernels.arrays import FloatArray

_INGEST_BYTES = (8 * 2**20, 32 * 2**20)
"""A task and its batch of waveforms cost as much as reading two megabytes."""
_SHARED_BYTES = 2 * 2**20
_INGEST_FILES = 3072
_TASK_SECONDS = (0.04, 1.0)
_TASKS_PER_THREAD = 4
_RECORD_SECONDS = 3e-4
_TASK_BYTES = 16 * 2**20
_TASK_RECORDS = 2048
_FEWEST_PERIODS = 64


@dataclass(frozen=True)
class Reading:
    """A file to read, or one share of a large archive."""

    source: Source
    issue: int
    share: tuple[int, int] = (0, 1)

    @property
    def is_last(self) -> bool:
        """Whether the file has been read once this share has."""
        return self.share[0] == self.share[1] - 1


def plan_ingest(files: Iterable[tuple[Source, int]], total_bytes: int) -> Iterator[list[Reading]]:
    """Batches of files, each with its fingerprint. The cut does not depend on the cluster."""
    target = min(max(total_bytes // 8, _INGEST_BYTES[0]), _INGEST_BYTES[1])
    batch: list[Reading] = []
    size = 0
    for source, issue in files:
        # Archives are compressed about five to one, and only tar and zip can be entered midway.
        archive = source.url.lower().endswith((".tar", ".zip"))
        shares = min(math.ceil(4 * source.size / target), 256) if archive and source.in_parts else 1
        if shares > 1:
            shares += shares % 2  # or one of two workers would wait for the other's last
        # Each share of a .tar.gz expands all of it, so only one that is most of the work is cut.
        is_most = source.size > max(total_bytes // 2, _SHARED_BYTES) and source.in_parts
        if is_most and source.url.lower().endswith((".tar.gz", ".tgz")):
            shares = 2
        fill = max(size / target, len(batch) / _INGEST_FILES)
        # A record that is cut in two has to be joined again, so prefer to cut between records.
        joined = bool(batch) and _stem(batch[-1].source.url) == _stem(source.url)
        if batch and (shares > 1 or fill >= (2 if joined else 1)):
            yield batch
            batch, size = [], 0
        if shares > 1:
            yield from ([Reading(source, issue, (at, shares))] for at in range(shares))
        else:
            batch.append(Reading(source, issue))
            size += source.size * (4 if archive or source.url.endswith("gz") else 1)
    if batch:
        yield batch


def _stem(url: str) -> str:
    return url.removesuffix(".gz").rpartition(".")[0]


def _task_seconds(seconds: FloatArray, threads: int) -> float:
    total = seconds.sum() + len(seconds) * _RECORD_SECONDS
    return float(np.clip(total / (_TASKS_PER_THREAD * threads), *_TASK_SECONDS))


def may_split(seconds: FloatArray, periods: int, threads: int, period_blocks: int | None) -> bool:
    """Whether ``plan_compute`` may cut a record of these into blocks of periods."""
    if period_blocks:
        return min(period_blocks, periods) > 1
    longest = float(seconds.max(initial=0)) + _RECORD_SECONDS
    return periods >= 2 * _FEWEST_PERIODS and longest >= 2 * _task_seconds(seconds, threads)


def plan_compute(
    seconds: FloatArray,
    sizes: FloatArray,
    periods: int,
    threads: int,
    *,
    most_records: int = _TASK_RECORDS,
    period_blocks: int | None = None,
) -> Iterator[tuple[slice, list[slice]]]:
    """Batches of records, each with its blocks of periods.

    ``seconds`` and ``sizes`` are each record's estimated work and bytes of results. Many records
    are split by record; a record that is worth several tasks is split by period, unless
    ``periods`` is 1.
    """
    work = np.cumsum(seconds + _RECORD_SECONDS)
    weight = np.cumsum(sizes)
    if len(work) == 0:
        return
    target = _task_seconds(seconds, threads)
    first = 0
    while first < len(work):
        spent, held = (work[first - 1], weight[first - 1]) if first else (0.0, 0.0)
        last = min(
            int(np.searchsorted(work, spent + target)) + 1,
            int(np.searchsorted(weight, held + _TASK_BYTES)),
            first + min(most_records, _TASK_RECORDS),
            len(work),
        )
        last = max(last, first + 1)
        worth = int((work[last - 1] - spent) / target) if last == first + 1 else 1
        blocks = period_blocks or min(worth, periods // _FEWEST_PERIODS, 16 * threads)
        edges = np.linspace(0, periods, min(max(blocks, 1), periods) + 1).astype(int).tolist()
        yield slice(first, last), list(map(slice, edges, edges[1:]))
        first = last
