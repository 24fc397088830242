"""The Fourier amplitude spectrum, and its smoothing by Konno and Ohmachi (1998)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from yure.kernels.arrays import FloatArray, as_finite, as_positive, as_series, as_time_step
from yure.kernels.signal.filters import padded_transform

DEFAULT_BANDWIDTH = 40.0
DEFAULT_FREQUENCIES: tuple[float, ...] = (
    0.05, 0.056, 0.063, 0.071, 0.08, 0.09, 0.1, 0.112, 0.125, 0.14, 0.16, 0.18, 0.2, 0.224, 0.25,
    0.28, 0.315, 0.355, 0.4, 0.45, 0.5, 0.56, 0.63, 0.71, 0.8, 0.9, 1.0, 1.12, 1.25, 1.4, 1.6, 1.8,
    2.0, 2.24, 2.5, 2.8, 3.15, 3.55, 4.0, 4.5, 5.0, 5.6, 6.3, 7.1, 8.0, 9.0, 10.0, 11.2, 12.5,
    14.0, 16.0, 18.0, 20.0, 22.4, 25.0, 28.0, 31.5, 35.5, 40.0, 45.0, 50.0,
)  # fmt: skip
"""Twenty frequencies a decade, in Hz: the preferred numbers R20."""

MAX_WEIGHTS = 2 * 10**9
"""The most centre frequencies × spectral lines in one smoothing."""
_CACHED_WEIGHTS = 2**21
_BLOCK_WEIGHTS = 2**15
_NODES = np.polynomial.chebyshev.chebpts1(16)
_SHORTEST_RUN, _RUN_GROWTH = 64, 4


@dataclass(frozen=True, eq=False)
class FourierSpectrum:
    """``amplitude`` in m/s, with axes (..., frequency), at ``frequencies`` in Hz."""

    frequencies: FloatArray
    amplitude: FloatArray


def fourier_spectrum(acceleration: ArrayLike, dt: float) -> FourierSpectrum:
    """|∫a(t)·exp(−2πift) dt| at the record's own lines, from zero to the Nyquist frequency."""
    acceleration, dt = as_series(acceleration), as_time_step(dt)
    lines = np.asarray(np.fft.rfftfreq(acceleration.shape[-1], dt), dtype=np.float64)
    return FourierSpectrum(lines, dt * np.abs(np.fft.rfft(acceleration)))


def _window(lines: FloatArray, centres: FloatArray, bandwidth: float) -> FloatArray:
    """(sin x / x)⁴ with x = b·log₁₀(f/f_c), with axes (centre, line), for lines above zero."""
    line, centre = bandwidth * np.log10(lines), bandwidth * np.log10(centres)
    x = line - centre[:, None]
    # The sine of a difference, from one sine and one cosine of each line and of each centre.
    window = np.array([np.cos(centre), -np.sin(centre)]).T @ np.array([np.sin(line), np.cos(line)])
    on_centre = np.abs(x) < 1e-6
    window[on_centre] = x[on_centre] = 1
    window /= x
    window *= window
    window *= window
    return np.asarray(window)


@lru_cache(maxsize=8)
def _cached_weights(length: int, dt: float, centres: bytes, bandwidth: float) -> FloatArray:
    """The normalized window, with axes (centre, line), for a spectrum that `_condensed` gave."""
    lines = _lines(length, dt)
    tiers = _tiers(lines.size, bandwidth)
    places = [lines[: tiers[0][0].start] if tiers else lines]
    for span, run in tiers:
        starts, ends = lines[span][::run, None], lines[span][run - 1 :: run, None]
        places.append((starts + (ends - starts) * (_NODES + 1) / 2).ravel())
    window = _window(np.concatenate(places), np.frombuffer(centres), bandwidth)
    total = (window * _condensed(np.ones(lines.size), bandwidth)).sum(axis=-1, keepdims=True)
    return np.asarray(window / total)


@lru_cache(maxsize=64)
def _tiers(lines: int, bandwidth: float) -> tuple[tuple[slice, int], ...]:
    """Spans of the higher lines, each with a length of run over which x grows by less than 1.1."""
    runs_below = 1 << math.ceil(math.log2(max(0.4 * bandwidth, 4)))
    tiers, run = [], _SHORTEST_RUN
    while (first := runs_below * run) < lines:
        tiers.append((slice(first, first * _RUN_GROWTH), run))
        run *= _RUN_GROWTH
    return tuple(tiers)


@lru_cache(maxsize=8)
def _to_nodes(run: int) -> FloatArray:
    """Lagrange's polynomials through the nodes, with axes (line of a run, node)."""
    at_lines, at_nodes = (
        np.polynomial.chebyshev.chebvander(places, _NODES.size - 1)
        for places in (np.linspace(-1, 1, run), _NODES)
    )
    return np.asarray(at_lines @ np.linalg.inv(at_nodes))


def _condensed(amplitude: FloatArray, bandwidth: float) -> FloatArray:
    """A spectrum with each run of its higher lines gathered on sixteen nodes.

    Over such a run the window is a polynomial to within 1e-11, so its values at the nodes give the
    same sum, and the weights stay few enough to lie in the processor's cache.
    """
    if not (tiers := _tiers(amplitude.shape[-1], bandwidth)):
        return amplitude
    leading = amplitude.shape[:-1]
    gathered = (
        (amplitude[..., span].reshape(*leading, -1, run) @ _to_nodes(run)).reshape(*leading, -1)
        for span, run in tiers
    )
    return np.concatenate([amplitude[..., : tiers[0][0].start], *gathered], axis=-1)


def _lines(length: int, dt: float) -> FloatArray:
    return np.arange(1.0, length // 2 + 1) / (length * dt)


def _checked(centres: ArrayLike, bandwidth: float) -> FloatArray:
    grid = np.atleast_1d(as_positive(centres, "each frequency"))
    if grid.ndim != 1 or grid.size == 0:
        raise ValueError("frequencies must be a list of one or more values")
    if not 1 <= bandwidth <= 1000:
        raise ValueError(f"the bandwidth must lie from 1 to 1000 (40 is usual), not {bandwidth:g}")
    return grid


def konno_ohmachi(
    frequencies: ArrayLike,
    amplitude: ArrayLike,
    centres: ArrayLike,
    bandwidth: float = DEFAULT_BANDWIDTH,
) -> FloatArray:
    """A spectrum, given at ``frequencies`` along its last axis, smoothed about each centre.

    The window is not cut short. A larger ``bandwidth`` smooths less.
    """
    lines = as_positive(frequencies, "each frequency", allow_zero=True)
    amplitude, grid = as_finite(amplitude, "amplitude"), _checked(centres, bandwidth)
    if lines.ndim != 1 or amplitude.shape[-1:] != lines.shape or not lines.any():
        raise ValueError("give one amplitude for each frequency, and a frequency above zero")
    if lines.size * grid.size > MAX_WEIGHTS:
        raise ValueError(
            f"smoothing {lines.size:,} lines about {grid.size:,} frequencies passes the limit of "
            f"{MAX_WEIGHTS:,} weights; ask for fewer frequencies"
        )
    lines, amplitude = lines[lines > 0], amplitude[..., lines > 0]
    weighted, total = np.zeros((*amplitude.shape[:-1], grid.size)), np.zeros(grid.size)
    width = max(_BLOCK_WEIGHTS // grid.size, 64)
    for start in range(0, lines.size, width):
        window = _window(lines[start : start + width], grid, bandwidth)
        weighted += amplitude[..., start : start + width] @ window.T
        total += window.sum(axis=-1)
    return weighted / total


def lowest_resolved_frequency(duration: float, bandwidth: float = DEFAULT_BANDWIDTH) -> float:
    """Where the window's main lobe is as wide as the lines of a record are apart, 1/duration."""
    lobe = 2 * math.sinh(math.log(10) * math.pi / bandwidth)
    return 1 / (duration * min(lobe, 1))


def smoothed_amplitude(
    amplitude: FloatArray, dt: float, frequencies: ArrayLike, bandwidth: float
) -> FloatArray:
    """The lines above zero of a transform whose length is a power of two, smoothed."""
    return _smoothed(amplitude, dt, _checked(frequencies, bandwidth), bandwidth)


def _smoothed(amplitude: FloatArray, dt: float, grid: FloatArray, bandwidth: float) -> FloatArray:
    length, condensed = 2 * amplitude.shape[-1], _condensed(amplitude, bandwidth)
    if grid.size * condensed.shape[-1] > _CACHED_WEIGHTS:
        return konno_ohmachi(_lines(length, dt), amplitude, grid, bandwidth)
    weights = _cached_weights(length, dt, grid.tobytes(), bandwidth)
    return np.asarray((weights @ condensed[..., None])[..., 0])


def smoothed_fourier_spectrum(
    acceleration: ArrayLike,
    dt: float,
    frequencies: ArrayLike = DEFAULT_FREQUENCIES,
    bandwidth: float = DEFAULT_BANDWIDTH,
) -> FourierSpectrum:
    """The Fourier amplitude of a record less its mean, smoothed about each frequency.

    It is NaN above the Nyquist frequency and below ``lowest_resolved_frequency``.
    """
    acceleration, dt = as_series(acceleration), as_time_step(dt)
    grid, samples = _checked(frequencies, bandwidth), acceleration.shape[-1]
    # Padded to a power of two, so that a catalog needs only a handful of weight matrices.
    length = max(1 << (samples - 1).bit_length(), 2)
    amplitude = np.abs(padded_transform(acceleration, length, centred=True))[..., 1:]
    smoothed = _smoothed(amplitude, dt, grid, bandwidth)
    lowest = lowest_resolved_frequency(samples * dt, bandwidth)
    resolved = (grid >= lowest) & (grid <= 0.5 / dt * (1 + 1e-9))
    return FourierSpectrum(grid, np.where(resolved, dt * smoothed, np.nan))
