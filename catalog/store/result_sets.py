"""Result sets: a product's values under one choice of parameters."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from yure.catalog.record import Failure
from yure.catalog.schema import SAMPLE, Axis, Variable
from yure.catalog.store.arrays import Array, as_column, empty
from yure.catalog.store.index import INPUT_HASH, RECORD_LABELS, text_column
from yure.catalog.store.keys import is_among
from yure.catalog.store.snapshot import Snapshot
from yure.catalog.store.staging import Columns
from yure.catalog.store.tables import FINGERPRINT, KEY, SUPERSEDED, Table, declare_table
from yure.kernels.arrays import BoolArray

OUTCOME_LABELS = (
    INPUT_HASH,
    Variable("failed", (), "1", "whether the computation failed, as the note then says", "bool"),
    text_column("note", "why values were left empty"),
)


def declare_result_set(
    product: str,
    version: int,
    definition: Mapping[str, Any],
    variables: Sequence[Variable],
    axes: Sequence[Axis],
    *,
    dimension: str = "record",
    labels: Sequence[Variable] = RECORD_LABELS,
    further_labels: Sequence[Variable] = (),
) -> Table:
    """The table for a product's results. Its name follows from all that decides their values.

    ``definition`` is plain JSON, such as the parameters, and becomes the group's attributes. The
    first of ``labels`` bears the name of ``dimension``. ``further_labels`` play no part in the
    name, so a stored set may lack them.
    """
    attributes = {"version": version, **definition}
    shapes = [(variable.name, variable.dims) for variable in (*labels, *variables)]
    identity = json.dumps([attributes, shapes], sort_keys=True).encode()
    name = f"{product}-{hashlib.sha256(identity).hexdigest()[:10]}"
    all_labels = (*labels, *further_labels, *OUTCOME_LABELS)
    return declare_table(name, product, dimension, all_labels, variables, axes, attributes)


def result_set_names(snapshot: Snapshot, dimension: str | None = None) -> list[str]:
    """The store's result sets, oldest first; or only those whose rows are ``dimension``s."""
    return [
        name
        for name, extent in snapshot.state.tables.items()
        if name != extent.product and dimension in (None, snapshot.table(name).dimension)
    ]


class RowCollector:
    """The ``columns`` of ``count`` rows, which are empty until they are put in."""

    def __init__(self, table: Table, count: int) -> None:
        self._table, self._shapes = table, {name: table.row_shape(name) for name in table.columns}
        self.columns: dict[str, Any] = {}
        for name, column in table.columns.items():
            if SAMPLE in column.dims:
                self.columns[name] = [empty(self._shapes[name], column.dtype)] * count
            elif column != SUPERSEDED:
                self.columns[name] = empty((count, *self._shapes[name]), column.dtype)

    def put(self, at: int, row: Mapping[str, Any]) -> None:
        """Take a row's values by column name. What it leaves out stays empty."""
        for name, value in row.items():
            expected = self._shapes[name]
            if expected or isinstance(value, np.ndarray):
                column, values = self._table.columns[name], self.columns[name]
                if isinstance(values, list):
                    value = as_column(value, column.dtype)
                    expected = (*expected[:-1], value.shape[-1])
                else:
                    value = np.asarray(value, values.dtype)
                # Broadcasting would spread a wrongly shaped result without a word.
                if value.shape != expected:
                    product = self._table.product
                    raise AssertionError(f"{product}.{name}: {value.shape} is not {expected}")
                value = value if expected else value[()]
            self.columns[name][at] = value


def collect_rows(table: Table, rows: Iterable[Mapping[str, Any]], count: int) -> Columns:
    """Columns from ``count`` rows of values by column name. What a row leaves out stays empty."""
    collector = RowCollector(table, count)
    for at, row in enumerate(rows):
        collector.put(at, row)
    return collector.columns


def needs_computing(
    snapshot: Snapshot, name: str, fingerprints: Array, *, retry_failed: bool = False
) -> BoolArray:
    """For each fingerprint, whether the result set lacks a current row for it."""
    if snapshot.rows(name) == 0:
        return np.ones(len(fingerprints), dtype=np.bool_)
    held = snapshot.rows_with_keys(name, fingerprints, FINGERPRINT.name)
    if retry_failed:
        held = held[~snapshot.read(name, "failed", held)]
    return ~is_among(fingerprints, snapshot.read(name, FINGERPRINT.name, held))


def failed_results(snapshot: Snapshot, name: str, keys: Array | None = None) -> dict[int, Failure]:
    """By row, the current results that could not be computed; with ``keys``, only those."""
    rows = snapshot.rows_where(name, "failed", np.asarray)
    if keys is not None and len(rows):
        rows = rows[is_among(snapshot.read(name, KEY.name, rows), keys)]
    table = snapshot.table(name)
    naming = ("station", "sensor", "event") if table.dimension == "record" else (table.dimension,)
    words = zip(*(snapshot.read(name, label, rows).tolist() for label in naming), strict=True)
    notes = snapshot.read(name, "note", rows).tolist()
    return {
        row: Failure(" ".join(filter(None, names)), f"{table.product}: {note}")
        for row, names, note in zip(rows.tolist(), words, notes, strict=True)
    }
