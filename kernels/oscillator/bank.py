"""A grid of periods and dampings, checked and made ready for the time-stepping loops."""

from dataclasses import dataclass, fields
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from yure.kernels.arrays import BoolArray, FloatArray, IntArray, as_positive, as_time_step
from yure.kernels.oscillator.step import step_coefficients
from yure.kernels.periods import as_periods, check_grid_size

POINTS_PER_PERIOD = 10
"""A step is cut into sub-steps until one period holds this many (PEER's convention)."""
MAX_SUBSTEPS = 1000
MAX_DAMPING = 1000.0
PERIOD_RANGE = (1e-6, 1e30)
"""The shortest period above zero and the longest, in time steps."""

_CACHED_OSCILLATORS = 20_000

_ANGLES = np.radians(np.arange(180))
DIRECTIONS = np.array([np.sin(_ANGLES[90] - _ANGLES), np.sin(_ANGLES)])
"""The cosines and sines of RotD's angles, with exact zeros along the two axes."""


@dataclass(frozen=True, eq=False)
class OscillatorBank:
    """Oscillators along one axis, with time counted in steps of the record.

    So displacement is in units of dt² and velocity in units of dt. A rigid oscillator (T = 0)
    stands in as one of unit stiffness whose displacement is always −a.
    """

    period: FloatArray
    """In s."""
    damping: FloatArray
    rigid: BoolArray
    omega: FloatArray
    viscosity: FloatArray
    """2hω."""
    substeps: IntArray
    step: FloatArray
    """With axes (oscillator, 2, 4): from (u, v, a, a') to (u', v') over a whole step."""
    substep: FloatArray
    """The same over one sub-step."""
    to_si: FloatArray
    """With axes (oscillator, 5): the factors from peaks to Sd, Sv, Sa, PSV and PSA."""

    def __len__(self) -> int:
        return self.period.size

    def __getitem__(self, chosen: slice | IntArray) -> "OscillatorBank":
        return OscillatorBank(*(getattr(self, field.name)[chosen] for field in fields(self)))


class Grid(NamedTuple):
    """Checked arguments, and their oscillators in the order (damping, period)."""

    dt: float
    periods: FloatArray
    damping: FloatArray
    bank: OscillatorBank

    @property
    def shape(self) -> tuple[int, ...]:
        """The axes that the grid adds to a result."""
        return (*self.damping.shape, self.periods.size)


class Peaks(NamedTuple):
    """What a backend finds for some series, in the bank's units."""

    response: FloatArray
    """Displacement, velocity and absolute acceleration, with axes (3, series, oscillator)."""
    final: FloatArray
    """Displacement and velocity at the last sample, with axes (2, series, oscillator).

    They may be given as zero where the free vibration from them would raise no peak.
    """
    rotated: FloatArray
    """For a pair of horizontals, displacement with axes (oscillator, angle); else empty."""
    stepped: int
    """How many sub-steps were taken one by one, over all series and oscillators."""
    surveyed: int = 0
    """Likewise, how many steps were crossed in blocks."""


def oscillator_grid(dt: float, periods: ArrayLike, damping: ArrayLike) -> Grid:
    """Check the arguments and build the bank, or recall it from an earlier call."""
    dt = as_time_step(dt)
    periods = as_periods(periods)
    damping = as_positive(damping, "each damping ratio", allow_zero=True)
    if damping.ndim > 1 or damping.size == 0:
        raise ValueError("damping must be one ratio, or a list of one or more")
    size = periods.size * damping.size
    check_grid_size(size)
    build = _cached_bank if size <= _CACHED_OSCILLATORS else _crossed_bank
    return Grid(dt, periods.copy(), damping.copy(), build(dt, periods.tobytes(), damping.tobytes()))


def _crossed_bank(dt: float, period_bytes: bytes, damping_bytes: bytes) -> OscillatorBank:
    periods, damping = np.frombuffer(period_bytes), np.frombuffer(damping_bytes)
    if damping.max() > MAX_DAMPING:
        raise ValueError(f"damping is a ratio of at most {MAX_DAMPING:g}, not {damping.max():g}")
    shortest, longest = (dt * limit for limit in PERIOD_RANGE)
    outside = periods[(periods > 0) & ((periods < shortest) | (periods > longest))]
    if outside.size:
        raise ValueError(
            f"a period of {outside[0]:g} s is out of range at dt = {dt:g} s; give {shortest:g} to "
            f"{longest:g} s, or 0 for a rigid oscillator"
        )
    return oscillator_bank(dt, np.tile(periods, damping.size), np.repeat(damping, periods.size))


_cached_bank = lru_cache(maxsize=32)(_crossed_bank)


def oscillator_bank(dt: float, period: FloatArray, damping: FloatArray) -> OscillatorBank:
    """The bank for equally long lists of periods and dampings."""
    rigid = period == 0
    cycles = dt / np.where(rigid, np.inf, period)
    omega = 2 * np.pi * cycles
    # The allowance keeps a whole ratio, such as 10 × 0.007 / 0.01, from rounding up.
    substeps = np.ceil(POINTS_PER_PERIOD * cycles - 1e-9).clip(1, MAX_SUBSTEPS).astype(np.int64)
    step = step_coefficients(omega, damping, 1.0).matrix()
    step[rigid] = [[0, 0, 0, -1], [0, 0, 0, 0]]
    substep, cut = step.copy(), substeps > 1
    substep[cut] = step_coefficients(omega[cut], damping[cut], 1 / substeps[cut]).matrix()
    duration, stand_in = np.where(rigid, 0.0, dt), np.where(rigid, 1.0, omega)
    to_si = [duration * duration, duration, np.ones_like(omega), omega * dt, stand_in * stand_in]
    return OscillatorBank(
        period=period,
        damping=damping,
        rigid=rigid,
        omega=stand_in,
        viscosity=2 * damping * omega,
        substeps=substeps,
        step=step,
        substep=substep,
        to_si=np.column_stack(to_si),
    )
