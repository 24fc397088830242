"""From a power spectrum to a response spectrum and back (Okano and Sako, eq. 24 to 31).

Power spectra are two-sided densities of acceleration over circular frequency, in m²/s³, held for
ω > 0. They are linear between the frequencies of their grid and zero outside it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from yure.kernels.arrays import FloatArray, as_positive
from yure.kernels.codes.damping_factors import REFERENCE_DAMPING, as_damping_ratio
from yure.kernels.motions.spectrum_curve import interpolate_spectrum
from yure.kernels.periods import as_periods

DEFAULT_OMEGA: FloatArray = 2 * np.pi * np.geomspace(0.01, 50, 401)
"""The paper's grid, 0.01 to 50 Hz, in rad/s."""
DEFAULT_OMEGA.flags.writeable = False

FIT_BAND = (0.05, 10.0)
"""The paper's periods, in s, over which a fit is judged."""

MAX_WEIGHTS = 20_000_000
"""The most periods × frequencies that one matrix of weights may hold."""

MAX_ROUNDS = 1000

_LEAST_DAMPING = 1e-8
"""Without damping the variance is infinite and the peak factor zero; their product has a limit."""

_BLOCK = 250_000
"""Periods × frequencies worked on at once, and the largest matrix that is cached."""

_Case = tuple[bytes, bytes, float, float, bool]


@dataclass(frozen=True, eq=False)
class PowerSpectrumFit:
    """A power spectrum whose response spectrum meets a target."""

    omega: FloatArray
    """In rad/s."""
    density: FloatArray
    """Two-sided, in m²/s³."""
    duration: float
    """Of the strong motion, in s."""
    errors: tuple[float, ...]
    """The worst relative error of the response spectrum in each round."""
    converged: bool
    """Whether the last error is within the tolerance. A jagged spectrum may have no exact fit."""

    @property
    def error(self) -> float:
        """The worst relative error of ``density``."""
        return self.errors[-1]

    @property
    def rounds(self) -> int:
        """How many times the response spectrum was evaluated."""
        return len(self.errors)


def rosenblueth_peak_factor(omega: ArrayLike, damping: ArrayLike, duration: float) -> FloatArray:
    """Ratio of an oscillator's peak response to its stationary RMS response (eq. 26).

    ``omega`` is in rad/s and ``duration``, that of the strong motion, in s.
    """
    decay = 2 * np.asarray(damping, np.float64) * np.asarray(omega, np.float64) * duration
    build_up = -np.expm1(-decay)
    factor: FloatArray = np.sqrt(2 * build_up * (0.424 + np.log(decay + 1.78)))
    return factor


def variance_weights(omega: ArrayLike) -> FloatArray:
    """Weights for which ``density @ weights`` is the variance, over both signs of ω (eq. 20)."""
    widths = np.diff(_as_omega(omega))
    weights: FloatArray = np.append(widths, 0) + np.append(0, widths)
    return weights


def response_weights(
    omega: ArrayLike,
    periods: ArrayLike,
    damping: float = 0.05,
    duration: float = 30.0,
    *,
    pseudo: bool = False,
) -> FloatArray:
    """Read-only weights (frequency, period) for which ``density @ weights`` is Sa² (eq. 24 to 26).

    Sa is absolute acceleration, or ω₀²·Sd with ``pseudo``. The oscillator's gain is integrated in
    closed form, so the grid need not resolve the resonance, however light the damping. Above the
    grid's highest frequency the peak factor tends to its value there at 5 %, so that T = 0 gives
    one peak ground acceleration for every damping.
    """
    size, case = _case(omega, periods, damping, duration, pseudo)
    return (_cached_weights if size <= _BLOCK else _weights)(*case)


def response_from_power(
    omega: ArrayLike,
    density: ArrayLike,
    periods: ArrayLike,
    damping: float = 0.05,
    duration: float = 30.0,
    *,
    pseudo: bool = False,
) -> FloatArray:
    """The expected response spectrum in m/s² of ``density``, whose leading axes broadcast."""
    power = as_positive(density, "the power spectrum", allow_zero=True)
    gains, scale = _factors(*_case(omega, periods, damping, duration, pseudo)[1])
    if power.shape[-1:] != gains.shape[:1]:
        raise ValueError(
            f"the power spectrum needs {len(gains)} values along its last axis, one for each "
            f"frequency, but has shape {power.shape}"
        )
    return np.sqrt(power @ gains * scale)


def fit_power_spectrum(
    periods: ArrayLike,
    sa: ArrayLike,
    damping: float = 0.05,
    duration: float = 30.0,
    *,
    pseudo: bool = False,
    omega: ArrayLike = DEFAULT_OMEGA,
    band: tuple[float, float] = FIT_BAND,
    tolerance: float = 0.01,
    max_rounds: int = 30,
) -> PowerSpectrumFit:
    """The power spectrum of a motion whose response spectrum at ``damping`` is ``sa``, in m/s².

    The fit works on its own grid, to which `interpolate_spectrum` carries the target, so
    ``periods`` may be few and in any order. It starts from the white-noise estimate (eq. 27) and
    scales it by the squared misfit (eq. 28 to 31) until the misfit over ``band``, in s, is within
    ``tolerance``.
    """
    frequencies = _as_omega(omega)
    if not 1 <= max_rounds <= MAX_ROUNDS:
        raise ValueError(f"max_rounds must be from 1 to {MAX_ROUNDS}, but is {max_rounds}")
    as_positive(tolerance, "tolerance")
    controls, judged = _control_periods(frequencies, band)
    gains, scale = _factors(*_case(frequencies, controls, damping, duration, pseudo)[1])
    natural = 2 * np.pi / frequencies
    target, start = np.split(
        interpolate_spectrum(periods, sa, np.append(controls, natural)), [controls.size]
    )
    ratio = max(damping, _LEAST_DAMPING)
    peak_factor = rosenblueth_peak_factor(frequencies, ratio, duration)
    density = (start / peak_factor) ** 2 * 2 * ratio / (np.pi * frequencies)
    log_natural, log_controls = np.log(natural), np.log(controls)
    errors: list[float] = []
    while True:
        achieved = np.sqrt(density @ gains * scale) / target
        errors.append(float(np.abs(achieved[judged] - 1).max()))
        if errors[-1] <= tolerance or len(errors) == max_rounds:
            break
        density = density / np.interp(log_natural, log_controls, achieved) ** 2
    return PowerSpectrumFit(
        frequencies, density, float(duration), tuple(errors), errors[-1] <= tolerance
    )


def resonance_antiderivatives(r: FloatArray, h: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """½∫(1 + r²)/D, ½∫(1 - r²)/D and ∫r/D from 0 to r = ω/ω₀, with D = (1 - r²)² + 4h²r²."""
    root, square = np.sqrt(1 - h * h), r * r
    return (
        np.arctan2(2 * h * r, 1 - square) / (4 * h),
        np.log1p(4 * root * r / ((r - root) ** 2 + h * h)) / (8 * root),
        np.arctan2(2 * h * root * square, 1 - (1 - 2 * h * h) * square) / (4 * h * root),
    )


def _control_periods(omega: FloatArray, band: tuple[float, float]) -> tuple[FloatArray, slice]:
    """The periods at which the misfit is measured, and those of them that lie in ``band``.

    Their spacing is the paper's, 91 from 0.05 to 10 s. They stop an octave short of the grid's
    ends, where the integral lacks one flank of the resonance.
    """
    shortest, longest = 4 * np.pi / omega[-1], np.pi / omega[0]
    first, last = as_positive(band, "each end of the band")
    first, last = max(first, shortest), min(last, longest)
    if first >= last:
        raise ValueError(
            f"the band {band[0]:g} to {band[1]:g} s misses the periods that the frequencies "
            f"cover, {shortest:.3g} to {longest:.3g} s"
        )
    count = max(round(90 * np.log(last / first) / np.log(200)), 1)
    step = np.log(last / first) / count
    below, above = int(np.log(first / shortest) / step), int(np.log(longest / last) / step)
    controls = first * np.exp(step * np.arange(-below, count + above + 1))
    return controls, slice(below, below + count + 1)


def _as_omega(omega: ArrayLike) -> FloatArray:
    grid = as_positive(omega, "each frequency", allow_zero=True)
    if grid.ndim != 1 or grid.size < 2 or (grid[1:] <= grid[:-1]).any():
        raise ValueError("omega must be a list of two or more frequencies in rising order")
    return grid


def _case(
    omega: ArrayLike, periods: ArrayLike, damping: float, duration: float, pseudo: bool
) -> tuple[int, _Case]:
    """How many weights there are, and the checked arguments in a form that can be cached."""
    frequencies, grid = _as_omega(omega), as_periods(periods)
    size = frequencies.size * grid.size
    if size > MAX_WEIGHTS:
        raise ValueError(
            f"{grid.size:,} periods × {frequencies.size:,} frequencies pass the limit of "
            f"{MAX_WEIGHTS:,}; use fewer of either"
        )
    ratio = max(float(as_damping_ratio(damping)), _LEAST_DAMPING)
    seconds = float(as_positive(duration, "duration"))
    return size, (frequencies.tobytes(), grid.tobytes(), ratio, seconds, pseudo)


def _natural(omega: FloatArray, periods: FloatArray) -> FloatArray:
    return np.asarray(2 * np.pi / np.maximum(periods, 1e-6 / omega[-1]))


def _gains(omega_bytes: bytes, period_bytes: bytes, damping: float, pseudo: bool) -> FloatArray:
    """The part of the weights that the duration leaves alone, and nearly all of their cost."""
    omega, periods = np.frombuffer(omega_bytes), np.frombuffer(period_bytes)
    natural, gains = _natural(omega, periods), np.empty((omega.size, periods.size))
    width = max(_BLOCK // omega.size, 1)
    for start in range(0, periods.size, width):
        block = slice(start, start + width)
        gains[:, block] = _gain_integrals(omega[:, None] / natural[block], damping, pseudo)
    return gains


def _factors(
    omega_bytes: bytes, period_bytes: bytes, damping: float, duration: float, pseudo: bool
) -> tuple[FloatArray, FloatArray]:
    """The weights, as their gains and a scale for each period."""
    omega, periods = np.frombuffer(omega_bytes), np.frombuffer(period_bytes)
    natural = _natural(omega, periods)
    rigidity = 1 - np.minimum(omega[-1] / natural, 1) ** 2
    peak_factor = rosenblueth_peak_factor(
        np.minimum(natural, omega[-1]), damping + rigidity * (REFERENCE_DAMPING - damping), duration
    )
    gains = _cached_gains if omega.size * periods.size <= _BLOCK else _gains
    return gains(omega_bytes, period_bytes, damping, pseudo), 2 * natural * peak_factor**2


def _weights(*case: *_Case) -> FloatArray:
    weights: FloatArray = np.multiply(*_factors(*case))
    weights.flags.writeable = False
    return weights


_cached_gains, _cached_weights = lru_cache(maxsize=16)(_gains), lru_cache(maxsize=24)(_weights)


def _gain_integrals(r: FloatArray, h: float, pseudo: bool) -> FloatArray:
    """∫|H(r)|²·φ_j(r) dr for the hat function φ_j of each point along the first axis of r = ω/ω₀.

    |H|² = (1 + 4h²r²)/D, or 1/D for pseudo-acceleration, with D = (1 - r²)² + 4h²r² (eq. 25).
    """
    phase, spread, moment = resonance_antiderivatives(r, h)
    area = phase + spread
    if not pseudo:
        area += 4 * h * h * (phase - spread)
        square = r * r
        # Near r = 0, D is 1 to within rounding, and its logarithm would be noise.
        small = np.minimum(square, 0.25)
        log_d = np.where(
            r < 0.5,
            np.log1p(small * (small - 2 + 4 * h * h)),
            np.log((1 - square) ** 2 + 4 * h * h * square),
        )
        moment += 4 * h * h * (log_d / 4 + (1 - 2 * h * h) * moment)
    area, moment = np.diff(area, axis=0), np.diff(moment, axis=0)
    to_upper = (moment - r[:-1] * area) / np.diff(r, axis=0)
    integrals = np.zeros_like(r)
    integrals[1:] = to_upper
    integrals[:-1] += area - to_upper
    return np.maximum(integrals, 0)
