"""Tables: Zarr groups whose arrays share a first dimension, and grow only at its end."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from yure.catalog.schema import SAMPLE, Axis, Variable
from yure.catalog.store.arrays import Layout, as_column, group_metadata, memory_type, to_json

KEY = Variable("key", (), "1", "a hash of the row's identity", "uint64")
FINGERPRINT = Variable("fingerprint", (), "1", "a hash of the row's identity and input", "uint64")
SUPERSEDED = Variable(
    "superseded", (), "1", "0 while the row is current, then the commit that retired it", "int64"
)
BOOKKEEPING = (KEY, FINGERPRINT, SUPERSEDED)
GIVEN_BY = Variable("given_by", (), "", "the file, service or person that it came from", "str")
GIVEN_AT = Variable("given_at", (), "", "when it entered the store, UTC", "datetime")

INDEX = "records"

_CHUNK_BYTES = 2**18
_MOST_ROWS = 32768
_TEXT_BYTES = 32
_HISTORY_CHUNK = 32768
_MOST_HISTORY_CHUNKS = 256


@dataclass(frozen=True)
class Extent:
    """How far a table has been committed."""

    product: str
    rows: int = 0
    samples: int = 0
    """The length of its longest history."""


@dataclass(frozen=True)
class Table:
    """All about a table but its rows. It may gain columns, and never changes otherwise."""

    name: str
    product: str
    dimension: str
    labels: tuple[Variable, ...]
    """The columns that say what each row is; xarray shows them as coordinates."""
    variables: tuple[Variable, ...]
    axes: tuple[Axis, ...]
    attributes: Mapping[str, Any]
    chunks: Mapping[str, tuple[int, ...]]

    @cached_property
    def columns(self) -> dict[str, Variable]:
        """Every array that has a value for each row."""
        return {column.name: column for column in (*BOOKKEEPING, *self.labels, *self.variables)}

    @property
    def is_kept_twice(self) -> bool:
        """Whether its chunks have a second copy, since nothing could make them again."""
        return bool(self.attributes.get("kept_twice"))

    @property
    def joined_on(self) -> str | None:
        """For a side table, the column by which its rows belong to those of the index."""
        return self.attributes.get("joined_on")

    def widened(self, other: Table) -> Table:
        """This table, with the columns that only ``other`` has."""
        if (self.is_kept_twice, self.joined_on) != (other.is_kept_twice, other.joined_on):
            raise AssertionError(f"two tables of different kinds are called {self.name}")
        for name in self.columns.keys() & other.columns.keys():
            if self.columns[name].dtype != other.columns[name].dtype:
                raise AssertionError(f"{self.name}/{name} cannot change its type")
        return dataclasses.replace(
            self,
            labels=(*self.labels, *(c for c in other.labels if c.name not in self.columns)),
            variables=(
                *self.variables,
                *(c for c in other.variables if c.name not in self.columns),
            ),
            chunks={**other.chunks, **self.chunks},
        )

    def layout(self, name: str) -> Layout:
        """How a column is cut and encoded."""
        column = self.columns[name]
        # Histories have a chunk each, far too many for one folder.
        separator = "/" if SAMPLE in column.dims else "."
        return Layout(column.dtype, (self.dimension, *column.dims), self.chunks[name], separator)

    def row_shape(self, name: str, samples: int = 0) -> tuple[int, ...]:
        """The shape of one row of a column, where histories have ``samples`` values."""
        sizes = {axis.name: len(axis.values) for axis in self.axes} | {SAMPLE: samples}
        return tuple(sizes[dim] for dim in self.columns[name].dims)

    def row_bytes(self, samples: int = 0) -> int:
        """Roughly the memory that one row takes."""
        return sum(8 * math.prod(self.row_shape(name, samples)) for name in self.columns)

    def fixed_objects(self) -> Iterator[tuple[str, bytes]]:
        """The group's metadata and its axes, by their keys within the group."""
        coordinates = [column.name for column in (*BOOKKEEPING, *self.labels)]
        listed = " ".join(name for name in coordinates if name != self.dimension)
        own = {"product": self.product, "result_set": self.name, "coordinates": listed}
        yield "zarr.json", group_metadata({**self.attributes, **own})
        for axis in self.axes:
            layout = Layout(axis.dtype, (axis.name,), (len(axis.values),))
            units = {"units": axis.units} if axis.units else {}
            yield f"{axis.name}/zarr.json", layout.metadata(layout.chunks, units)
            yield f"{axis.name}/c.0", layout.encode(as_column(axis.values, axis.dtype))

    def sized_objects(self, extent: Extent) -> Iterator[tuple[str, bytes]]:
        """Each column's metadata at an extent, by its key within the group."""
        for name, column in self.columns.items():
            shape = (extent.rows, *self.row_shape(name, extent.samples))
            attributes = {"long_name": column.description, "units": column.units}
            yield f"{name}/zarr.json", self.layout(name).metadata(shape, attributes)

    def to_json(self) -> bytes:
        """The form in which the store keeps it."""
        held = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        # Not by ``asdict``, which takes milliseconds to copy every value.
        for group in ("labels", "variables", "axes"):
            held[group] = [vars(member) for member in held[group]]
        return to_json(held)

    @classmethod
    def from_json(cls, data: bytes | str) -> Table:
        """The inverse of ``to_json``."""
        held = json.loads(data)
        for group in ("labels", "variables"):
            held[group] = tuple(Variable(**v | {"dims": tuple(v["dims"])}) for v in held[group])
        held["axes"] = tuple(Axis(a["name"], tuple(a["values"]), a["units"]) for a in held["axes"])
        held["chunks"] = {name: tuple(sizes) for name, sizes in held["chunks"].items()}
        return cls(**held)


def declare_table(
    name: str,
    product: str,
    dimension: str,
    labels: Sequence[Variable],
    variables: Sequence[Variable],
    axes: Sequence[Axis] = (),
    attributes: Mapping[str, Any] | None = None,
) -> Table:
    """A new table, with chunks that suit the size of its rows."""
    columns = (*BOOKKEEPING, *labels, *variables)
    names = [column.name for column in columns] + [axis.name for axis in axes]
    if twice := {name for name in names if names.count(name) > 1}:
        raise ValueError(f"{product} has more than one array called {', '.join(sorted(twice))}")
    plain = tuple(map(_plain_axis, axes))
    sizes = {axis.name: len(axis.values) for axis in axes}
    chunks = {column.name: _chunk_shape(column, sizes) for column in columns}
    return Table(
        name, product, dimension, tuple(labels), tuple(variables), plain, attributes or {}, chunks
    )


def text_column(name: str, description: str) -> Variable:
    """A column of text."""
    return Variable(name, (), "", description, "str")


def declare_knowledge(name: str, variables: Sequence[Variable], *, joined: bool = False) -> Table:
    """A table of what people know or have decided. Each row also has its origin and time.

    A ``joined`` one is a side table too, whose rows belong to the records that have their keys.
    """
    attributes = {"kept_twice": True} | ({"joined_on": KEY.name} if joined else {})
    columns = (*variables, GIVEN_BY, GIVEN_AT)
    return declare_table(name, name, "entry", (), columns, attributes=attributes)


def declare_side_table(
    name: str, variables: Sequence[Variable], fallbacks: Mapping[str, str] | None = None
) -> Table:
    """Further columns of the index, which can be worked out again from the rest of the store.

    A row belongs to the record that has its fingerprint, so a reissue never shows stale values.
    Where a record has no row, a column is empty, or has the values of the index's column that
    ``fallbacks`` names for it.
    """
    attributes = {"joined_on": FINGERPRINT.name, "fallbacks": dict(fallbacks or {})}
    return declare_table(name, name, "entry", (), variables, attributes=attributes)


def _plain_axis(axis: Axis) -> Axis:
    """The axis with values that JSON can hold."""
    if axis.dtype == "str":
        return Axis(axis.name, tuple(map(str, axis.values)), axis.units)
    return Axis(axis.name, tuple(map(float, axis.values)), axis.units)


def _chunk_shape(column: Variable, sizes: Mapping[str, int]) -> tuple[int, ...]:
    inner = [sizes[dim] for dim in column.dims if dim != SAMPLE]
    if SAMPLE in column.dims:
        together = [1] * len(inner)
        if inner:
            together[-1] = min(inner[-1], 64, -(-math.prod(inner) // _MOST_HISTORY_CHUNKS))
        return (1, *together, _HISTORY_CHUNK)
    item = _TEXT_BYTES if column.dtype == "str" else memory_type(column.dtype).itemsize
    rows = min(_MOST_ROWS, max(1, _CHUNK_BYTES // (item * math.prod(inner))))
    return (1 << (rows.bit_length() - 1), *inner)
