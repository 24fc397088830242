"""Where a capacity curve meets a spectrum reduced by Fh: equivalent linearization."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from yure.kernels.arrays import FloatArray, as_finite, as_positive
from yure.kernels.building.capacity import PERIOD_LIMITS, CapacityCurve
from yure.kernels.building.constant_velocity import constant_velocity_response, equivalent_period
from yure.kernels.building.demand import CodeSpectrum, PeriodFunction
from yure.kernels.codes.damping_factors import fh_factor
from yure.kernels.units import GRAVITY

Status = Literal["elastic", "yielded", "softening", "no-intersection", "outside-spectrum"]

_SCAN_STEP = 0.005
"""The step of the search, in ln(displacement): crossings closer than this may go unseen."""
_SHARES = np.arange(64) / 64


@dataclass(frozen=True, kw_only=True)
class DampingRule:
    """The equivalent damping h = γ₁·(1 − 1/√D_f) + h₀. The rule and its defaults are unverified."""

    gamma: float = 0.25
    """γ₁: 0.25 for members with full hysteresis loops, 0.20 for those that slip or buckle."""
    initial: float = 0.05
    """h₀, the damping ratio before yield."""
    measure: Literal["ductility", "stiffness"] = "ductility"
    """D_f: the ductility, or the secant stiffness at yield over that at the response."""

    def __post_init__(self) -> None:
        for name, value in (("gamma", self.gamma), ("the initial damping", self.initial)):
            if not 0 <= as_finite(value, name) < 1:
                raise ValueError(f"{name} is a ratio from 0 to below 1, not {value:g}")
        if self.gamma + self.initial >= 1:
            raise ValueError("gamma and the initial damping must add up to a ratio below 1")
        if self.measure not in ("ductility", "stiffness"):
            raise ValueError(f"the measure is {self.measure!r}; choose ductility or stiffness")

    def damping(self, curve: CapacityCurve, displacement: FloatArray) -> FloatArray:
        """The damping ratio of a building that reaches each displacement, in m."""
        plasticity = np.maximum(displacement / curve.yield_displacement, 1)
        if self.measure == "stiffness":
            growth = curve.strength(displacement) / curve.strength(curve.yield_displacement)
            plasticity = np.where(plasticity > 1, np.maximum(plasticity / growth, 1), 1)
        return self.gamma * (1 - 1 / np.sqrt(plasticity)) + self.initial


DEFAULT_RULE = DampingRule()


@dataclass(frozen=True, kw_only=True)
class Intersection:
    """A point at which capacity equals demand."""

    displacement: float = math.nan
    """In m."""
    base_shear: float = math.nan
    period: float = math.nan
    """The equivalent (secant) period, in s."""
    ductility: float = math.nan
    damping: float = math.nan
    fh: float = math.nan
    stable: bool = False
    """Whether capacity exceeds demand just past the point; if not, the building is pushed on."""


@dataclass(frozen=True, kw_only=True)
class BuildingResponse:
    """The outcome of equivalent linearization."""

    status: Status
    """``softening``: the point lies past the peak strength. ``no-intersection``: demand exceeds
    capacity to the curve's end. ``outside-spectrum``: the spectrum's periods ran out first."""
    intersections: tuple[Intersection, ...]
    """All of them, by rising displacement."""
    capacity_ratio: float
    """The largest multiple of the spectrum that the curve still meets. NaN where the curve has no
    ultimate point, or the spectrum does not cover it."""

    @property
    def point(self) -> Intersection:
        """The response point: the first intersection that loading reaches. All NaN if none."""
        return self.intersections[0] if self.intersections else Intersection()

    @property
    def last_point(self) -> Intersection:
        """The stable intersection of the largest displacement. All NaN if none."""
        stable = [point for point in self.intersections if point.stable]
        return stable[-1] if stable else Intersection()


def demand_curve(
    curve: CapacityCurve,
    spectrum: PeriodFunction,
    displacement: FloatArray,
    rule: DampingRule = DEFAULT_RULE,
) -> FloatArray:
    """Fh·Sa/g at the secant period and the damping that the building has at each displacement."""
    return _along(curve, displacement, rule).demand(spectrum)


class _Along(NamedTuple):
    """What a building has at some displacements, whatever the spectrum."""

    strength: FloatArray
    period: FloatArray
    damping: FloatArray
    fh: FloatArray

    def demand(self, spectrum: PeriodFunction) -> FloatArray:
        return self.fh * spectrum(self.period) / GRAVITY


def _along(curve: CapacityCurve, displacement: FloatArray, rule: DampingRule) -> _Along:
    strength, damping = curve.strength(displacement), rule.damping(curve, displacement)
    return _Along(strength, equivalent_period(displacement, strength), damping, fh_factor(damping))


@lru_cache(maxsize=256)
def _along_the_grid(curve: CapacityCurve, rule: DampingRule) -> _Along:
    return _along(curve, search_grid(curve), rule)


@lru_cache(maxsize=256)  # a catalog meets the same curves under every record
def search_grid(curve: CapacityCurve) -> FloatArray:
    """Displacements in m from where stiffness or damping first changes to the curve's end."""
    corners = np.append(curve.displacement[1:], curve.yield_displacement)
    first, last = corners.min(), corners.max()
    steps = np.geomspace(first, last, 2 + int(np.log(last / first) / _SCAN_STEP))
    grid = np.union1d(steps[1:-1], corners)
    # Where no strength is left, the secant period is infinite.
    grid = grid[curve.strength(grid) > 0]
    grid.flags.writeable = False
    return grid


def building_response(
    curve: CapacityCurve, spectrum: PeriodFunction, rule: DampingRule = DEFAULT_RULE
) -> BuildingResponse:
    """Solve C_B(δ)·g = Fh(h(δ))·Sa(T(δ)) along the whole curve.

    ``spectrum`` gives the 5 % pseudo-acceleration in m/s²: a ``CodeSpectrum``, ``tabulated``
    values, or any function of period.
    """

    def reserve(displacement: FloatArray) -> FloatArray:
        there = _along(curve, displacement, rule)
        return there.strength - there.demand(spectrum)

    grid, along = search_grid(curve), _along_the_grid(curve, rule)
    strength, demand = along.strength, along.demand(spectrum)
    known = np.isfinite(demand)
    covered = grid.size if known.all() else int(known.argmin())
    roots = _roots(reserve, grid[:covered], (strength - demand)[:covered])
    if covered and strength[0] >= demand[0]:
        roots = np.append(grid[0] * demand[0] / strength[0], roots)
    # Demand starts above capacity, so the crossings are stable and unstable in turn.
    points = tuple(
        _intersection(curve, float(root), rule, stable=index % 2 == 0)
        for index, root in enumerate(roots)
    )
    complete = covered == grid.size
    ratio = math.nan
    if complete and not curve.open_ended:
        with np.errstate(divide="ignore", over="ignore"):
            ratio = float(np.max(strength / demand))
    status: Status = "no-intersection" if complete else "outside-spectrum"
    if points:
        status = _state(curve, points[0])
    return BuildingResponse(status=status, intersections=points, capacity_ratio=ratio)


def formula_response(
    curve: CapacityCurve, code: CodeSpectrum, rule: DampingRule = DEFAULT_RULE
) -> tuple[Intersection, bool]:
    """The point of the curve that meets eq. 3.24 with its own Fh, and whether the formula holds."""
    point = building_response(curve, code.formula_spectrum, rule).point
    return point, point.period >= code.range_start


def consistent_gs(
    code: CodeSpectrum,
    fh: float,
    *,
    displacement: float | None = None,
    base_shear: float | None = None,
) -> float:
    """The Gs for eq. 3.24 that is Gs at the equivalent period that it leads to.

    Of several, the largest, which asks most of the building; NaN where that period is not covered.
    """
    if not callable(code.gs):
        return float(code.formula_gs(np.ones(1))[0])
    as_positive(fh, "Fh")

    def mismatch(period: FloatArray) -> FloatArray:
        response = constant_velocity_response(
            displacement=displacement,
            base_shear=base_shear,
            zone=code.zone,
            gs=code.formula_gs(period),
            fh=fh,
            level=code.level,
        )
        return response.period - period

    periods = np.geomspace(*PERIOD_LIMITS, 4000)
    periods = periods[np.isfinite(code.formula_gs(periods))]
    roots = _roots(mismatch, periods, mismatch(periods))
    return float(code.formula_gs(roots).max()) if roots.size else math.nan


def _roots(
    function: Callable[[FloatArray], FloatArray], grid: FloatArray, values: FloatArray
) -> FloatArray:
    """A root in each step of the grid over which the function changes sign, all sought at once."""
    steps = ((values[1:] >= 0) != (values[:-1] >= 0)).nonzero()[0]
    if steps.size == 0:
        return np.empty(0)
    low, high, at_low, at_high = grid[steps], grid[steps + 1], values[steps], values[steps + 1]
    rows = np.arange(steps.size)
    for _ in range(2):
        points = np.column_stack([low[:, None] + np.outer(high - low, _SHARES), high])
        inner = function(points[:, 1:-1].ravel()).reshape(steps.size, -1)
        found = np.column_stack([at_low, inner, at_high])
        step = np.argmax(np.diff(found >= 0), axis=1)
        low, high = points[rows, step], points[rows, step + 1]
        at_low, at_high = found[rows, step], found[rows, step + 1]
    return np.asarray(low + (high - low) * at_low / (at_low - at_high))


def _intersection(
    curve: CapacityCurve, displacement: float, rule: DampingRule, *, stable: bool
) -> Intersection:
    # The grid starts where the first segment ends. That has one period and one damping, even at no
    # displacement at all.
    if displacement <= search_grid(curve)[0]:
        _, period, damping, fh = (each[0] for each in _along_the_grid(curve, rule))
    else:
        _, period, damping, fh = _along(curve, np.array(displacement), rule)
    return Intersection(
        displacement=displacement,
        base_shear=float(curve.strength(displacement)),
        period=float(period),
        ductility=displacement / curve.yield_displacement,
        damping=float(damping),
        fh=float(fh),
        stable=stable,
    )


def _state(curve: CapacityCurve, point: Intersection) -> Status:
    passed = curve.base_shear[curve.displacement <= point.displacement]
    if point.base_shear < passed.max() * (1 - 1e-9):
        return "softening"
    return "elastic" if point.ductility <= 1 else "yielded"
