"""Choosing a record's filters: the high-pass from its noise and its displacement, and a low-pass.

The components that are given together, along the first axis, share their corners.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from yure.kernels.arrays import ComplexArray, FloatArray
from yure.kernels.signal.filters import fast_length, padded_transform, passband_margin
from yure.kernels.signal.noise import (
    LEAST_CYCLES,
    NYQUIST_SHARE,
    NoiseSpectra,
    noise_spectra,
    passing_band,
)

ORDER = 4
"""Of the zero-phase Butterworth filters for which the corners are chosen."""
LEAST_SNR = 3.0
"""The signal-to-noise ratio, in amplitude, from which a frequency is usable."""
MOST_DRIFT = 0.2
"""The displacement at a record's ends, as a share of its peak, that counts as rest."""
START_SECONDS = 5.0
END_SHARE = 0.05
"""Drift is looked for in a record's first seconds, and in this last share of its length."""

Reason = Literal["noise", "displacement", "length", "unsound"]

_RUNGS = np.array([float(f"{10 ** (rung / 20):.2g}") for rung in range(-200, 201)])
_MARGIN = passband_margin(ORDER)
_SLIGHT_RISE = 7  # Rungs, a factor of 2.2.
_MOST_RISE = 20
_LAST_RESORT = 0.1  # Hz, for a record that is noise throughout.
_TRACE_OF_SIGNAL = 1.3  # A ratio that noise alone often reaches in a band of a few lines.
_NOISE_WEIGHT = 0.3  # Noise is spread over the record, so it adds less to a peak than to the power.
_NEGLIGIBLE = 1e-4  # Of a record's power; so little noise is not worth a low-pass.


@dataclass(frozen=True, eq=False)
class CornerChoice:
    """Corners in Hz, with the evidence for them."""

    highpass: float
    reason: Reason
    """What kept the high-pass from being lower; ``unsound`` where no corner will do."""
    lowpass: float | None
    band: tuple[float, float] | None
    """The frequencies between which the motion stands above the noise."""
    spectra: NoiseSpectra


def choose_corners(
    tapered: FloatArray, dt: float, pre_event: FloatArray, snr: float = LEAST_SNR
) -> CornerChoice:
    """The corners for a record with axes (component, time), less its mean and tapered.

    ``pre_event`` holds the samples before the shaking, not tapered, and may hold none.
    """
    samples = tapered.shape[-1]
    transform = padded_transform(tapered, fast_length(samples))
    spectra = noise_spectra(transform, samples, pre_event, dt)
    band = passing_band(spectra.frequencies, spectra.ratio.min(axis=0), snr)
    highest = NYQUIST_SHARE / 2 / dt / _MARGIN
    first, last = _RUNGS.searchsorted([LEAST_CYCLES / (samples * dt), highest]).tolist()
    if band is None or first >= last:
        return CornerChoice(min(_LAST_RESORT, highest / 2), "unsound", None, band, spectra)
    weight = _NOISE_WEIGHT * (snr / LEAST_SNR) ** 2
    start = first + _least_error(spectra, _RUNGS[first:last], weight)
    trials = _RUNGS[start : min(start + _MOST_RISE + 1, last)]
    at_rest = min(pre_event.shape[-1] * dt, START_SECONDS)
    rise = _first_at_rest(
        _Displacement(transform, samples, dt, trials[0]), trials, band[0], at_rest
    )
    corner = float(trials[rise or 0])
    reason: Reason = "displacement" if rise else "noise" if start > first else "length"
    if rise is None or band[1] < 2 * max(band[0], _MARGIN * corner):
        return CornerChoice(corner, "unsound", None, band, spectra)
    return CornerChoice(corner, reason, _lowpass(spectra, band[1], corner), band, spectra)


def _gain(ratio: FloatArray) -> FloatArray:
    """Of the high-pass at corner ÷ frequency, or of the low-pass at the inverse."""
    squared = ratio * ratio
    return np.asarray(1 / (1 + (squared * squared) ** (ORDER // 2)))


def _least_error(spectra: NoiseSpectra, corners: FloatArray, weight: float) -> int:
    """Which corner gives the truest displacement: the least signal lost plus noise let through."""
    frequencies, ratio = spectra.frequencies, spectra.ratio
    below_best = np.arange(frequencies.size) > ratio.argmax(axis=-1)[:, None]
    drowned = np.logical_or.accumulate(below_best & (ratio < _TRACE_OF_SIGNAL), axis=-1)
    total = spectra.signal**2
    motion = np.maximum(total - spectra.noise**2, 0) * ~drowned
    # Under one component's noise lies much the same motion as the other shows.
    noise = total - np.maximum(motion, np.minimum(motion.max(axis=0), total / 2))
    # Displacement's power is acceleration's over f⁴, and a band's width is in proportion to f.
    scale = (frequencies / frequencies[-1]) ** -3
    gain = _gain(corners[:, None] / frequencies)
    lost = (1 - gain) ** 2 @ (scale * (total - noise).sum(axis=0))
    return int(np.argmin(lost + weight * gain**2 @ (scale * noise.sum(axis=0))))


class _Displacement:
    """A record's displacement under any corner from ``lowest`` up, in some unit.

    High frequencies add little to it, so it is taken at a coarse step, which makes a trial cheap.
    """

    def __init__(self, transform: ComplexArray, samples: int, dt: float, lowest: float) -> None:
        length = 2 * transform.shape[-1] - 2
        coarse = min(fast_length(int(2 * max(2.5, 24 * lowest) * length * dt)), length)
        self.step = dt * length / coarse
        self._samples = max(samples * coarse // length, 1)
        padded = fast_length(coarse + int(3 / lowest / self.step))
        self._frequencies = np.fft.rfftfreq(padded, self.step)
        self._frequencies[0] = 1e-3 * self._frequencies[1]
        series = np.fft.irfft(transform[:, : coarse // 2 + 1], coarse)
        self._spectrum = padded_transform(series, padded) * (lowest / self._frequencies) ** 2

    def under(self, corners: FloatArray) -> FloatArray:
        """With axes (corner, component, time)."""
        gains = _gain(corners[:, None, None] / self._frequencies)
        return np.fft.irfft(self._spectrum * gains)[..., : self._samples]


def _first_at_rest(
    displacement: _Displacement, corners: FloatArray, trusted: float, at_rest: float
) -> int | None:
    """The first of the corners under which the displacement does not drift.

    The ground may truly move at an end, as surface waves do in a basin, and no corner mends that.
    So where a slight rise does not bring both ends to rest, the first ``at_rest`` seconds alone
    must be still, and elsewhere only what lies below ``trusted`` Hz counts as drift.
    """
    start = max(round(START_SECONDS / displacement.step), 1)
    still = round(at_rest / displacement.step)
    lenient, sound = None, None
    for first, stop in ((0, 1), (1, 4), (4, _SLIGHT_RISE + 1), (_SLIGHT_RISE + 1, corners.size)):
        if first >= corners.size or (first > _SLIGHT_RISE and lenient is not None):
            break
        motion = displacement.under(corners[first:stop])
        allowed = MOST_DRIFT * np.abs(motion).max(axis=-1)
        (rests,) = (_at_ends(motion, start) <= allowed).all(axis=-1).nonzero()
        if rests.size and first <= _SLIGHT_RISE:
            return first + int(rests[0])
        if lenient is None:
            sound = displacement.under(np.array([trusted])) if sound is None else sound
            slow = _at_ends(motion - sound, start) * (corners[first:stop, None] < trusted)
            drift = np.maximum(slow, np.abs(motion[..., :still]).max(axis=-1, initial=0))
            (rests,) = (drift <= allowed).all(axis=-1).nonzero()
            lenient = first + int(rests[0]) if rests.size else None
    return lenient


def _at_ends(motion: FloatArray, start: int) -> FloatArray:
    end = math.ceil(END_SHARE * motion.shape[-1])
    first, last = np.abs(motion[..., :start]), np.abs(motion[..., -end:])
    return np.asarray(np.maximum(first.max(axis=-1), last.max(axis=-1)))


def drift(displacement: FloatArray, dt: float) -> FloatArray:
    """The largest displacement in the first 5 s or the last twentieth, as a share of the peak."""
    ends = _at_ends(displacement, max(round(START_SECONDS / dt), 1))
    return np.asarray(ends / np.maximum(np.abs(displacement).max(axis=-1), 1e-300))


def _lowpass(spectra: NoiseSpectra, highest: float, highpass: float) -> float | None:
    """A corner that leaves the band whole, if what it takes out is noise, and enough to matter."""
    frequencies = spectra.frequencies
    corner = float(_RUNGS[min(int(_RUNGS.searchsorted(_MARGIN * highest)), _RUNGS.size - 1)])
    if not 2 * highpass < corner <= frequencies[0]:
        return None
    total = (spectra.signal**2).sum(axis=0) * frequencies
    noise = (spectra.noise**2).sum(axis=0) * frequencies
    removed = (1 - _gain(frequencies / corner)) ** 2
    return corner if removed @ noise > max(removed @ total / 3, _NEGLIGIBLE * total.sum()) else None
