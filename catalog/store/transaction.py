"""The changes that make up one commit."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from yure.catalog.store.arrays import Array, as_column, empty
from yure.catalog.store.index import INDEX_TABLE, as_columns
from yure.catalog.store.keys import find
from yure.catalog.store.log import commits
from yure.catalog.store.log.commits import Commit
from yure.catalog.store.log.history import without_folder
from yure.catalog.store.snapshot import Snapshot
from yure.catalog.store.staging import Columns, Staged, StagedRows, encode_rows, stage, stage_rows
from yure.catalog.store.tables import GIVEN_AT, GIVEN_BY, KEY, SUPERSEDED, Extent, Table
from yure.kernels.arrays import IntArray


def _equal(first: Array, second: Array) -> Array:
    """Where values are the same, or both empty."""
    same: Array = (first == second) | ((first != first) & (second != second))
    return same


class Transaction:
    """Changes that will appear together or not at all. ``view`` already shows them."""

    def __init__(self, base: Snapshot, run: str) -> None:
        self._run = run
        self.view = Snapshot(base.objects, base.state)
        self.view.tables = dict(base.tables)
        self._number = base.state.number + 1
        self._checksums: dict[str, str] = {}
        self._promoted: list[str] = []
        self._created: dict[str, str] = {}
        self._superseded: dict[str, list[int]] = {}
        self._origins: dict[str, list[Any]] = {}
        self._cleared: list[str] = []
        self._resized: dict[str, Table] = {}
        self._change(number=self._number, format=commits.FORMAT_VERSION)

    @property
    def is_empty(self) -> bool:
        """Whether nothing has been changed."""
        return not (self._checksums or self._resized or self._promoted or self._cleared)

    def _change(self, **fields: Any) -> None:
        self.view.state = dataclasses.replace(self.view.state, **fields)

    def _take(self, staged: Staged) -> None:
        self.view.staged.update(staged.places)
        self._checksums.update(staged.checksums)
        self.view.joins.clear()
        self.view.counts.clear()

    def _resize(self, table: Table, extent: Extent) -> None:
        self._change(tables={**self.view.state.tables, table.name: extent})
        self._resized[table.name] = table
        self.view.joins.clear()
        self.view.counts.clear()

    def _write_sizes(self) -> None:
        """Zarr's metadata are written last, and so once, however often a table has grown."""
        for name, table in self._resized.items():
            if extent := self.view.state.tables.get(name):
                self.write((f"{name}/{key}", data) for key, data in table.sized_objects(extent))
        self._resized.clear()

    def write(self, contents: Iterable[tuple[str, bytes]]) -> None:
        """Write objects by key."""
        self._take(stage(self.view.objects, self._run, contents))

    def adopt(self, checksums: Mapping[str, str]) -> None:
        """Take in objects that a task wrote in place, under names that no other run uses."""
        self._checksums.update(checksums)

    def forget(self, keys: Iterable[str]) -> None:
        """Give up objects that no current row needs."""
        self._checksums.update(dict.fromkeys(keys, ""))

    def _describe(self, table: Table, extent: Extent) -> None:
        self.view.tables[table.name] = table
        self._created[table.name] = table.to_json().decode()
        self.write([(commits.table_key(table.name), table.to_json())])
        self.write((f"{table.name}/{key}", data) for key, data in table.fixed_objects())
        self._resize(table, extent)

    def create(self, table: Table) -> None:
        """Begin a table with no rows. A product's first result set becomes its default."""
        self._describe(table, Extent(table.product))
        if table.name != table.product and table.product not in self.view.state.defaults:
            self.promote(table.name)

    def provide(self, table: Table) -> Table:
        """Begin a table, or give it the columns that it lacks, empty. Returns it as stored."""
        if table.name not in self.view.state.tables:
            self.create(table)
            return table
        held, extent = self.view.table(table.name), self.view.state.tables[table.name]
        wide = held.widened(table)
        for name in [name for name in wide.columns if name not in held.columns]:
            blank = empty((extent.rows, *wide.row_shape(name)), wide.columns[name].dtype)
            self.write(encode_rows(wide, name, 0, blank))
        if wide.columns != held.columns:
            self._describe(wide, extent)
        return wide

    def upsert(self, table: Table, columns: Mapping[str, Any]) -> int:
        """Put rows in place of the current ones with their keys, and say how many differed.

        A column that is left out is empty, and one value stands for all rows. Of rows with one
        key the last counts. A row that differs only in its origin or time is not written.
        """
        keys = as_column(columns[KEY.name], KEY.dtype)
        if len(keys) == 0:
            return 0
        table = self.provide(table)
        if unknown := columns.keys() - table.columns.keys():
            raise AssertionError(f"{table.name} has no column {', '.join(sorted(unknown))}")
        given = {GIVEN_AT.name: datetime.now(UTC).replace(tzinfo=None), **columns}
        new = {
            name: np.broadcast_to(
                as_column(given[name], c.dtype) if name in given else empty((), c.dtype), len(keys)
            )
            for name, c in table.columns.items()
        }
        last = np.sort(len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1])
        old = find(keys[last], self.view.current_keys(table.name))
        same = np.flatnonzero(old >= 0)
        for name in table.columns.keys() - {SUPERSEDED.name, GIVEN_BY.name, GIVEN_AT.name}:
            same = same[_equal(self.view.read(table.name, name, old[same]), new[name][last[same]])]
        changed, old = np.delete(last, same), np.delete(old, same)
        if len(changed):
            chosen = slice(None) if len(changed) == len(keys) else changed
            self.append(table.name, {name: values[chosen] for name, values in new.items()})
            self.supersede(table.name, old[old >= 0])
        return len(changed)

    def delete(self, name: str, keys: Array) -> int:
        """Retire the current rows that have these keys, and say how many there were."""
        rows = self.view.rows_with_keys(name, keys)
        self.supersede(name, rows)
        return len(rows)

    def append(self, name: str, columns: Columns, origins: list[Any] | None = None) -> None:
        """Add rows to a table."""
        self.add(stage_rows(self.view, self._run, self.view.table(name), columns), origins)

    def append_records(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Add rows to the index."""
        places = [(row["waveforms"], row["position"]) for row in rows]
        self.provide(INDEX_TABLE)
        self.append(INDEX_TABLE.name, as_columns(INDEX_TABLE, rows), places)

    def add(self, rows: StagedRows, origins: list[Any] | None = None) -> None:
        """Add rows that a task has staged. Nothing in this commit may have changed their table."""
        if rows.first != self.view.rows(rows.table):
            raise AssertionError(f"rows staged at {rows.first} do not follow those of {rows.table}")
        self._take(rows.objects)
        self._resize(self.view.table(rows.table), rows.extent)
        if origins is not None:
            self._origins.setdefault(rows.table, []).extend(origins)

    def supersede(self, name: str, rows: IntArray) -> None:
        """Retire rows of a table."""
        if len(rows) == 0:
            return
        table = self.view.table(name)
        step = table.chunks[SUPERSEDED.name][0]
        for first in (np.unique(rows // step) * step).tolist():
            held = np.arange(first, min(first + step, self.view.rows(name)))
            marks = self.view.read(name, SUPERSEDED.name, held)
            marks[np.isin(held, rows) & (marks == 0)] = self._number
            self.write(encode_rows(table, SUPERSEDED.name, first, marks))
        self._superseded.setdefault(name, []).extend(rows.tolist())

    def promote(self, name: str) -> None:
        """Make a result set the one that opens under its product's name."""
        product = self.view.state.tables[name].product
        self._change(defaults={**self.view.state.defaults, product: name})
        self._promoted.append(product)

    def drop(self, name: str) -> None:
        """Delete a result set. Its product's name passes to the newest other set, if any."""
        state = self.view.state
        product, tables = state.tables[name].product, dict(state.tables)
        del tables[name]
        self._change(tables=tables)
        self._cleared.append(name)
        if state.defaults[product] == name:
            self._change(defaults={p: held for p, held in state.defaults.items() if held != name})
            if others := [other for other, extent in tables.items() if extent.product == product]:
                self.promote(others[-1])
            else:
                self._promoted.append(product)

    def rewrite(
        self, table: Table, extent: Extent, chunks: Iterable[Iterable[tuple[str, bytes]]]
    ) -> None:
        """Put other chunks, given in lots that fit in memory, in place of all of a table's."""
        for lot in chunks:
            self._take(stage(self.view.objects, self._run, lot, durable=True))
        self._describe(table, extent)
        self._cleared.append(table.name)
        if self.view.state.defaults.get(table.product) == table.name:
            self.promote(table.name)

    def restate(self, checksums: dict[str, str], origins: Mapping[str, list[Any]]) -> None:
        """Let the log begin with this commit. Waveforms that it does not list are deleted.

        ``checksums`` are those of the objects that stay as they are, and ``origins`` those of
        every row. No table may have a retired row.
        """
        for name in self._cleared:
            checksums = without_folder(checksums, name)
        self._checksums = checksums | self._checksums
        self._created = {n: self.view.table(n).to_json().decode() for n in self.view.state.tables}
        self._origins = dict(origins)
        self._cleared.append(commits.WAVEFORMS)
        self._change(first=self._number)

    def close(self) -> Commit:
        """The commit that makes these changes."""
        self._write_sizes()
        self._change(time=datetime.now(UTC).isoformat(timespec="seconds"))
        return Commit(
            self.view.state,
            self._checksums,
            self.view.staged,
            self._promoted,
            self._created,
            self._superseded,
            self._origins,
            self._cleared,
        )
