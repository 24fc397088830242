"""Zero-phase filtering that keeps the filter's tails, so that the result integrates from rest."""

import numpy as np

from yure.kernels.arrays import FloatArray
from yure.kernels.signal.filters import (
    cached_while_short,
    check_length,
    fade_ends,
    fast_length,
    padded_transform,
    ringing_steps,
    zero_phase_gain,
)

PAD_CYCLES = 1.5
"""A pad's length, in periods of the high-pass corner. The tail has fallen to 3 % by then."""


def filter_to_rest(
    series: FloatArray, dt: float, highpass: float, lowpass: float | None, pad: int, order: int
) -> FloatArray:
    """A tapered series with axes (component, time), filtered, with ``pad`` more steps at each end.

    Within its own span it equals the series filtered between endless zeros, and so do its integrals
    from rest: each pad takes in what was cut off of its tail. It also ends at rest.
    """
    samples = series.shape[-1]
    check_length(samples + 2 * pad, f"a filter at {highpass:g} Hz")
    length = fast_length(samples + max(ringing_steps(dt, highpass, order, "highpass"), 2 * pad))
    spectrum = padded_transform(series, length)
    spectrum *= zero_phase_gain(length, highpass * dt, order, "highpass")
    if lowpass is not None:
        ringing_steps(dt, lowpass, order, "lowpass")
        spectrum *= zero_phase_gain(length, lowpass * dt, order, "lowpass")
    whole = np.fft.irfft(spectrum, length)
    padded = fade_ends(np.hstack([whole[:, -pad:], whole[:, : samples + pad]]), pad / 4, pad / 4)

    # With time in steps, the velocity and displacement at the first sample are, but for that
    # sample's own share, the sum and the first moment of all that came before it.
    to_velocity, to_displacement = _integrators(length)
    velocity = spectrum.imag @ to_velocity - whole[:, 0] / 2
    displacement = spectrum.real @ to_displacement - whole[:, 0] / 6
    _give_moments(padded[:, :pad], np.column_stack([velocity, displacement]))
    before = _moments(padded[:, :-pad])
    before[:, 1] += pad * before[:, 0]
    _give_moments(padded[:, -pad:], -before)
    return padded


@cached_while_short
def _integrators(length: int) -> tuple[FloatArray, FloatArray]:
    """Weights of an FFT's imaginary and real parts that give the two integrals at time zero."""
    half_turn = np.pi * np.fft.rfftfreq(length)
    half_turn[0] = 1  # The filter passes nothing there.
    trapezoid = 0.5 / np.tan(half_turn)
    weight = np.full(half_turn.size, 2 / length)
    weight[-1] /= 2
    return weight * trapezoid, -weight * (trapezoid**2 + 1 / 12)


@cached_while_short
def _steps_to_go(samples: int) -> FloatArray:
    return np.arange(samples, 0.0, -1)


def _moments(series: FloatArray) -> FloatArray:
    """For each row, its sum, and its first moment about the step after its last."""
    return np.array([series.sum(axis=-1), series @ _steps_to_go(series.shape[-1])]).T


@cached_while_short
def _unit_bumps(samples: int) -> FloatArray:
    """Two smooth bumps, of which each has one of the moments at 1 and the other at 0."""
    angle = np.linspace(0, np.pi, samples)
    bumps = np.sin(angle) ** 2 * np.array([np.ones(samples), np.cos(angle)])
    return np.asarray(np.linalg.solve(_moments(bumps), bumps), dtype=np.float64)


def _give_moments(series: FloatArray, wanted: FloatArray) -> None:
    """Add the bumps that bring the moments to ``wanted``."""
    series += (wanted - _moments(series)) @ _unit_bumps(series.shape[-1])
