"""Filters and corrections of a time series. Time runs along the last axis."""

import math
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, wraps
from typing import Concatenate, Literal, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from yure.kernels.arrays import ComplexArray, FloatArray, as_positive, as_series, as_time_step

MAX_PADDED_SAMPLES = 2**24
"""The most samples that padding or resampling may give one component."""
MAX_ORDER = 12
"""The highest order of a filter, and the highest degree of a polynomial."""

P = ParamSpec("P")
R = TypeVar("R")
Band = Literal["highpass", "lowpass"]
Side = Literal["both", "start", "end"]

# Few lengths, some 8 % apart, so that records of similar length share cached gains.
_FAST_LENGTHS = sorted(
    odd << power for odd in (1, 3, 5, 9, 15, 25, 27, 45) for power in range(1, 40)
)


def fast_length(samples: int) -> int:
    """An even length of at least ``samples`` whose Fourier transform is quick."""
    return _FAST_LENGTHS[bisect_left(_FAST_LENGTHS, samples)]


def padded_transform(series: FloatArray, length: int, *, centred: bool = False) -> ComplexArray:
    """The ``rfft`` of a series with zeros up to ``length``; if ``centred``, less its mean.

    NumPy transforms two rows at once, but only where it does not have to pad them itself.
    """
    samples = series.shape[-1]
    padded = np.empty((*series.shape[:-1], length))
    padded[..., samples:] = 0
    if centred:
        np.subtract(series, series.mean(axis=-1, keepdims=True), out=padded[..., :samples])
    else:
        padded[..., :samples] = series
    return np.fft.rfft(padded)


def cached_while_short(
    design: Callable[Concatenate[int, P], R],
) -> Callable[Concatenate[int, P], R]:
    """Cache a function whose first argument is a length: many short results, and two long ones."""
    many: Callable[..., R] = lru_cache(maxsize=64)(design)
    few: Callable[..., R] = lru_cache(maxsize=2)(design)

    @wraps(design)
    def look_up(length: int, /, *arguments: P.args, **keywords: P.kwargs) -> R:
        chosen = many if length <= 2**17 else few if length <= 2**20 else design
        return chosen(length, *arguments, **keywords)

    return look_up


def check_length(samples: float, cause: str) -> None:
    """Refuse a series past the limit, before anything is allocated for it."""
    if samples > MAX_PADDED_SAMPLES:
        raise ValueError(
            f"{cause} needs {samples:.3g} samples; the limit is {MAX_PADDED_SAMPLES:,}"
        )


def _check_order(value: int, name: str, least: int) -> None:
    if value not in range(least, MAX_ORDER + 1):
        raise ValueError(f"{name} must be a whole number from {least} to {MAX_ORDER}, not {value}")


def _check_filter(dt: float, corner: float, order: int, band: Band) -> None:
    _check_order(order, "a filter's order", 1)
    if band not in ("highpass", "lowpass"):
        raise ValueError(f"band must be 'highpass' or 'lowpass', not {band!r}")
    if not 0 < corner < 0.5 / dt:
        raise ValueError(
            f"a corner of {corner:g} Hz must lie between 0 and the Nyquist frequency, "
            f"{0.5 / dt:g} Hz"
        )


@cached_while_short
def zero_phase_gain(length: int, cycles_per_step: float, order: int, band: Band) -> FloatArray:
    """|H|² of the bilinear Butterworth filter, one pass forward and one back, at an FFT's lines."""
    ratio = np.tan(np.pi * np.fft.rfftfreq(length)) / math.tan(np.pi * cycles_per_step)
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / (1 + ratio ** (2.0 * order if band == "lowpass" else -2.0 * order))


def passband_margin(order: int, *, causal: bool = False) -> float:
    """How many times inside its corner a Butterworth filter's gain reaches 0.95."""
    return float((1 / (0.95 ** (-2 if causal else -1) - 1)) ** (0.5 / order))


def ringing_steps(dt: float, corner: float, order: int, band: Band) -> int:
    """The steps that a filter's response takes to die: 1.5·order/corner s, and a margin."""
    _check_filter(dt, corner, order, band)
    # A corner close to the Nyquist frequency rings as long as one that close to zero.
    steps = 1.5 * max(order, 2) / max(min(corner * dt, 0.5 - corner * dt), 1e-300) + 64
    check_length(steps, f"a filter at {corner:g} Hz")
    return math.ceil(steps)


@lru_cache(maxsize=64)
def _sections(cycles_per_step: float, order: int, band: Band) -> FloatArray:
    from scipy.signal import butter

    return np.asarray(butter(order, 2 * cycles_per_step, band, output="sos"))


def butterworth(
    series: ArrayLike,
    dt: float,
    corner: float,
    band: Band = "highpass",
    *,
    order: int = 4,
    causal: bool = False,
) -> FloatArray:
    """A Butterworth filter with its corner in Hz. The series counts as zero outside its span.

    A causal filter runs once, forward, and has the gain 1/√2 at the corner. Otherwise it runs
    forward and back, which shifts no phase and squares the gain.
    """
    series, dt = as_series(series), as_time_step(dt)
    if not causal:
        length = fast_length(series.shape[-1] + ringing_steps(dt, corner, order, band))
        spectrum = padded_transform(series, length)
        spectrum *= zero_phase_gain(length, corner * dt, order, band)
        return np.fft.irfft(spectrum, length)[..., : series.shape[-1]].copy()
    from scipy.signal import sosfilt

    _check_filter(dt, corner, order, band)
    return np.asarray(sosfilt(_sections(corner * dt, order, band), series))


def _polynomials(samples: int, degree: int) -> FloatArray:
    """Legendre's polynomials over a series, with axes (time, term); they keep a fit stable."""
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, samples), degree)
    return np.asarray(basis, dtype=np.float64)


def _fit(basis: FloatArray, series: FloatArray) -> FloatArray:
    """Least-squares weights (..., term) of the columns of ``basis`` (time, term)."""
    rows = series.reshape(-1, series.shape[-1])
    weights = np.linalg.lstsq(basis, rows.T, rcond=None)[0]
    return np.asarray(weights.T.reshape(*series.shape[:-1], -1), dtype=np.float64)


def remove_trend(series: ArrayLike, degree: int = 1) -> FloatArray:
    """The series less its least-squares polynomial; degree 0 removes the mean."""
    series = as_series(series)
    _check_order(degree, "the degree of a trend", 0)
    if series.shape[-1] <= degree:
        raise ValueError(f"a trend of degree {degree} needs more than {degree} samples")
    basis = _polynomials(series.shape[-1], degree)
    return np.asarray(series - _fit(basis, series) @ basis.T)


def taper(series: ArrayLike, fraction: float = 0.05, side: Side = "both") -> FloatArray:
    """The series with half a cosine over ``fraction`` of its length at each chosen end."""
    tapered = as_series(series).copy()
    if not 0 <= fraction <= 0.5:
        raise ValueError(f"a taper covers a fraction from 0 to 0.5 at each end, not {fraction:g}")
    if side not in ("both", "start", "end"):
        raise ValueError(f"side must be 'both', 'start' or 'end', not {side!r}")
    width = fraction * (tapered.shape[-1] - 1)
    return fade_ends(tapered, width * (side != "end"), width * (side != "start"))


def fade_ends(series: FloatArray, start: float, end: float) -> FloatArray:
    """Lay half a cosine over so many steps at each end, in place."""
    for width, part in ((start, series), (end, series[..., ::-1])):
        steps = math.ceil(width)
        part[..., :steps] *= _ramp(steps, width)
    return series


@cached_while_short
def _ramp(steps: int, width: float) -> FloatArray:
    return np.sin(0.5 * np.pi * np.arange(steps) / (width or 1)) ** 2


def integrate(series: FloatArray, dt: float) -> FloatArray:
    """The running integral from zero, by the trapezoid rule."""
    integral = np.empty(series.shape)
    integral[..., 0] = 0
    np.add(series[..., 1:], series[..., :-1], out=integral[..., 1:])
    integral *= dt / 2
    return np.cumsum(integral, axis=-1, out=integral)


def integrate_twice(acceleration: FloatArray, dt: float) -> tuple[FloatArray, FloatArray]:
    """Velocity and displacement from rest, exact for acceleration linear between samples."""
    velocity = integrate(acceleration, dt)
    displacement = integrate(velocity, dt)
    displacement -= dt**2 / 12 * (acceleration - acceleration[..., :1])
    return velocity, displacement


def correct_baseline(acceleration: ArrayLike, degree: int = 6) -> FloatArray:
    """Acceleration less the second derivative of a polynomial fitted to its displacement.

    The polynomial has no constant and no linear term, so the ground still starts at rest.
    """
    acceleration = as_series(acceleration)
    _check_order(degree, "the degree of a baseline", 2)
    samples = acceleration.shape[-1]
    if samples <= degree:
        raise ValueError(f"a baseline of degree {degree} needs more than {degree} samples")
    # The second derivatives span the polynomials of two degrees less.
    curvatures = _polynomials(samples, degree - 2).T
    shapes = integrate_twice(curvatures, 1 / samples)[1]
    displacement = integrate_twice(acceleration, 1 / samples)[1]
    return np.asarray(acceleration - _fit(shapes.T, displacement) @ curvatures)


def resample(series: ArrayLike, dt: float, new_dt: float) -> FloatArray:
    """The series at another time step, from the same first instant, without aliasing.

    Up to 80 % of the lower Nyquist frequency the gain is within 1e-4 of 1.
    """
    from scipy.signal import firwin, kaiserord, resample_poly

    series, dt = as_series(series), as_time_step(dt)
    rate = dt / float(as_positive(new_dt, "the new time step"))
    check_length(series.shape[-1] * rate, f"a time step of {new_dt:g} s")
    up, down = Fraction(rate).limit_denominator(1000).as_integer_ratio()
    if not 0 < up <= 1000 or not math.isclose(up / down, rate, rel_tol=1e-6):
        raise ValueError(
            f"cannot resample from {dt:g} s to {new_dt:g} s: their ratio must be one of whole "
            "numbers up to 1000"
        )
    if up == down:
        return series.copy()
    nyquist = 1 / max(up, down)
    taps, beta = kaiserord(90, 0.2 * nyquist)
    kernel = firwin(taps | 1, 0.9 * nyquist, window=("kaiser", beta))
    resampled = resample_poly(series, up, down, axis=-1, window=kernel, padtype="edge")
    return np.ascontiguousarray(resampled[..., : (series.shape[-1] - 1) * up // down + 1])
