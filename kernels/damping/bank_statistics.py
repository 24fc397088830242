"""Peaks and mean squares of the undamped bank under one series, without its histories."""

from itertools import pairwise

import numpy as np

from yure.kernels.arrays import FloatArray
from yure.kernels.backend import active_backend
from yure.kernels.damping.bank_squares import over_the_window, window_oscillators
from yure.kernels.oscillator.peaks import binary_scale

MAX_BANK_STEPS = 10**11
"""The most oscillators × samples, over all components, that one bank may take."""


class BankTooLargeError(ValueError):
    """The bank's peaks would take too long. Its mean squares would not."""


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
        self._bank = bank = window_oscillators(size, steps, dt)
        self._dt = dt
        self._scale = scale = binary_scale(series)
        self._series = series = series / scale
        self._walked = np.empty((2, 0))
        self.lines = min(size, steps // 2 + 1)
        """How many oscillators are no images."""
        squares, self._ringing = over_the_window(series, bank)
        self.mean_squares: FloatArray = squares * (scale / steps) * scale

    def peaks(self, exact: int) -> FloatArray:
        """A lower and an upper bound, which are equal for the first ``exact`` oscillators.

        Those are stepped, and must take in all the lines. An image is ρ·z + i·δ·(a − a[0]·rⁿ), or
        the conjugate of that, where z is its line's, ρ = g/g_line and δ = ±s − ρ·s_line. So its
        peaks lie within those of the second term from ρ times the line's.
        """
        bank, series, done = self._bank, self._series, self._walked.shape[1]
        if exact > done:
            self._walked = np.hstack([self._walked, self._walk(slice(done, exact))])
        bounds = np.empty((2, 2, bank.line.size))
        bounds[..., :exact] = walked = self._walked[:, :exact]
        (lower, upper), line, delta = bounds[..., exact:], bank.line[exact:], bank.delta[exact:]
        first, largest = abs(series[0]), np.abs(series).max()
        scaled = bank.ratio[exact:] * walked.take(line, axis=1)
        slack = np.outer([first, largest + first], delta)
        np.add(scaled, slack, out=upper)
        # Where the line's peak is that of its ringing, the image's own ringing is the bound.
        within = (walked > self._ringing[:, :exact]).take(line, axis=1)
        np.multiply(scaled - slack, within, out=lower)
        lower[1] = np.maximum(lower[1], delta * (largest - first) - scaled[1])
        np.maximum(bounds, self._ringing, out=bounds)
        bounds *= self._scale
        return bounds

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
