"""JMA's long-period ground motion class, from the absolute velocity response."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from yure.kernels.arrays import FloatArray, IntArray, as_positive
from yure.kernels.oscillator.bank import Grid, oscillator_grid
from yure.kernels.oscillator.peaks import active_loops, binary_scale
from yure.kernels.oscillator.rotd import stacked_series
from yure.kernels.oscillator.spectrum import check_spectra_size

PERIODS: tuple[float, ...] = tuple(tenths / 10 for tenths in range(16, 80, 2))
"""JMA's 32 periods, 1.6 to 7.8 s."""
BANDS: tuple[int, ...] = (1, 2, 3, 4, 5, 6, 7)
"""The band called n holds the periods from n s up to, but without, n + 1 s."""
DAMPING = 0.05
LEVEL_THRESHOLDS: tuple[float, ...] = (0.05, 0.15, 0.5, 1.0)
"""The Sva in m/s at which classes 1 to 4 begin."""
HIGHPASS_PERIOD = 19.480083
"""The corner in s of the second-order Butterworth filter that JMA's coefficients describe."""
MAX_TIME_STEP = PERIODS[0] / 2
"""A record with a longer time step, in s, holds no motion at the shortest of the periods."""

_PERIODS = np.array(PERIODS)
_BAND_STARTS = np.searchsorted(PERIODS, BANDS)


@dataclass(frozen=True, eq=False)
class LongPeriodMotion:
    """The class of a record, and what it rests on. Velocities are in m/s."""

    periods: FloatArray
    sva: FloatArray
    """The peak absolute velocity response in the horizontal plane, with axes (..., period)."""
    peak: FloatArray
    """The largest Sva."""
    peak_period: FloatArray
    level: IntArray
    """The class, 0 to 4."""
    bands: tuple[int, ...]
    band_sva: FloatArray
    """The largest Sva of each band, with axes (..., band)."""
    band_levels: IntArray


def long_period_motion(ns: ArrayLike, ew: ArrayLike, dt: float) -> LongPeriodMotion:
    """JMA's class from two horizontal accelerations in m/s², with time along the last axis.

    An offset acts as a step at the first sample and inflates Sva: remove it first.
    """
    sva = horizontal_velocity_spectrum(ns, ew, dt, _PERIODS, DAMPING)
    band_sva = np.maximum.reduceat(sva, _BAND_STARTS, axis=-1)
    peak = band_sva.max(axis=-1)
    return LongPeriodMotion(
        periods=_PERIODS.copy(),
        sva=sva,
        peak=peak,
        peak_period=_PERIODS[sva.argmax(axis=-1)],
        level=long_period_level(peak),
        bands=BANDS,
        band_sva=band_sva,
        band_levels=long_period_level(band_sva),
    )


def long_period_level(sva: ArrayLike) -> IntArray:
    """The class, 0 to 4, of an absolute velocity response in m/s."""
    return np.searchsorted(LEVEL_THRESHOLDS, as_positive(sva, "sva", allow_zero=True), side="right")


def horizontal_velocity_spectrum(
    ns: ArrayLike, ew: ArrayLike, dt: float, periods: ArrayLike, damping: ArrayLike = DAMPING
) -> FloatArray:
    """Sva in m/s by JMA's current procedure, at any periods and dampings.

    The accelerations are high-passed and integrated, and the peak is that of the horizontal vector.
    """
    pairs = stacked_series(ns=ns, ew=ew)
    grid = oscillator_grid(dt, periods, damping)
    if grid.dt > MAX_TIME_STEP:
        raise ValueError(
            f"the long-period class needs a time step of at most {MAX_TIME_STEP:g} s, "
            f"but dt is {grid.dt:g} s"
        )
    check_spectra_size(pairs, grid)
    numerator, denominator = highpass_coefficients(grid.dt)
    sva = []
    for pair in pairs.reshape(-1, *pairs.shape[-2:]):
        # The filter does the scaling, which spares three passes over twice as many values.
        scale = binary_scale(pair.reshape(-1))
        motion = active_loops().filtered_motion(pair, numerator / scale, denominator)
        sva.append(_vector_peaks(motion, grid) * scale)
    return np.reshape(sva, (*pairs.shape[:-2], *grid.shape))


def absolute_velocity_spectrum(
    acceleration: ArrayLike,
    velocity: ArrayLike,
    dt: float,
    periods: ArrayLike,
    damping: ArrayLike = DAMPING,
) -> FloatArray:
    """The peak absolute velocity response in m/s of one component, as JMA first described it.

    The ground's acceleration (m/s²) and velocity (m/s) are used as given. The oscillator starts
    with no displacement and the relative velocity −a·dt, and the peak is taken at the samples.
    """
    motion = stacked_series(acceleration=acceleration, velocity=velocity)
    grid = oscillator_grid(dt, periods, damping)
    check_spectra_size(motion, grid)
    motion[..., 1, :] /= grid.dt
    sva = []
    for one in motion.reshape(-1, 2, 1, motion.shape[-1]):
        scale = binary_scale(one.reshape(-1))
        sva.append(_vector_peaks(one / scale, grid) * scale)
    return np.reshape(sva, (*motion.shape[:-2], *grid.shape))


def highpass_coefficients(dt: float) -> tuple[FloatArray, FloatArray]:
    """Numerator and denominator of JMA's high-pass filter, by the bilinear transform."""
    corner = np.tan(np.pi * dt / HIGHPASS_PERIOD)
    spread, square = np.sqrt(2) * corner, corner * corner
    denominator = np.array([1 + spread + square, 2 * (square - 1), 1 - spread + square])
    return np.array([1, -2, 1]) / denominator[0], denominator / denominator[0]


def _vector_peaks(motion: FloatArray, grid: Grid) -> FloatArray:
    """Sva from acceleration and velocity in units of dt, with axes (2, component, time)."""
    peaks = active_loops().absolute_velocity_peaks(motion[0], motion[1], grid.bank)
    if grid.bank.rigid.any():
        peaks[grid.bank.rigid] = np.linalg.norm(motion[1], axis=0).max()
    return peaks * grid.dt
