"""What a product declares. The planner, store, export, API and pages all work from this."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from yure.catalog.record import COMPONENTS, Record
from yure.catalog.schema import Axis, Variable
from yure.kernels.arrays import FloatArray, as_positive
from yure.kernels.periods import as_periods, parse_periods

NOTE = "note"
"""The key under which a product says, in a sentence, why it left values of a record empty."""


def _listed(value: Any) -> Any:
    if isinstance(value, str):
        return value.replace(",", " ").split()
    return np.atleast_1d(value).tolist() if isinstance(value, int | float | np.ndarray) else value


def _ratios(value: Any) -> Any:
    """Damping ratios, of which any in text may be a percentage."""
    if isinstance(value, str):
        value = re.sub(r"\s+%", "%", unicodedata.normalize("NFKC", value).replace("、", ","))
    items = _listed(value)
    return [_ratio(item) for item in items] if isinstance(items, list | tuple) else items


def _ratio(item: Any) -> Any:
    text = unicodedata.normalize("NFKC", item).strip() if isinstance(item, str) else ""
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else item
    except ValueError:
        return item


def _periods_from_text(value: Any) -> Any:
    return parse_periods(value).tolist() if isinstance(value, str) else _listed(value)


def _period_grid(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(np.unique(as_periods(values)).tolist())


def _damping_grid(values: tuple[float, ...]) -> tuple[float, ...]:
    grid = np.unique(as_positive(values, "each damping ratio", allow_zero=True))
    if grid.size == 0:
        raise ValueError("give at least one damping ratio")
    if grid[-1] >= 1:
        raise ValueError(f"damping is a ratio below 1: for {grid[-1]:g} % write {grid[-1] / 100:g}")
    return tuple(grid.tolist())


Numbers = Annotated[tuple[float, ...], BeforeValidator(_listed)]
Periods = Annotated[
    tuple[float, ...], BeforeValidator(_periods_from_text), AfterValidator(_period_grid)
]
Dampings = Annotated[tuple[float, ...], BeforeValidator(_ratios), AfterValidator(_damping_grid)]


class Parameters(BaseModel):
    """A product's settings. Their JSON form names the result set and is all that a worker gets.

    So a parameter holds a file's content, never its path. ``--periods`` and ``--damping`` set the
    fields ``periods`` and ``damping`` of each chosen product that has them.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


P = TypeVar("P", bound=Parameters)


@dataclass(frozen=True, kw_only=True)
class Product(Generic[P]):
    """A function from a record to arrays, with all that is needed to plan, store and show them."""

    name: str
    version: int
    """Raise it when the values change: results of another version form another set."""
    summary: str
    parameters: type[P]
    axes: Callable[[P], Sequence[Axis]]
    variables: Callable[[P], Sequence[Variable]]
    compute: Callable[[Record, P], Mapping[str, ArrayLike]]
    """Arrays by variable name, and optionally ``NOTE``. A variable left out stays empty."""
    cost: Callable[[P], float]
    """Roughly the nanoseconds of work for each time step of a three-component record."""
    splits_by_period: bool = False
    """Whether any cut of ``periods`` gives the same bits, so that tasks may share one record."""
    processed: bool = True
    """Whether the configured processing steps apply; JMA's measures define their own."""
    needs_companion: bool = False
    """Whether ``record.companion`` is filled in, and the result redone when it changes."""


def by_component(record: Record, values: ArrayLike) -> FloatArray:
    """Spread values for a record's own components over H1, H2 and V, with NaN for the missing."""
    array = np.asarray(values, dtype=np.float64)
    if record.components == COMPONENTS:
        return array
    spread = np.full((len(COMPONENTS), *array.shape[1:]), np.nan)
    spread[[COMPONENTS.index(name) for name in record.components]] = array
    return spread
