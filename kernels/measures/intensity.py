"""JMA's instrumental seismic intensity, and the spectrum intensity (SI value)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from yure.kernels.arrays import FloatArray, as_time_step
from yure.kernels.oscillator.rotd import stacked_series
from yure.kernels.oscillator.spectrum import response_spectrum
from yure.kernels.signal.filters import (
    cached_while_short,
    check_length,
    fast_length,
    padded_transform,
)
from yure.kernels.units import GAL

CLASS_LABELS = ("0", "1", "2", "3", "4", "5-", "5+", "6-", "6+", "7")
CLASS_BOUNDS = (0.5, 1.5, 2.5, 3.5, 4.5, 5.0, 5.5, 6.0, 6.5)
"""The intensity at which each class after the first begins."""
HELD_FOR = 0.3
"""The total time in s for which the motion must reach the level that sets the intensity."""

_LABELS, _BOUNDS = np.array(CLASS_LABELS), np.array(CLASS_BOUNDS)
_HIGH_CUT = (0.000155, 0.00134, 0.009664, 0.0557, 0.241, 0.694, 1.0)
_QUIET_GAP = 3.0  # Seconds of zeros, which keep the record's end from wrapping onto its start.

_SI_DAMPING = 0.2
_SI_PERIODS = np.geomspace(0.1, 2.5, 64)
_SI_WEIGHTS = np.trapezoid(np.eye(_SI_PERIODS.size), _SI_PERIODS) / 2.4


@dataclass(frozen=True)
class SeismicIntensity:
    """For one record two floats and a string; for several, arrays over their leading axes."""

    raw: Any
    """Before rounding; minus infinity where nothing moves."""
    value: Any
    """As JMA reports it, to one decimal."""
    label: Any
    """The class: ``0`` to ``4``, ``5-``, ``5+``, ``6-``, ``6+`` or ``7``."""


def intensity_filter(frequencies: FloatArray) -> FloatArray:
    """The product of JMA's period, high-cut and low-cut filters, at frequencies above 0 Hz."""
    high_cut = 1 / np.polyval(_HIGH_CUT, (frequencies / 10) ** 2)
    low_cut = -np.expm1(-((frequencies / 0.5) ** 3))
    return np.asarray(np.sqrt(high_cut * low_cut / frequencies))


@cached_while_short
def _gain(length: int, dt: float) -> FloatArray:
    return np.append(0.0, intensity_filter(np.arange(1.0, length // 2 + 1) / (length * dt)))


def classify_intensity(raw: ArrayLike) -> SeismicIntensity:
    """Round half up to two decimals, cut to one, and name the class."""
    exact = np.asarray(raw, dtype=np.float64)
    if np.isnan(exact).any():
        raise ValueError("an intensity of NaN has no class")
    # The 1e-9 keeps 4.495, which binary numbers hold as 4.49499…, on the side where it is written.
    value = np.floor(np.floor(100 * exact + (0.5 + 1e-9)) / 10) / 10
    label = _LABELS[_BOUNDS.searchsorted(value, side="right")]
    if exact.ndim == 0:
        return SeismicIntensity(float(exact), float(value), str(label))
    return SeismicIntensity(exact, value, label)


def seismic_intensity(ns: ArrayLike, ew: ArrayLike, ud: ArrayLike, dt: float) -> SeismicIntensity:
    """JMA's instrumental intensity (Notification 4 of 1996) of three components in m/s²."""
    motion, dt = stacked_series(ns=ns, ew=ew, ud=ud), as_time_step(dt)
    samples = motion.shape[-1]
    if samples * dt < HELD_FOR * (1 - 1e-9):
        raise ValueError(f"the intensity needs {HELD_FOR} s of record, not {samples * dt:g} s")
    check_length(samples + _QUIET_GAP / dt, f"the intensity at a time step of {dt:g} s")
    length = fast_length(samples + math.ceil(_QUIET_GAP / dt))
    # The filter passes no offset, but the padding would turn one into two steps.
    spectrum = padded_transform(motion, length, centred=True)
    spectrum *= _gain(length, dt)
    filtered = np.fft.irfft(spectrum, length)[..., :samples]
    squared = np.einsum("...ct,...ct->...t", filtered, filtered)
    rank = min(math.ceil(HELD_FOR / dt * (1 - 1e-6)), samples)
    squared.partition(-rank)
    with np.errstate(divide="ignore"):
        return classify_intensity(np.log10(squared[..., -rank] / GAL**2) + 0.94)


def spectrum_intensity(acceleration: ArrayLike, dt: float) -> FloatArray:
    """The SI value in m/s: the mean of Sv at 20 % damping from 0.1 to 2.5 s (after Housner)."""
    velocity = response_spectrum(acceleration, dt, _SI_PERIODS, _SI_DAMPING).sv
    return np.asarray((velocity * _SI_WEIGHTS).sum(axis=-1))
