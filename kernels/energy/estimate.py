"""Input energy from a few numbers of the motion: E = m·P·T_g·S_E (Guo and Nishioka)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from yure.kernels.arrays import FloatArray, as_finite, as_positive, as_series, as_time_step
from yure.kernels.energy.spectra import frequency_weight
from yure.kernels.motions.stochastic import Envelope, GroundModel
from yure.kernels.periods import as_periods
from yure.kernels.signal.filters import padded_transform

PUBLISHED_DAMPING = 0.02
PUBLISHED_YIELD_RATIOS = (0.3, 0.6, 0.9)
PUBLISHED_SLOPE = 0.2357
PUBLISHED_INTERCEPT = 0.0986
"""S_EM = slope·γ + intercept, from six records, at that damping and between those ratios."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


@dataclass(frozen=True)
class PeakEnergyFit:
    """The least-squares line S_EM = slope·γ + intercept, and the scatter about it."""

    slope: float
    intercept: float
    scatter: float
    """The RMS of S_EM less the line."""
    log_scatter: float
    """The standard deviation of ln S_EM at one γ: the scatter as a ratio."""
    upper_factor: float
    """The line times this lies above 95 % of the values."""
    count: int
    """The number of series."""


def total_power(acceleration: ArrayLike, dt: float) -> FloatArray:
    """P = ∫a²dt in m²/s³ (eq. 7)."""
    return np.asarray(np.trapezoid(as_series(acceleration) ** 2, dx=as_time_step(dt)))


def predominant_period(acceleration: ArrayLike, dt: float) -> FloatArray:
    """T_g = 2π/ω_c in s, where ω_c is the centroid of |Z(ω)|² over ω ≥ 0."""
    ground = as_series(acceleration)
    pga = np.abs(ground).max(axis=-1, keepdims=True)
    if not pga.all():
        raise ValueError("the record is all zeros, so it has no predominant period")
    length = 1 << (2 * ground.shape[-1] - 1).bit_length()
    power = np.abs(padded_transform(ground / pga, length)) ** 2
    power[..., [0, -1]] /= 2  # the trapezoid rule
    frequency = np.fft.rfftfreq(length, as_time_step(dt))
    return np.asarray(power.sum(axis=-1) / np.vecdot(power, frequency))


def normalized_energy(input_energy: ArrayLike, power: ArrayLike, period: ArrayLike) -> FloatArray:
    """S_E = E/(m·P·T_g). ``power`` and ``period``, P and T_g, match the leading axes of E."""
    energy = as_finite(input_energy, "the input energy")
    scale = as_positive(power, "P") * as_positive(period, "T_g")
    return energy / np.reshape(scale, scale.shape + (1,) * (energy.ndim - scale.ndim))


def design_energy(
    periods: ArrayLike,
    power: float,
    period: float,
    yield_ratio: ArrayLike,
    *,
    corner: float | None = None,
    slope: float = PUBLISHED_SLOPE,
    intercept: float = PUBLISHED_INTERCEPT,
) -> FloatArray:
    """E/m = P·T_g·S_E in J/kg by the bilinear design spectrum (eq. 20), axes (yield ratio, period).

    S_E rises in proportion to the period up to ``corner``, and is S_EM = slope·γ + intercept from
    there on. The corner is the motion's shortest predominant period T_g1, by default T_g.
    """
    scale = as_positive(power, "P", allow_zero=True) * as_positive(period, "T_g")
    peak = as_finite(slope, "slope") * as_positive(yield_ratio, "the yield ratio") + intercept
    knee = as_positive(period if corner is None else corner, "the corner period")
    shape = np.minimum(as_periods(periods) / knee, 1)
    return np.multiply.outer(scale * as_positive(peak, "S_EM"), shape)


def fit_peak_energy(yield_ratios: ArrayLike, peaks: ArrayLike) -> PeakEnergyFit:
    """Fit S_EM against γ. ``peaks`` holds S_EM with axes (series, yield ratio)."""
    gamma = as_positive(yield_ratios, "the yield ratio")
    values = np.atleast_2d(as_positive(peaks, "S_EM"))
    if gamma.ndim != 1 or np.unique(gamma).size < 2:
        raise ValueError("a line needs two or more yield ratios")
    if values.shape[1:] != gamma.shape or values.size == 0:
        raise ValueError("peaks must hold one or more rows, each with a value for each yield ratio")
    slope, intercept = np.polyfit(gamma, values.mean(axis=0), 1)
    line = slope * gamma + intercept
    return PeakEnergyFit(
        slope=float(slope),
        intercept=float(intercept),
        scatter=float(np.sqrt(np.mean((values - line) ** 2))),
        log_scatter=float(np.sqrt(np.log(values).var(axis=0).mean())),
        upper_factor=float(np.quantile(values / line, 0.95)),
        count=len(values),
    )


def energy_per_power(model: GroundModel, periods: ArrayLike, damping: float = 0.1) -> FloatArray:
    """The model's mean input energy over its mean P, 2π∫W·|G|²dω, in s (eq. 19): T_g·S_E."""
    w = 2 * np.pi / as_periods(periods, allow_zero=False)
    h = float(as_positive(damping, "damping", allow_zero=True))
    if model.kind == 3:
        return np.array([_by_quadrature(model, natural, h) for natural in w])
    wg, hg = model.omega, model.damping
    d = (
        (wg**2 - w**2) ** 2
        + 4 * h * hg * wg * w * (wg**2 + w**2)
        + 4 * (wg * w) ** 2 * (hg**2 + h**2)
    )
    if model.kind == 2:
        return 2 * wg**2 * (wg * hg + w * h) / d
    numerator = wg**2 * (wg * hg + w * h) + 4 * hg**2 * wg * w * (wg * h + w * hg)
    return numerator / (d * (2 * hg**2 + 0.5))


def expected_energy(
    model: GroundModel, periods: ArrayLike, power: float, damping: float = 0.1
) -> FloatArray:
    """The mean elastic input energy in J/kg of motions whose mean P is ``power``, in m²/s³."""
    return as_positive(power, "P", allow_zero=True) * energy_per_power(model, periods, damping)


def ground_peak_factor(model: GroundModel, envelope: Envelope) -> float:
    """The mean PGA over the RMS of the strong part, by Davenport's formula (eq. 12 and 13)."""
    if model.kind == 1:
        raise ValueError(
            "model 1 crosses zero infinitely often, so it has no expected PGA;"
            " give P, or use model 2 or 3"
        )
    n = model.order
    kappa = math.sqrt(1 + 3 / n + 2 / n**2) if model.kind == 3 else 1.0
    crossings = 2 * kappa * envelope.strong / model.period
    if crossings < 2:
        raise ValueError("the strong motion must last a predominant period to have an expected PGA")
    root = math.sqrt(2 * math.log(crossings))
    return root + np.euler_gamma / root


def duration_factor(model: GroundModel, envelope: Envelope) -> float:
    """C_t of eq. 17 in s: 2π∫φ²dt over the squared peak factor, so that P = PGA²·C_t/(2π)."""
    return 2 * math.pi * envelope.squared_integral / ground_peak_factor(model, envelope) ** 2


def expected_energy_from_pga(
    model: GroundModel, envelope: Envelope, periods: ArrayLike, pga: float, damping: float = 0.1
) -> FloatArray:
    """The mean elastic input energy in J/kg of motions whose mean PGA is ``pga`` (eq. 17)."""
    peak = float(as_positive(pga, "PGA", allow_zero=True))
    power = peak**2 * duration_factor(model, envelope) / (2 * math.pi)
    return expected_energy(model, periods, power, damping)


def _by_quadrature(model: GroundModel, natural: float, h: float) -> float:
    """2π∫W·|G|²dω by Gauss's rule, on panels in ln ω that narrow towards each factor's peak."""
    if h < 1e-9:
        return math.pi * float(model.shape(natural))
    widths = 2.0 ** np.arange(-1, 36)
    around = np.concatenate([-widths, widths])
    ground = math.log(model.omega / natural)
    inner = np.concatenate([h * around, ground + around / math.sqrt(4 * model.order)])
    first, last = min(ground, 0) - 12, max(ground, 0) + 12
    edges = np.union1d(inner[(first < inner) & (inner < last)], np.arange(first, last, 0.5))
    half = np.diff(edges)[:, None] / 2
    omega = natural * np.exp(edges[:-1, None] + half * (_NODES + 1))
    integrand = frequency_weight(omega, natural, h) * model.shape(omega) * omega
    return 4 * math.pi * float(np.sum(half * _WEIGHTS * integrand))
