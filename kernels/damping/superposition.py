"""Damped response as a sum of undamped responses (Kaieda, Taniguchi and Ono).

With the bank's z_i = ẏ_i + iω_i·y_i and H = A - iB = 1/(n₀² - ω² + 2ih·n₀ω), their eq. 2a is
y = Σ Re(c_i·z_i), where c_i = H(ω_i)·Δω/π, halved at i = 0.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from yure.kernels.arrays import FloatArray, as_series, as_time_step
from yure.kernels.backend import active_backend
from yure.kernels.codes.damping_factors import as_damping_ratio
from yure.kernels.damping.bank_statistics import SeriesBank, check_bank_work
from yure.kernels.damping.targets import Targets
from yure.kernels.damping.undamped_bank import (
    bank_frequencies,
    window_samples,
)
from yure.kernels.measures.time_domain import peak
from yure.kernels.motions.random_vibration import resonance_antiderivatives
from yure.kernels.oscillator.bank import OscillatorBank, oscillator_grid
from yure.kernels.oscillator.peaks import active_loops
from yure.kernels.oscillator.spectrum import check_result_size
from yure.kernels.periods import as_periods, check_grid_size

DEFAULT_CUTOFF = 0.98
EQ5_TOLERANCE = 5e-7
"""How far, at most, eq. 5 lies from what stepping every oscillator would give."""

MAX_TARGET_VALUES = 5_000_000_000
"""The most target oscillators × steps of the window, over all components, in one call."""

_BLOCK_VALUES = 100_000


@dataclass(frozen=True, eq=False)
class SuperposedSpectrum:
    """Displacements in m, with axes (..., period), or (..., damping, period) for a list."""

    periods: FloatArray
    damping: FloatArray
    window: float
    """2π/Δω in s."""
    bank_size: int
    """How many undamped oscillators the highest cut-off takes in."""
    sd_eq2a: FloatArray
    """The peak of the superposed history, at the record's samples."""
    deviation_eq4: FloatArray
    """The RMS over the window, from the bank's mean squares."""
    sd_eq5a: FloatArray
    """The peak, from the bank's peak velocities and displacements. A poor estimate."""
    sd_eq5b: FloatArray
    """The peak, from the bank's peak velocities alone. A poor estimate."""


@dataclass(frozen=True, eq=False)
class ResponseDeviation:
    """The displacement's RMS over the window in m, and its peak's ratio to that."""

    deviation: FloatArray
    peak_to_deviation: FloatArray
    """NaN where nothing moves."""


def cutoff_ratio(damping: ArrayLike, cutoff: float = DEFAULT_CUTOFF) -> FloatArray:
    """ω_n/n₀ at which ∫(|A| + |B|)dω from 0 reaches the share ``cutoff`` of its whole."""
    ratios = _as_light_damping(damping)
    if not 0.5 <= cutoff < 1:
        raise ValueError(f"the cut-off is a share from 0.5 to below 1, but is {cutoff:g}")
    found = [_solve_cutoff(h, cutoff) for h in ratios.ravel().tolist()]
    return np.reshape(found, ratios.shape)


def superposed_response(
    acceleration: ArrayLike,
    dt: float,
    period: ArrayLike,
    damping: ArrayLike,
    window: float | None = 120.0,
    *,
    cutoff: float = DEFAULT_CUTOFF,
) -> FloatArray:
    """The relative displacement in m of a damped oscillator, by eq. 2a; time comes last.

    ``window``, 2π/Δω in s, is rounded to whole time steps and must exceed the record's length;
    None chooses one. It must also let the oscillator come to rest: the series repeats the impulse
    response, which adds an error of about exp(-h·n₀·window). A list of dampings adds an axis
    before time, and a list of periods another after that.
    """
    grid, ratios = as_periods(period, allow_zero=False), _as_light_damping(damping)
    ground = as_series(acceleration)
    targets = _targets(ground, dt, grid, ratios, window, cutoff)
    check_result_size(grid.size * ratios.size * ground.size)
    histories = np.stack(list(targets.histories(ground)), axis=-2)
    return histories.reshape(*ground.shape[:-1], *ratios.shape, *np.shape(period), -1)


def superposed_spectrum(
    acceleration: ArrayLike,
    dt: float,
    periods: ArrayLike,
    damping: ArrayLike = 0.05,
    window: float | None = None,
    *,
    cutoff: float = DEFAULT_CUTOFF,
    eq5: bool = True,
) -> SuperposedSpectrum:
    """Eq. 2a, 4, 5a and 5b for every period and damping, from one pass over the undamped bank.

    Eq. 5 is as published. It falls well short of the true peak, and shrinks as √Δω. Its work
    grows as the square of the record's length; without ``eq5`` it is left as NaN.
    """
    grid, ratios = as_periods(periods, allow_zero=False), _as_light_damping(damping)
    ground = as_series(acceleration)
    targets = _targets(ground, dt, grid, ratios, window, cutoff)
    if eq5:
        check_bank_work(targets.bank_size, ground.size)
    rows = ground.reshape(-1, ground.shape[-1])
    peaks = _peaks(rows, targets)
    sums = np.stack([_from_the_bank(row, targets, eq5) for row in rows], axis=1)
    results = np.reshape([peaks, *np.sqrt(sums)], (4, *ground.shape[:-1], *ratios.shape, grid.size))
    window = targets.steps * targets.dt
    return SuperposedSpectrum(grid, ratios, window, targets.bank_size, *results)


def response_deviation(
    acceleration: ArrayLike,
    dt: float,
    periods: ArrayLike,
    damping: ArrayLike = 0.05,
    window: float | None = None,
) -> ResponseDeviation:
    """What eq. 4 estimates and what eq. 5 takes for a constant, from the time history.

    The ground rests from the record's end to the window's. Zero damping is allowed.
    """
    ground, dt = as_series(acceleration), as_time_step(dt)
    grid, ratios = as_periods(periods, allow_zero=False), as_damping_ratio(damping)
    samples = ground.shape[-1]
    steps = window_samples(window, samples, dt)
    _check_work(grid.size * ratios.size, ground.size)
    bank, rows = oscillator_grid(dt, grid, ratios).bank, ground.reshape(-1, samples)
    found = _statistics(rows, bank)
    # The bank counts time in steps.
    found[0] += _ringing_integral(found[2], found[3], bank.omega, bank.damping, steps - samples)
    squares, peaks = found[:2].reshape(2, *ground.shape[:-1], *ratios.shape, grid.size)
    deviation = np.sqrt(squares / steps)
    ratio = np.divide(peaks, deviation, out=np.full_like(peaks, np.nan), where=deviation > 0)
    return ResponseDeviation(deviation * dt * dt, ratio)


def _targets(
    ground: FloatArray,
    dt: float,
    periods: FloatArray,
    damping: FloatArray,
    window: float | None,
    cutoff: float,
) -> Targets:
    check_grid_size(periods.size * damping.size)
    natural, samples, dt = 2 * np.pi / periods, ground.shape[-1], as_time_step(dt)
    highest = np.multiply.outer(cutoff_ratio(damping, cutoff), natural)
    each = np.reshape(np.broadcast_arrays(natural, damping[..., None], highest), (3, -1))
    steps = window_samples(window, samples, dt)
    targets = Targets(tuple(zip(*each.tolist(), strict=True)), dt, steps)
    size = bank_frequencies(targets.bank_size, steps, dt).size
    _check_work(highest.size, ground.size // samples * steps + size)
    return targets


def _peaks(rows: FloatArray, targets: Targets) -> FloatArray:
    """Of eq. 2a, with axes (series, target)."""
    peaks = np.full((len(rows), len(targets.oscillators)), np.nan)
    if active_backend() == "numba":
        from yure.kernels.damping.peak_sieve import sieved_peaks

        peaks = sieved_peaks(rows, targets)
    if (missing := np.flatnonzero(np.isnan(peaks).any(axis=0))).size:
        rest = replace(targets, oscillators=tuple(targets.oscillators[i] for i in missing))
        whole = np.column_stack([peak(history) for history in rest.histories(rows)])
        peaks[:, missing] = np.where(np.isnan(peaks[:, missing]), whole, peaks[:, missing])
    return peaks


def _from_the_bank(series: FloatArray, targets: Targets, eq5: bool) -> FloatArray:
    """The squares of eq. 4, 5a and 5b, with axes (equation, target).

    The bank's images weigh so little that bounds on their peaks mostly settle eq. 5. More and more
    of them are stepped until that is so.
    """
    bank = SeriesBank(series, targets.dt, targets.bank_size, targets.steps)
    squares, exact = np.full((3, 2, targets.bank_size), np.nan), bank.lines
    squares[0] = bank.mean_squares
    while True:
        if eq5:
            np.square(bank.peaks(exact), out=squares[1:])
        means, lower, upper = targets.weigh(squares).swapaxes(0, 1)
        # The middle is off by half the gap at most, and its root by half of that.
        if not (upper - lower > 4 * EQ5_TOLERANCE * lower).any():
            return np.vstack([means[0], (lower + upper) / 2])
        exact = min(exact + bank.lines // 2 + 1, targets.bank_size)


def _statistics(rows: FloatArray, bank: OscillatorBank) -> FloatArray:
    """Σy², the peak of |y|, and the last y and ẏ, with axes (statistic, series, oscillator)."""
    found = np.empty((4, len(rows), len(bank)))
    if active_backend() == "numba":
        from yure.kernels.damping.squares_numba import damped_statistics
        from yure.kernels.lanes import WIDTH

        step = np.pad(bank.step.reshape(-1, 8).T, ((0, 0), (0, -len(bank) % (2 * WIDTH)))).copy()
        padded = np.empty((4, step.shape[1]))
        for number, row in enumerate(rows):
            damped_statistics(np.array(row), step, padded)
            found[:, number] = padded[:, : len(bank)]
        return found
    width = max(_BLOCK_VALUES // rows.size, 1)
    for start in range(0, len(bank), width):
        y, v = active_loops().histories(rows, bank[start : start + width])
        found[..., start : start + width] = np.vecdot(y, y), peak(y), y[..., -1], v[..., -1]
    return found


def _as_light_damping(damping: ArrayLike) -> FloatArray:
    ratios = as_damping_ratio(damping)
    if ratios.ndim > 1 or ratios.size == 0:
        raise ValueError("damping must be one ratio or a list of them")
    if ratios.min() < 1e-6:
        raise ValueError("superposition needs damping above zero, as its series diverges at zero")
    return ratios


def _check_work(targets: int, values: int) -> None:
    if targets * values > MAX_TARGET_VALUES:
        raise ValueError(
            f"{targets:,} oscillators × {values:,} values pass the limit of "
            f"{MAX_TARGET_VALUES:.0e}; use fewer periods or dampings"
        )


@lru_cache(maxsize=64)
def _solve_cutoff(h: float, cutoff: float) -> float:
    resonance = resonance_antiderivatives(np.array(1.0), h)[1]
    whole = 4 * resonance + np.arccos(h) / np.sqrt(1 - h * h)
    low, high = 1e-3, 1e12
    for _ in range(9):
        r = np.geomspace(low, high, 65)
        _, spread, moment = resonance_antiderivatives(r, h)
        # A changes sign at the resonance.
        area = 2 * np.where(r < 1, spread, 2 * resonance - spread) + 2 * h * moment
        above = int(np.clip(np.searchsorted(area, cutoff * whole), 1, 64))
        low, high = r[above - 1], r[above]
    return float(high)


def _ringing_integral(
    y: FloatArray, v: FloatArray, omega: FloatArray, h: FloatArray, time: float
) -> FloatArray:
    """∫y²dt over ``time`` of the free vibration Re(amplitude·exp(pole·t)) from y and v."""
    pole = omega * (-h + 1j * np.sqrt(1 - h * h))
    amplitude = y - 1j * (v - pole.real * y) / pole.imag
    decay = np.maximum(2 * h * omega, 1e-100)
    envelope = -np.expm1(-decay * time) / decay
    ripple = amplitude**2 * np.expm1(2 * pole * time) / (2 * pole)
    integral: FloatArray = np.maximum(np.abs(amplitude) ** 2 * envelope + ripple.real, 0) / 2
    return integral
