"""Filling result sets: tasks compute batches of rows, others stage them, and the run commits."""

from __future__ import annotations

import functools
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from yure.catalog.store.arrays import Array
from yure.catalog.store.keys import is_among
from yure.catalog.store.log.commits import State
from yure.catalog.store.log.objects import SCRATCH, open_objects
from yure.catalog.store.snapshot import Snapshot
from yure.catalog.store.staging import Body, Columns, StagedRows, stage_body, stage_heads
from yure.catalog.store.tables import Table
from yure.catalog.store.writer import Writer
from yure.flows.cluster import WorkerDiedError, abandon, by_halves, outcome, submit, thread_count
from yure.flows.progress import Progress

if TYPE_CHECKING:
    from distributed import Client, Future

_COMMIT_BYTES = 48 * 2**20
_COMMIT_BATCHES = 64
_TASKS_PER_THREAD = 4


@dataclass(frozen=True)
class Batch:
    """Rows that are computed together."""

    keys: Array
    work: list[Any]
    """What the tasks need for each row."""
    tasks: Sequence[Callable[[list[Any]], Any]]
    """One for each block of periods, in order. Each gives the columns that ``collect_rows`` made,
    or a list of such where several result sets are filled together."""
    size: int
    """Roughly the bytes that the rows take."""
    origins: list[Any] | None = None
    """What ``yure verify --repair`` can compute each row again from."""
    refuse: Callable[[Any], Any] | None = None
    """Turns a row's work into work that only notes its failure."""


@dataclass(frozen=True)
class _Step:
    """The tasks of one commit. All but the chunks that it shares are written before its turn."""

    batches: list[Batch]
    first: int
    """How many rows the earlier steps add."""
    computed: list[list[Future[Any]]]
    body: Future[Any]

    @functools.cached_property
    def keys(self) -> Array:
        return np.concatenate([batch.keys for batch in self.batches])

    @functools.cached_property
    def futures(self) -> list[Future[Any]]:
        return [*itertools.chain.from_iterable(self.computed), self.body]

    def rows_done(self) -> int:
        pairs = zip(self.batches, self.computed, strict=True)
        return sum(len(b.keys) * sum(f.done() for f in some) // len(some) for b, some in pairs)


def join_periods(table: Table, parts: Sequence[Columns]) -> Columns:
    """One batch from its blocks of periods. A row that failed in any block has failed."""
    if len(parts) == 1:
        return parts[0]
    joined = dict(parts[0])
    for name, column in table.columns.items():
        if "period" in column.dims:
            axis = column.dims.index("period")
            blocks = [part[name] for part in parts]
            if isinstance(blocks[0], list):
                joined[name] = [_join_histories(row, axis) for row in zip(*blocks, strict=True)]
            else:
                joined[name] = np.concatenate(blocks, axis=axis + 1)
    for part in reversed(parts):
        joined["note"] = np.where(part["failed"], part["note"], joined["note"])
        joined["failed"] = np.logical_or(joined["failed"], part["failed"])
    for row in np.flatnonzero(joined["failed"]).tolist():
        # Whichever way the grid was cut, a failed row holds no values.
        failed = next(part for part in parts if part["failed"][row])
        for column in table.variables:
            values = joined[column.name] = joined[column.name].copy()
            blank = failed[column.name][row]
            values[row] = values[row][..., :0] if isinstance(values, list) else np.ravel(blank)[0]
    return joined


def _join_histories(blocks: Sequence[Array], axis: int) -> Array:
    shortest = min(block.shape[-1] for block in blocks)  # 0 where a block failed
    return np.concatenate([block[..., :shortest] for block in blocks], axis=axis)


def _write_bodies(
    url: str, folder: str, firsts: list[tuple[Table, int]], batches: list[list[Any]]
) -> list[Body]:
    """Stage the rows of each table, which begin at the number that goes with it."""
    bodies = []
    for at, (table, first) in enumerate(firsts):
        own = ([part[at] for part in parts] if firsts[1:] else parts for parts in batches)
        whole = [join_periods(table, parts) for parts in own]
        columns = {
            name: [row for batch in whole for row in batch[name]]
            if isinstance(values, list)
            else np.concatenate([batch[name] for batch in whole])
            for name, values in whole[0].items()
        }
        bodies.append(stage_body(open_objects(url), folder, table, first, columns))
    return bodies


def _write_heads(
    url: str, state: State, run: str, tables: Sequence[Table], bodies: list[Body]
) -> list[StagedRows]:
    snapshot = Snapshot(open_objects(url), state)
    return [stage_heads(snapshot, run, *pair) for pair in zip(tables, bodies, strict=True)]


def _steps(batches: Iterable[Batch], most_rows: int) -> Iterator[list[Batch]]:
    step: list[Batch] = []
    for batch in batches:
        step.append(batch)
        rows, size = sum(len(b.keys) for b in step), sum(b.size for b in step)
        if rows >= most_rows or size >= _COMMIT_BYTES or len(step) >= _COMMIT_BATCHES:
            yield step
            step = []
    if step:
        yield step


def fill_result_sets(
    client: Client,
    writer: Writer,
    tables: Sequence[Table],
    batches: Iterable[Batch],
    total: int,
    progress: Progress | None = None,
    *,
    commit_every: int = 16384,
) -> None:
    """Compute and commit ``total`` rows, in order. Each replaces any current row with its key.

    Only two commits' worth of tasks are in flight, or as many as keep a large cluster busy. With
    several tables, a task that kills its workers raises WorkerDiedError, as one product alone may
    be to blame.
    """
    shown, product = progress or Progress(), tables[0].product
    steps = _steps(batches, commit_every)
    flying: deque[_Step] = deque()
    url, committed = writer.objects.url, 0
    before = [(table, writer.snapshot.rows(table.name)) for table in tables]
    held = [writer.snapshot.current_keys(table.name) for table in tables]

    def futures() -> list[Future[Any]]:
        return [future for step in flying for future in step.futures]

    def report() -> None:
        done = committed + sum(map(_Step.rows_done, flying))
        for table in tables:
            shown.advance(table.product, done, total)

    def start(batch: Batch, work: list[Any]) -> list[Future[Any]]:
        name = f"compute-{product}"
        return [
            submit(client, name, functools.partial(t, work), writer=writer) for t in batch.tasks
        ]

    def write(task: Callable[..., Any], given: Any, priority: int) -> Future[Any]:
        return submit(client, f"write-{product}", task, given, priority=priority, writer=writer)

    def folder(first: int) -> str:
        """A step has a folder of its own, since each commit clears the run's."""
        return f"{writer.run}-{before[0][1] + first}"

    def bodies_from(first: int) -> Callable[[list[list[Any]]], list[Body]]:
        firsts = [(table, rows + first) for table, rows in before]
        return functools.partial(_write_bodies, url, folder(first), firsts)

    def begin(batches: list[Batch]) -> _Step:
        first = committed + sum(len(step.keys) for step in flying)
        computed = [start(batch, batch.work) for batch in batches]
        return _Step(batches, first, computed, write(bodies_from(first), computed, 10))

    try:
        while True:
            room = _TASKS_PER_THREAD * thread_count(client) - len(futures())
            while (len(flying) < 2 or room > 0) and (some := next(steps, None)):
                flying.append(begin(some))
                room -= len(flying[-1].futures)
            if not flying:
                break
            step = flying[0]
            heads = functools.partial(_write_heads, url, writer.snapshot.state, writer.run, tables)
            try:
                staged = outcome(last := write(heads, step.body, 20), report)
                for future in (*flying.popleft().futures, last):
                    future.release()  # or the results stay until a collection of cycles
            except WorkerDiedError:
                # Dask blames every task that a dead worker held, so look with no other in flight.
                abandon(client, futures())
                if tables[1:]:
                    for begun in flying:
                        writer.objects.remove(f"{SCRATCH}/{folder(begun.first)}")
                    raise
                steps = itertools.chain([other.batches for other in flying][1:], steps)
                flying.clear()
                saved = [rows for b in step.batches for rows in _salvage(client, start, b, report)]
                staged = heads(bodies_from(step.first)(saved))
            origins = [origin for batch in step.batches for origin in batch.origins or ()]
            with writer.transaction() as changes:
                for table, rows, keys in zip(tables, staged, held, strict=True):
                    if table.name not in writer.snapshot.state.tables:
                        changes.create(table)
                    changes.add(rows, origins or None)
                    changes.supersede(table.name, np.flatnonzero(is_among(keys, step.keys)))
            committed += len(step.keys)
            writer.objects.remove(f"{SCRATCH}/{folder(step.first)}")
            report()
    finally:
        abandon(client, futures())


def _salvage(
    client: Client,
    start: Callable[[Batch, list[Any]], list[Future[Any]]],
    batch: Batch,
    report: Callable[[], None],
) -> list[list[Columns]]:
    """A batch's rows, computed so that one that kills its workers fails alone."""

    def attempt(work: list[Any]) -> list[Columns]:
        futures = start(batch, work)
        try:
            return [outcome(future, report) for future in futures]
        finally:
            abandon(client, futures)

    if (refuse := batch.refuse) is None:
        return [attempt(batch.work)]
    return by_halves(batch.work, attempt, lambda one: attempt([refuse(one)]))


def make_default(writer: Writer, name: str) -> None:
    """Let a result set, if the store has it, open under its product's name."""
    state = writer.snapshot.state
    if name in state.tables and state.defaults[state.tables[name].product] != name:
        with writer.transaction() as changes:
            changes.promote(name)
