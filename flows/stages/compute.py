"""The third stage: bring result sets up to date for a run's records."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from yure.catalog.store.arrays import Array
from yure.catalog.store.decisions.reviews import Verdict, read_verdicts
from yure.catalog.store.index import INDEX, read_places
from yure.catalog.store.keys import find
from yure.catalog.store.result_sets import needs_computing
from yure.catalog.store.snapshot import Snapshot
from yure.catalog.store.tables import FINGERPRINT, KEY, Table
from yure.catalog.store.writer import Writer
from yure.flows.cluster import Connect, WorkerDiedError, thread_count
from yure.flows.products import get_product
from yure.flows.progress import Progress
from yure.flows.settings import Settings
from yure.flows.stages.compute_tasks import (
    Work,
    can_compute,
    compute_rows,
    compute_together,
    parameters_of,
    refuse,
    takes_corners,
)
from yure.flows.stages.planner import may_split, plan_compute
from yure.flows.stages.results import Batch, fill_result_sets
from yure.kernels.arrays import BoolArray, FloatArray, IntArray

if TYPE_CHECKING:
    from distributed import Client

_ROWS_AT_ONCE = 2**16


@dataclass(frozen=True)
class Missing:
    """Rows of the index that a result set lacks, each with its companion's row or -1."""

    rows: IntArray
    companions: IntArray
    keys: Array
    fingerprints: Array

    def where(self, chosen: BoolArray | slice) -> Missing:
        """Some of them."""
        return Missing(*(values[chosen] for values in vars(self).values()))

    def origins(self, table: Table, part: slice = slice(None)) -> list[Any]:
        """What the log keeps for each row, so that repair can compute it again."""
        rows: list[Any] = self.rows[part].tolist()
        if table.attributes.get("needs_companion"):
            return list(zip(rows, self.companions[part].tolist(), strict=True))
        return rows


def _fingerprints(snapshot: Snapshot, table: Table, rows: IntArray) -> Array:
    """Those of records, with what their reviews mean for a result set."""
    fingerprints = snapshot.read(INDEX, FINGERPRINT.name, rows)
    if verdicts := read_verdicts(snapshot, rows, corners=takes_corners(table)):
        reviewed = np.isin(rows, list(verdicts))
        added = [verdicts[row].fingerprint for row in rows[reviewed].tolist()]
        fingerprints[reviewed] += np.array(added, np.uint64)
    return fingerprints


def describe_rows(
    snapshot: Snapshot, table: Table, rows: IntArray, companions: IntArray
) -> Missing:
    """Rows of the index, with the keys and fingerprints that their results get."""
    fingerprints, paired = _fingerprints(snapshot, table, rows), companions >= 0
    fingerprints[paired] += 3 * _fingerprints(snapshot, table, companions[paired])
    return Missing(rows, companions, snapshot.read(INDEX, KEY.name, rows), fingerprints)


def find_missing(snapshot: Snapshot, table: Table, rows: IntArray, retry_failed: bool) -> Missing:
    """Those of the given rows of the index for which a result set is not up to date."""
    companions = np.full(len(rows), -1)
    if table.attributes.get("needs_companion"):
        keys = snapshot.current_keys(INDEX)
        # The other sensor's result depends on this one's record too.
        others = find(keys[rows] ^ np.uint64(1), keys)
        rows = np.union1d(rows, others[others >= 0])
        companions = find(keys[rows] ^ np.uint64(1), keys)
        verdicts = read_verdicts(snapshot, companions[companions >= 0])
        companions[np.isin(companions, [row for row in verdicts if verdicts[row].rejection])] = -1
    wanted = describe_rows(snapshot, table, rows, companions)
    return wanted.where(
        needs_computing(snapshot, table.name, wanted.fingerprints, retry_failed=retry_failed)
    )


def list_work(snapshot: Snapshot, missing: Missing) -> Iterator[Work]:
    """What a worker needs for each row."""
    for first in range(0, len(missing.rows), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        rows, companions = missing.rows[part], missing.companions[part]
        both = np.union1d(rows, companions[companions >= 0])
        places = dict(zip(both.tolist(), read_places(snapshot, both), strict=True))
        verdicts = defaultdict(Verdict, read_verdicts(snapshot, both))
        for fingerprint, row, other in zip(
            missing.fingerprints[part].tolist(), rows.tolist(), companions.tolist(), strict=True
        ):
            corners = verdicts[other].corners
            yield Work(fingerprint, places[row], places.get(other), "", verdicts[row], corners)


def estimate_seconds(snapshot: Snapshot, table: Table, missing: Missing) -> FloatArray:
    """Roughly the work for each row."""
    cost = get_product(table.product).cost(parameters_of(table)) if can_compute(table) else 0.0
    seconds: FloatArray = snapshot.read(INDEX, "samples", missing.rows) * cost * 1e-9
    return seconds


def _row_bytes(snapshot: Snapshot, table: Table, missing: Missing) -> FloatArray:
    samples = snapshot.read(INDEX, "samples", missing.rows).astype(np.float64)
    return table.row_bytes() + (table.row_bytes(1) - table.row_bytes()) * samples


def _periods_to_cut(table: Table) -> int:
    splits = can_compute(table) and get_product(table.product).splits_by_period
    return len(table.attributes["parameters"]["periods"]) if splits else 1


def plan_batches(
    snapshot: Snapshot,
    table: Table,
    missing: Missing,
    seconds: FloatArray,
    settings: Settings,
    threads: int,
) -> Iterator[Batch]:
    """The missing rows of a result set, cut into tasks."""
    sizes = _row_bytes(snapshot, table, missing)
    pending = list_work(snapshot, missing)
    task = functools.partial(compute_rows, snapshot.url, table)
    for part, blocks in plan_compute(
        seconds,
        sizes,
        _periods_to_cut(table),
        threads,
        most_records=settings.commit_every,
        period_blocks=settings.period_blocks,
    ):
        work = [next(pending) for _ in range(part.start, part.stop)]
        tasks = [functools.partial(task, block=b) for b in blocks] if blocks[1:] else [task]
        size, origins = int(sizes[part].sum()), missing.origins(table, part)
        yield Batch(missing.keys[part], work, tasks, size, origins, refuse)


def compute_product(
    client: Client,
    writer: Writer,
    table: Table,
    missing: Missing,
    settings: Settings,
    progress: Progress,
) -> None:
    """Compute the missing rows of a result set, and commit them in steps."""
    seconds = estimate_seconds(writer.snapshot, table, missing)
    batches = plan_batches(writer.snapshot, table, missing, seconds, settings, thread_count(client))
    total, every = len(missing.rows), settings.commit_every
    fill_result_sets(client, writer, [table], batches, total, progress, commit_every=every)


def _plan_together(
    snapshot: Snapshot, wanted: Sequence[tuple[Table, Missing]], settings: Settings, threads: int
) -> Iterator[Batch]:
    """The same missing rows of several result sets, cut into tasks."""
    seconds, sizes = (
        np.sum([estimate(snapshot, *pair) for pair in wanted], axis=0)
        for estimate in (estimate_seconds, _row_bytes)
    )
    tables, missing = [table for table, _ in wanted], wanted[0][1]
    pending = list_work(snapshot, missing)
    for part, _ in plan_compute(seconds, sizes, 1, threads, most_records=settings.commit_every):
        work = [next(pending) for _ in range(part.start, part.stop)]
        fingerprints = [own.fingerprints[part].tolist() for _, own in wanted]
        task = functools.partial(compute_together, snapshot.url, tables, fingerprints)
        size, origins = int(sizes[part].sum()), missing.origins(tables[0], part)
        yield Batch(missing.keys[part], work, [task], size, origins)


class Backlog:
    """What each of a run's result sets lacks of some rows of the index."""

    def __init__(
        self, writer: Writer, tables: Iterable[Table], rows: IntArray, settings: Settings
    ) -> None:
        self._writer, self._settings, self._before = writer, settings, writer.snapshot
        before, retry = self._before, settings.retry_failed
        # An earlier yure may have given a stored set fewer labels.
        held = (before.table(t.name) if t.name in before.state.tables else t for t in tables)
        self.wanted = {t.product: (t, find_missing(before, t, rows, retry)) for t in held}
        self._share = True

    def _left(self, product: str) -> tuple[Table, Missing]:
        """Rows are committed in order, so the growth of a table says which are done."""
        table, missing = self.wanted[product]
        done = self._writer.snapshot.rows(table.name) - self._before.rows(table.name)
        return table, missing.where(slice(done, None))

    def _sharing(self, product: str, threads: int) -> list[tuple[Table, Missing]]:
        """Those that can be computed in the same tasks as a product, itself first; or none."""
        rows, snapshot = self._left(product)[1].rows, self._writer.snapshot

        def can_share(table: Table, missing: Missing) -> bool:
            if table.attributes.get("needs_companion") or not np.array_equal(missing.rows, rows):
                return False
            seconds, periods = estimate_seconds(snapshot, table, missing), _periods_to_cut(table)
            return not may_split(seconds, periods, threads, self._settings.period_blocks)

        if len(rows) == 0 or not can_share(*self._left(product)):
            return []
        others = [self._left(other) for other in self.wanted if other != product]
        return [self._left(product), *(other for other in others if can_share(*other))]

    def compute(self, product: str, connect: Connect, progress: Progress) -> None:
        """Bring a product up to date, and with it any others that lack the same records.

        Each record is then loaded and processed once. If a task kills its workers, the products
        go on one by one, so that the record fails only in the one that is to blame.
        """
        writer, settings, client = self._writer, self._settings, connect()
        threads, total = thread_count(client), len(self._left(product)[1].rows)
        if self._share and len(sharing := self._sharing(product, threads)) > 1:
            tables, every = [table for table, _ in sharing], settings.commit_every
            batches = _plan_together(writer.snapshot, sharing, settings, threads)
            try:
                fill_result_sets(
                    client, writer, tables, batches, total, progress, commit_every=every
                )
            except WorkerDiedError:
                self._share = False
        table, missing = self._left(product)
        if len(missing.rows):
            compute_product(client, writer, table, missing, settings, progress)
