"""A whole run: scan, ingest, and compute each product. The Prefect flow wraps these stages."""

from __future__ import annotations

import functools
import os
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

from yure.catalog.files.remote import Location, normalize
from yure.catalog.record import Failure
from yure.catalog.store.decisions.tables import REMOVALS
from yure.catalog.store.index import INDEX
from yure.catalog.store.keys import is_among
from yure.catalog.store.ledger import LEDGER, failed_rows, read_failures
from yure.catalog.store.result_sets import failed_results
from yure.catalog.store.tables import KEY
from yure.catalog.store.views.coverage import coverage
from yure.flows.holding import Held, hold
from yure.flows.products import get_product
from yure.flows.progress import Progress
from yure.flows.settings import Settings
from yure.flows.stages.catch_up import catch_up
from yure.flows.stages.compute import Backlog
from yure.flows.stages.compute_tasks import product_table
from yure.flows.stages.ingest import Ingested, ingest_files
from yure.flows.stages.reassess import reassess
from yure.flows.stages.results import make_default
from yure.flows.stages.scan import Scan, scan_inputs
from yure.flows.stages.statements import take_statements
from yure.flows.summary import RunSummary
from yure.kernels.arrays import IntArray

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
Inputs = Location | Iterable[Location]


class Stage(Protocol):
    """Runs one named stage."""

    def __call__(self, name: str, work: Callable[[], T]) -> T: ...


def _directly(name: str, work: Callable[[], T]) -> T:
    return work()


def input_urls(inputs: Inputs) -> list[str]:
    """One input or several, as absolute paths and URLs."""
    listed = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    return [normalize(location) for location in listed]


def run_catalog(
    inputs: Inputs,
    store: Location,
    settings: Settings | None = None,
    *,
    client: Client | None = None,
    progress: Progress | None = None,
    stage: Stage = _directly,
    **changes: Any,
) -> RunSummary:
    """Bring a store up to date for the records in files, folders, globs, archives and URLs.

    With no inputs, it computes the products for every record that the store holds. ``changes`` are
    fields of ``Settings``. Unless it is given a ``client`` or a scheduler it starts worker
    processes, so a script has to call it under ``if __name__ == "__main__":``.
    """
    began = time.monotonic()
    chosen = (settings or Settings()).overridden(changes)
    urls, url, shown = input_urls(inputs), normalize(store), progress or Progress()
    for name in chosen.unused():
        shown.tell(f"None of the products {', '.join(chosen.products)} takes {name}.")
    with hold(url, chosen, shown, client=client, create=bool(urls)) as held:
        run = _Run(held, stage)
        if urls:
            run.read(urls)
        return run.compute(began)


class _Run:
    """The stages of one run, and what they have found so far."""

    def __init__(self, held: Held, stage: Stage) -> None:
        self._held, self._stage = held, stage
        self._writer, self._connect = held.writer, held.connect
        self._settings, self._progress = held.settings, held.progress
        self._reassessed = reassess(held)
        self._before = held.writer.snapshot
        self._scan: Scan | None = None
        self._ingested = Ingested()
        self._failures: list[tuple[Failure, bool]] = []

    def _scan_and_ingest(self, urls: list[str]) -> tuple[Scan, Ingested]:
        writer, settings, progress = self._writer, self._settings, self._progress
        scan = self._stage("scan", lambda: scan_inputs(writer.snapshot, urls, settings, progress))
        if len(scan.vanished):
            with writer.transaction() as changes:
                changes.supersede(LEDGER, scan.vanished)
        if len(scan.fresh) == 0:
            return scan, Ingested()
        take_statements(writer, scan, progress)
        return scan, self._stage(
            "ingest", lambda: ingest_files(self._connect(), writer, scan, settings, progress)
        )

    def read(self, urls: list[str]) -> None:
        scan, self._ingested = self._scan_and_ingest(urls)
        if self._ingested.forgotten:
            self._ingested.added += self._scan_and_ingest(urls)[1].added
        self._scan, writer = scan, self._writer
        snapshot = writer.snapshot
        rows = failed_rows(snapshot)
        rows = rows[is_among(snapshot.read(LEDGER, KEY.name, rows), scan.seen)]
        new = (rows >= self._before.rows(LEDGER)).tolist()
        self._failures += [(failure, True) for failure in scan.failures]
        self._failures += zip(read_failures(snapshot, rows), new, strict=True)

    def _scope(self) -> tuple[IntArray, int]:
        """The rows of the index that the inputs hold, and how many withdrawn records."""
        snapshot = self._writer.snapshot
        if self._scan is None:
            return snapshot.current_rows(INDEX), 0
        entries = snapshot.rows_with_keys(LEDGER, self._scan.seen)
        keys = snapshot.read(LEDGER, "record_key", entries)
        return snapshot.rows_with_keys(INDEX, keys), len(
            snapshot.rows_with_keys(REMOVALS.name, keys)
        )

    def compute(self, began: float) -> RunSummary:
        writer, settings, reviews = self._writer, self._settings, catch_up(self._held)
        rows, withdrawn = self._scope()
        keys = writer.snapshot.read(INDEX, KEY.name, rows)
        sets, computed = {}, {}
        tables = [
            product_table(get_product(name), settings.parameters_of(name), settings.processing)
            for name in settings.products
        ]
        backlog = Backlog(writer, tables, rows, settings)
        for name, (table, missing) in backlog.wanted.items():
            computed[name] = missing.keys
            if len(missing.rows):
                work = functools.partial(backlog.compute, name, self._connect, self._progress)
                self._stage(name, work)
            if len(rows) and not settings.keep_default:
                make_default(writer, table.name)
            if table.name in writer.snapshot.state.tables:
                sets[name] = table.name
                failed = failed_results(writer.snapshot, table.name, keys).items()
                first = self._before.rows(table.name)
                self._failures += [(failure, row >= first) for row, failure in failed]
        touched = np.concatenate([keys[:0], *self._ingested.added, *computed.values()])
        done = keys[is_among(keys, touched)]
        statuses = writer.snapshot.read(INDEX, "status", rows[rows >= self._before.rows(INDEX)])
        named = (name for name in sets.values() if name in writer.snapshot.state.defaults.values())
        coverages = (coverage(writer.snapshot, name) for name in named)
        return RunSummary(
            store=writer.objects.url,
            done=len(done),
            skipped=len(keys) - len(done),
            superseded=self._ingested.superseded,
            flagged=int((statuses == "flagged").sum()),
            withdrawn=withdrawn,
            reassessed=self._reassessed,
            reviews_applied=reviews,
            files_read=len(self._scan.fresh) if self._scan else 0,
            files_ignored=self._ingested.ignored,
            files_waiting=self._scan.waiting if self._scan else 0,
            failures=tuple(failure for failure, _ in self._failures),
            new_failures=tuple(failure for failure, new in self._failures if new),
            result_sets=sets,
            computed={name: len(some) for name, some in computed.items()},
            partial=tuple(one for one in coverages if one.is_partial),
            seconds=time.monotonic() - began,
            keys=keys,
            done_keys=done,
        )
