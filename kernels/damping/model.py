"""The regression behind ``correct_damping(method="best")``.

ln(PSA at h / PSA at 5 %) is a linear function of a few predictors, with one row of coefficients for
each of a list of damping ratios. Three predictors are what random vibration theory gives for the
power spectrum that fits the 5 % spectrum. The others say what that theory misses: how far the
spectrum stands above its own smoothed curve, and how many cycles the motion lasts.
"""

import statistics
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from yure.kernels.arrays import BoolArray, FloatArray
from yure.kernels.codes.damping_factors import REFERENCE_DAMPING
from yure.kernels.motions.random_vibration import (
    PowerSpectrumFit,
    fit_power_spectrum,
    response_weights,
    rosenblueth_peak_factor,
)
from yure.kernels.motions.spectrum_curve import interpolate_spectrum

TYPICAL_DURATION = 20.0
"""In s: the duration that the predictors assume where none is given."""

DURATION_RANGE = (2.0, 200.0)
"""In s. A duration beyond it counts as the nearer end, as no record of the fit lies there."""

_OMEGA = 2 * np.pi * np.geomspace(0.01, 200, 469)
_PERIODS = np.geomspace(0.01, 50, 400)
_LOG_PERIODS = np.log(_PERIODS)

_ROUNDS = 8
"""Always that many: more only follow a record's jaggedness, and a fixed count is continuous."""

_TYPICAL_SIGNS = np.array([np.log(0.045), -3.2, 1.25])
_SIGN_LIMITS = np.array([0.8, 2.5, 0.6])
"""How far the records of the fit lie from typical. The regression is not carried beyond that."""

_DAMPING_OFFSET = 0.003
"""Between two rows, the result is linear in ln(h + this)."""


@dataclass(frozen=True, eq=False)
class DampingModel:
    """Coefficients with axes (damping, predictor), for rising damping ratios that include 5 %."""

    damping: FloatArray
    coefficients: FloatArray

    def log_ratio(self, predictors: FloatArray, damping: FloatArray) -> FloatArray:
        """ln(PSA at h / PSA at 5 %) with axes (..., period), never rising with h."""
        rows = self.coefficients @ predictors
        reference = int(np.searchsorted(self.damping, REFERENCE_DAMPING))
        rows[reference] = 0
        rows[reference:] = np.minimum.accumulate(rows[reference:])
        rows[reference::-1] = np.maximum.accumulate(rows[reference::-1])
        knots = np.log(self.damping + _DAMPING_OFFSET)
        place = np.interp(np.log(damping + _DAMPING_OFFSET), knots, np.arange(knots.size))
        return _between(rows, place)


def _between(rows: FloatArray, place: FloatArray) -> FloatArray:
    """The rows at places that need not be whole numbers, by linear interpolation."""
    lower = np.minimum(place.astype(int), len(rows) - 2)
    share = (place - lower)[..., None]
    return np.asarray((1 - share) * rows[lower] + share * rows[lower + 1])


def fit_pseudo_spectrum(periods: FloatArray, psa: FloatArray, duration: float) -> PowerSpectrumFit:
    """The power spectrum behind a 5 % pseudo-acceleration spectrum, from 0.01 to 200 Hz."""
    return fit_power_spectrum(
        periods,
        psa / psa.max(),
        REFERENCE_DAMPING,
        duration,
        pseudo=True,
        omega=_OMEGA,
        tolerance=1e-12,
        max_rounds=_ROUNDS,
    )


def damping_predictors(
    periods: FloatArray, psa: FloatArray, duration: float | None, at: FloatArray
) -> FloatArray:
    """The predictors of one 5 % spectrum at the periods ``at``, with axes (predictor, period).

    They are worked out on a grid of their own, so they depend on the curve and not on the periods
    that describe it. Without a duration, three more stand in for it.
    """
    shape = _shape(periods.tobytes(), psa.tobytes())
    light, reference, moderate, heavy, curve, fine, middle, broad = shape

    seconds = TYPICAL_DURATION if duration is None else float(np.clip(duration, *DURATION_RANGE))
    peak_factors = np.log(
        rosenblueth_peak_factor(
            2 * np.pi / _PERIODS, [[REFERENCE_DAMPING], [0.001], [0.01], [0.2]], seconds
        )
    )
    level = np.ones_like(curve)
    terms = [level, curve - fine, curve - middle, curve - broad]
    terms += list(peak_factors[1:] - peak_factors[0])
    if duration is None:
        terms += [level * sign for sign in _signs_of_duration(periods, curve, fine - middle)]
    # Damping does nothing to an oscillator that only follows the ground, whatever else holds.
    resonance = np.tanh(np.maximum(light - reference, 0) / 0.15)
    theory = [light - reference, moderate - reference, heavy - reference]
    # The fit leaves some power at the shortest periods even where the spectrum is flat there.
    risen = np.tanh((np.maximum.accumulate(curve) - curve[0]) / 0.2)
    flexible = np.maximum(risen, np.interp(_PERIODS, [0.02, 0.1], [0, 1]))
    on_grid = flexible * np.array([*theory, *(resonance * terms)])

    inside = np.clip(at, _PERIODS[0], _PERIODS[-1])
    fade = np.minimum(at, inside) / np.maximum(at, inside)
    place = np.interp(np.log(inside), _LOG_PERIODS, np.arange(_PERIODS.size))
    predictors: FloatArray = fade * _between(on_grid.T, place).T
    return predictors


@lru_cache(maxsize=8)
def _shape(period_bytes: bytes, psa_bytes: bytes) -> FloatArray:
    """What the predictors with and without a duration share: theory's, and the smoothed curves."""
    periods, psa = np.frombuffer(period_bytes), np.frombuffer(psa_bytes)
    density = fit_pseudo_spectrum(periods, psa, TYPICAL_DURATION).density
    curve = np.log(interpolate_spectrum(periods, psa / psa.max(), _PERIODS))
    smoothed = [np.convolve(curve, bell, "same") / total for bell, total in _bells()]
    return np.vstack([0.5 * np.log(density @ _variance_weights()), curve, *smoothed])


def _signs_of_duration(periods: FloatArray, curve: FloatArray, ripple: FloatArray) -> FloatArray:
    """How far the spectrum departs from a typical record's in three ways that tell of duration.

    A long motion's spectrum is more jagged than a pulse's, richer in long periods, and higher above
    the peak acceleration. None of that holds for a design spectrum or a mean, which is smoother
    than any record's, and a short or coarse list of periods cannot show it: towards those cases the
    signs fade to zero.
    """
    covered, trust, ends = _coverage(periods.tobytes())
    if not covered.any():
        return np.zeros(3)
    roughness = max(statistics.median(np.abs(ripple[covered]).tolist()), 1e-6)
    trust *= float(np.interp(roughness, [0.014, 0.022], [0, 1]))
    short, long = (_PERIODS >= 0.1) & (_PERIODS <= 0.5), (_PERIODS >= 3) & (_PERIODS <= 5)
    signs = [np.log(roughness), curve[long].mean() - curve[short].mean(), curve.max() - curve[0]]
    departures: FloatArray = np.clip(signs - _TYPICAL_SIGNS, -_SIGN_LIMITS, _SIGN_LIMITS)
    return np.asarray(trust * departures * [1, ends, ends], dtype=np.float64)


@lru_cache(maxsize=8)
def _coverage(period_bytes: bytes) -> tuple[BoolArray, float, float]:
    """The grid's periods at which a list can show jaggedness, and how far its signs are trusted.

    The last two signs tell of duration only together, and also need both ends of the spectrum.
    """
    periods = np.frombuffer(period_bytes)
    known = np.log(np.unique(periods[periods > 0]))
    first, last = max(known[0], np.log(0.1)), min(known[-1], np.log(5))
    covered = (first <= _LOG_PERIODS) & (last > _LOG_PERIODS)
    if not covered.any():
        return covered, 0.0, 0.0
    gap = np.median(np.diff(known)[np.searchsorted(known, _LOG_PERIODS[covered], "right") - 1])
    trust = np.interp(gap, [0.14, 0.25], [1, 0]) * np.interp(last - first, [1.5, 3], [0, 1])
    ends = np.interp(periods.max(), [2, 4], [0, 1]) * np.interp(periods.min(), [0.03, 0.06], [1, 0])
    return covered, float(trust), float(ends)


@cache
def _variance_weights() -> FloatArray:
    """From the power spectrum to the variance of pseudo-acceleration at 1, 5, 10 and 40 %."""
    return np.stack(
        [
            response_weights(_OMEGA, _PERIODS, h, TYPICAL_DURATION, pseudo=True)
            / rosenblueth_peak_factor(2 * np.pi / _PERIODS, h, TYPICAL_DURATION) ** 2
            for h in (0.01, REFERENCE_DAMPING, 0.1, 0.4)
        ]
    )


@cache
def _bells() -> list[tuple[FloatArray, FloatArray]]:
    """Gaussians in ln T with deviations of 0.06, 0.15 and 0.4, and their sums on the grid."""
    distance = np.append(_LOG_PERIODS[0] - _LOG_PERIODS[:0:-1], _LOG_PERIODS - _LOG_PERIODS[0])
    exponents = [-0.5 * (distance / width) ** 2 for width in (0.06, 0.15, 0.4)]
    bells = [np.exp(exponent[exponent > -30]) for exponent in exponents]
    return [(bell, np.convolve(np.ones(_PERIODS.size), bell, "same")) for bell in bells]
