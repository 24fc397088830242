"""Peaks and mean squares of the undamped bank under one series, without its histories.

A step is z ← r·z + r·ē·a₀ + e·a₁, with r = exp(iω·dt) and e the factor of the step's end. Write
e = g/2 + i·s, and S[n] for the trapezoid sum of r^(n−k)·a[k] up to n. Then

    z[n] = g·S[n] + i·s·(a[n] − a[0]·rⁿ).

S depends on the oscillator through r alone, and r repeats with the sampling rate and is mirrored
about Nyquist's frequency. So there are only half a window's worth of *lines*, and each oscillator
above them is an *image* of one.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from yure.kernels.arrays import ComplexArray, FloatArray, IntArray
from yure.kernels.backend import active_backend
from yure.kernels.damping.kept_tables import kept
from yure.kernels.damping.undamped_bank import bank_frequencies, step_factors
from yure.kernels.oscillator.peaks import binary_scale
from yure.kernels.signal.filters import fast_length, padded_transform

MAX_BANK_STEPS = 10**11
"""The most oscillators × samples, over all components, that one bank may take."""


class BankTooLargeError(ValueError):
    """The bank's peaks would take too long. Its mean squares would not."""


class _Oscillators(NamedTuple):
    omega: FloatArray
    turn: ComplexArray
    start: ComplexArray
    end: ComplexArray
    place: IntArray
    """Of r on ``circle``."""
    circle: ComplexArray
    line: IntArray
    side: FloatArray
    """−1 where r is the conjugate of its line's, and else 1."""
    telescope: ComplexArray
    """1/(1 − r²), or 0 where r² is 1."""


@kept
def _oscillators(size: int, steps: int, dt: float) -> _Oscillators:
    omega, place = bank_frequencies(size, steps, dt), np.arange(size) % steps
    turn, start, end = step_factors(omega, dt)
    circle = np.exp(2j * np.pi / steps * np.arange(steps))
    line, side = np.minimum(place, steps - place), np.where(2 * place > steps, -1.0, 1.0)
    telescope = np.zeros_like(turn)
    np.divide(1, 1 - circle[place] ** 2, out=telescope, where=2 * place % steps != 0)
    return _Oscillators(omega, turn, start, end, place, circle, line, side, telescope)


def check_bank_work(size: int, values: int) -> None:
    """Refuse to step so many oscillators through so many samples."""
    if size * values > MAX_BANK_STEPS:
        raise BankTooLargeError(
            f"{size:,} oscillators × {values:,} samples pass the limit of "
            f"{MAX_BANK_STEPS:.0e} steps; leave out the shortest periods or shorten the record"
        )


class SeriesBank:
    """The bank under one series. Arrays have a row for ẏ and one for ωy, in m/s.

    They are over the whole window, in which the oscillators ring on after the record.
    """

    def __init__(self, series: FloatArray, dt: float, size: int, steps: int) -> None:
        self._bank = bank = _oscillators(size, steps, dt)
        self._dt = dt
        self._scale = scale = binary_scale(series)
        self._series = series = series / scale
        self._walked = np.empty((2, 0))
        self.lines = min(size, steps // 2 + 1)
        """How many oscillators are no images."""
        last, squares = _last_and_squares(series, bank)
        ringing = steps - series.size
        turned = bank.circle[bank.place * ringing % steps]
        self._ringing, mean = _free_vibration(last, bank.omega * (ringing * dt), turned)
        self.mean_squares: FloatArray = (squares + ringing * mean) * (scale / steps) * scale

    def peaks(self, exact: int) -> tuple[FloatArray, FloatArray]:
        """A lower and an upper bound, which are equal for the first ``exact`` oscillators.

        Those are stepped, and must take in all the lines. An image is ρ·z + i·δ·(a − a[0]·rⁿ), or
        the conjugate of that, where z is its line's, ρ = g/g_line and δ = ±s − ρ·s_line. So its
        peaks lie within those of the second term from ρ times the line's.
        """
        bank, series, done = self._bank, self._series, self._walked.shape[1]
        if exact > done:
            self._walked = np.hstack([self._walked, self._walk(slice(done, exact))])
        walked = self._walked[:, :exact]
        end, line = bank.end[exact:], bank.line[exact:]
        ratio = end.real / bank.end.real[line]
        delta = np.abs(bank.side[exact:] * end.imag - ratio * bank.end.imag[line])
        first, largest = abs(series[0]), np.abs(series).max()
        scaled, slack = np.abs(ratio) * walked[:, line], np.outer([first, largest + first], delta)
        lower = scaled - slack
        # Where the line's peak is that of its ringing, the image's own ringing is the bound.
        lower *= (walked > self._ringing[:, :exact])[:, line]
        lower[1] = np.maximum(lower[1], delta * (largest - first) - scaled[1])
        bounds = (np.hstack([walked, bound]) for bound in (lower, scaled + slack))
        low, high = (np.maximum(bound, self._ringing) * self._scale for bound in bounds)
        return low, high

    def _walk(self, some: slice) -> FloatArray:
        """The peaks of some oscillators. Those of their ringing rule out much of the record."""
        bank, series, ringing = self._bank, self._series, self._ringing[:, some]
        if active_backend() == "numba":
            from yure.kernels.damping.undamped_bank_numba import walk

            return walk(series, self._dt, bank.circle.size, some.start, ringing)
        turn, from_start, from_end = bank.turn[some], bank.start[some], bank.end[some]
        state, peaks = np.zeros_like(turn), ringing.T.flatten()
        for start, end in pairwise(series.tolist()):
            state *= turn
            state += from_start * start + from_end * end
            np.maximum(peaks, np.abs(state.view(np.float64)), out=peaks)
        return peaks.reshape(-1, 2).T


def _free_vibration(
    start: ComplexArray, angle: FloatArray, turn: ComplexArray
) -> tuple[FloatArray, FloatArray]:
    """The peaks and mean squares of both parts of start·e^{iφ}, as φ goes from 0 to ``angle``.

    ``angle`` rises along the oscillators, and ``turn`` is e^{i·angle}.
    """
    power, end = start.real**2 + start.imag**2, start * turn
    peaks = np.tile(np.sqrt(power), (2, 1))
    few = slice(np.searchsorted(angle, np.pi))  # the others pass a crest, wherever they start
    for row, quarter in enumerate((1, -1j)):
        first, last = quarter * start[few], quarter * end[few]
        reaches_crest = np.mod(-np.angle(first), np.pi) <= angle[few]
        at_an_end = np.maximum(np.abs(first.real), np.abs(last.real))
        peaks[row, few] = np.where(reaches_crest, peaks[row, few], at_an_end)
    sinc = np.divide(turn.imag, angle, out=np.ones_like(angle), where=angle > 0)
    ripple = (start * end).real * sinc
    return peaks, np.maximum([power + ripple, power - ripple], 0) / 2


def _last_and_squares(series: FloatArray, bank: _Oscillators) -> tuple[ComplexArray, FloatArray]:
    """The last z, and Σẏ² and Σ(ωy)² over the samples, from the record's autocorrelation.

    With p = z − i·s·a and w = p − g·a/2, a step is w ← r·(w + g·a). It adds 2g·a·Re p to |w|²,
    which every later sample keeps, and takes w² to r²·(w² + 2g·a·p), whose sum telescopes. Summed
    over the steps, a·p is a Fourier series in the lag.
    """
    count, steps, first = series.size, bank.circle.size, series[0]
    weighted = np.stack([series, series * (count - 0.5 - np.arange(count))])
    transforms = padded_transform(weighted, fast_length(2 * count))
    lags = np.fft.irfft(transforms * transforms[0].conj())[:, :count]
    lags[:, 0] /= 2
    sums = padded_transform(np.vstack([lags, weighted]), steps).take(bank.line, axis=1)
    sums.imag *= -bank.side
    g, s, origin = 2 * bank.end.real, bank.end.imag, -first * bank.end
    plain, kept = g * sums[:2] + origin * sums[2:]
    energy = series @ series

    turned = bank.circle[bank.place * (count - 1) % steps]
    ahead = turned * (g * sums[2].conj() + origin)  # w + g·a at the last sample
    last = ahead - bank.end.conj() * series[-1]
    rise = 2 * g * plain
    square = (bank.turn**2 * (rise - ahead**2) + origin**2) * bank.telescope
    steady = np.flatnonzero(bank.telescope == 0)
    square[steady] = count * origin[steady] ** 2 + 2 * (g * kept)[steady] - rise[steady] / 2
    common = g * g * (energy / 4)
    real_square = square.real + rise.real / 2 - common
    modulus = count * (origin.real**2 + origin.imag**2) + 2 * g * kept.real - common
    of_pseudo = (modulus - real_square) / 2 + s * (2 * plain.imag + s * energy)
    return last, np.maximum([(modulus + real_square) / 2, of_pseudo], 0)
