"""Buildings under a recorded motion: its own spectrum, and their time histories."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from yure.kernels.arrays import FloatArray, IntArray, as_series
from yure.kernels.building.capacity import Building, CapacityCurve
from yure.kernels.building.constant_velocity import equivalent_period
from yure.kernels.building.demand import PeriodFunction
from yure.kernels.elastoplastic.bank import STEPS_PER_PERIOD, build_bank
from yure.kernels.elastoplastic.step import LIMIT, PEAK, Q, step_rule
from yure.kernels.oscillator.spectrum import response_spectrum
from yure.kernels.units import GRAVITY

LONGEST_PERIOD = 20.0
"""In s. Beyond it the spectrum of an accelerogram is mostly its drift."""

_PERIOD_STEP = 0.01


def spectrum_periods(shortest: float) -> FloatArray:
    """Periods 1 % apart from below ``shortest``, on one lattice whatever that is."""
    steps = max(int(np.log(LONGEST_PERIOD / shortest) / _PERIOD_STEP) + 1, 1)
    return np.asarray(LONGEST_PERIOD * np.exp(-_PERIOD_STEP * np.arange(steps, -1, -1)))


def record_demands(
    acceleration: ArrayLike, dt: float, curves: Sequence[CapacityCurve], shortest: float = np.inf
) -> list[list[PeriodFunction]]:
    """The 5 % pseudo-acceleration spectrum of each series, for each curve.

    Each is exact at its curve's initial period, and does not depend on the other curves.
    ``shortest`` carries them down to a period in s that the curves themselves do not need.
    """
    periods, choices = _periods_for(tuple(curves), shortest)
    spectra = response_spectrum(np.atleast_2d(as_series(acceleration)), dt, periods).psa
    return [[_sampled(periods[chosen], psa[chosen]) for chosen in choices] for psa in spectra]


@lru_cache(maxsize=2)  # a catalog meets the same curves under every record
def _periods_for(
    curves: tuple[CapacityCurve, ...], shortest: float
) -> tuple[FloatArray, list[IntArray]]:
    """The periods of all the curves, and which of them each one takes."""
    initial = np.array([curve.initial_period for curve in curves])
    lattice = spectrum_periods(min(shortest, *map(_shortest_period, curves)))
    periods, position = np.unique(np.append(initial, lattice), return_inverse=True)
    own, shared = position[: initial.size], position[initial.size :]
    return periods, [np.union1d(shared, index) if index < shared[-1] else shared for index in own]


def _sampled(periods: FloatArray, psa: FloatArray) -> PeriodFunction:
    return lambda at: np.asarray(np.interp(at, periods, psa, left=np.nan, right=np.nan))


def history_displacement(
    acceleration: ArrayLike, dt: float, buildings: Sequence[Building], damping: float = 0.05
) -> FloatArray:
    """Peak displacements in m by time history, with axes (..., building).

    It is infinite for a softening building that collapses, by moving until no strength is left.
    """
    ground = as_series(acceleration)
    periods = [building.period for building in buildings]
    strengths = [building.yield_base_shear * GRAVITY for building in buildings]
    hardening = np.array([building.hardening for building in buildings])
    # A bank admits no falling branch, since a collapse overflows; its time step holds for one.
    bank = build_bank(dt, periods, strengths, damping, 0.0, STEPS_PER_PERIOD)
    yielding, step = bank.rule[LIMIT], bank.dt / bank.substeps
    bank = replace(bank, rule=step_rule(bank.omega, bank.damping, yielding, hardening, step))
    with np.errstate(over="ignore", invalid="ignore"):
        state = bank.run_from_rest(ground, "peaks", may_overflow=True)
        strength_left = 1 + hardening * (state[PEAK] / yielding - 1)
        return np.where((strength_left > 0) & np.isfinite(state[Q]), state[PEAK], np.inf)


def _shortest_period(curve: CapacityCurve) -> float:
    standing = curve.base_shear > 0
    return float(equivalent_period(curve.displacement[standing], curve.base_shear[standing]).min())
