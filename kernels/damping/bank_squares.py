"""The undamped bank's sums of squares and its ringing, from a few transforms of the series.

A step is z ← r·z + r·ē·a₀ + e·a₁, with r = exp(iω·dt) and e the factor of the step's end. Write
e = g/2 + i·s, and S[n] for the trapezoid sum of r^(n−k)·a[k] up to n. Then

    z[n] = g·S[n] + i·s·(a[n] − a[0]·rⁿ).

S depends on the oscillator through r alone, and r repeats with the sampling rate and is mirrored
about Nyquist's frequency. So there are only half a window's worth of *lines*, and each oscillator
above them is an *image* of one.
"""

from typing import Any, NamedTuple

import numpy as np

from yure.kernels.arrays import ComplexArray, FloatArray, IntArray
from yure.kernels.backend import active_backend
from yure.kernels.damping.kept_tables import kept
from yure.kernels.damping.undamped_bank import bank_frequencies, step_factors
from yure.kernels.signal.filters import fast_length, padded_transform


class Oscillators(NamedTuple):
    """The first oscillators of a window."""

    turn: ComplexArray
    start: ComplexArray
    end: ComplexArray
    circle: ComplexArray
    """Every value that r can have."""
    line: IntArray
    side: FloatArray
    """−1 where r is the conjugate of its line's, and else 1."""
    telescope: ComplexArray
    """1/(1 − r²), or 0 where r² is 1."""
    ratio: FloatArray
    """|ρ| = |g/g_line|."""
    delta: FloatArray
    """|δ| = |±s − ρ·s_line|."""


@kept
def window_oscillators(size: int, steps: int, dt: float) -> Oscillators:
    """So many, from ω = 0, for a window of ``steps`` time steps."""
    turn, start, end = step_factors(bank_frequencies(size, steps, dt), dt)
    circle, place = np.exp(2j * np.pi / steps * np.arange(steps)), np.arange(size) % steps
    line, side = np.minimum(place, steps - place), np.where(2 * place > steps, -1.0, 1.0)
    telescope = np.zeros_like(turn)
    np.divide(1, 1 - circle[place] ** 2, out=telescope, where=2 * place % steps != 0)
    ratio = end.real / end.real[line]
    delta = np.abs(side * end.imag - ratio * end.imag[line])
    return Oscillators(turn, start, end, circle, line, side, telescope, np.abs(ratio), delta)


def over_the_window(series: FloatArray, bank: Oscillators) -> tuple[FloatArray, FloatArray]:
    """Σẏ² and Σ(ωy)² over the window, and the peaks of ẏ and ωy after the record."""
    count, steps, size = series.size, bank.circle.size, bank.line.size
    weighted = np.stack([series, series * (count - 0.5 - np.arange(count))])
    transforms = padded_transform(weighted, fast_length(2 * count))
    lags = np.fft.irfft(transforms * transforms[0].conj())[:, :count]
    lags[:, 0] /= 2
    sums = padded_transform(np.vstack([lags, weighted]), steps)
    record = count, steps, float(series[0]), float(series[-1]), float(series @ series)
    last, found = np.empty(size, np.complex128), np.empty((3, size))
    if active_backend() == "numba":
        from yure.kernels.damping.squares_numba import each_at_the_end

        each_at_the_end(sums, bank, record, last, found)
    else:
        last[:], found[0], found[1], found[2] = at_the_end(sums, bank, record, np.arange(size))

    # An oscillator that rings for half a period passes a crest, wherever it starts.
    peaks, ringing = found[[2, 2]], steps - count
    few = np.arange(size if ringing == 0 else min(-(-steps // (2 * ringing)), size))
    angle = 2 * np.pi * ringing / steps * few
    for row, quarter in enumerate((1, -1j)):
        start = quarter * last[few]
        at_an_end = np.maximum(np.abs(start.real), np.abs((start * np.exp(1j * angle)).real))
        peaks[row, few] = np.where(-np.angle(start) % np.pi <= angle, peaks[row, few], at_an_end)
    return found[:2], peaks


def at_the_end(
    sums: ComplexArray, bank: Oscillators, record: tuple[int, int, float, float, float], i: Any
) -> tuple[Any, ...]:
    """The record's last z, the two sums of squares, and |z|, of the oscillator or oscillators i.

    With p = z − i·s·a and w = p − g·a/2, a step is w ← r·(w + g·a). It adds 2g·a·Re p to |w|²,
    which every later sample keeps, and takes w² to r²·(w² + 2g·a·p), whose sum telescopes. Summed
    over the steps, a·p is a Fourier series in the lag.

    The Numba loop compiles this same function.
    """
    count, steps, first, final, energy = record
    line, flip, end, telescope = bank.line[i], -1j * bank.side[i], bank.end[i], bank.telescope[i]
    lag, late_lag = sums[0][line], sums[1][line]
    plain, late = sums[2][line], sums[3][line]
    plain = plain.real + flip * plain.imag
    g, s, origin = 2 * end.real, end.imag, -first * end
    once = g * (lag.real + flip * lag.imag) + origin * plain
    lasting = g * (late_lag.real + flip * late_lag.imag) + origin * (late.real + flip * late.imag)

    ringing, turn = steps - count, bank.turn[i]
    rung = bank.circle[i * ringing % steps]
    ahead = np.conj(rung * turn) * (g * np.conj(plain) + origin)  # w + g·a
    last, rise = ahead - np.conj(end) * final, 2 * g * once
    square = ((turn * turn * (rise - ahead * ahead) + origin * origin) * telescope).real
    square += (telescope == 0) * (count * origin * origin + 2 * g * lasting - rise / 2).real
    common = g * g * (energy / 4)
    square += rise.real / 2 - common
    modulus = count * (origin.real**2 + origin.imag**2) + 2 * g * lasting.real - common
    of_velocity = np.maximum((modulus + square) / 2, 0)
    of_pseudo = np.maximum((modulus - square) / 2 + s * (2 * once.imag + s * energy), 0)

    angle = 2 * np.pi * ringing / steps * i
    sinc = (rung.imag + (angle == 0)) / (angle + (angle == 0))
    power, ripple = last.real**2 + last.imag**2, (last * last * rung).real * sinc
    of_velocity += ringing / 2 * np.maximum(power + ripple, 0)
    of_pseudo += ringing / 2 * np.maximum(power - ripple, 0)
    return last, of_velocity, of_pseudo, np.sqrt(power)
