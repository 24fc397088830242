"""The damped oscillators that a superposition estimates, as weights on the bank and as filters.

Eq. 2a is linear, so the bank's impulse responses are summed first and convolved with the record
once, which gives the sum of the histories without holding them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from yure.kernels.arrays import ComplexArray, FloatArray, IntArray
from yure.kernels.backend import active_backend
from yure.kernels.damping.undamped_bank import MAX_BANK_SIZE, bank_frequencies, step_factors
from yure.kernels.signal.filters import fast_length, padded_transform


class Filter(NamedTuple):
    """One target's Σ Re(c_i·z_i) after a unit sample, at each step of the window."""

    whole: FloatArray
    ending: FloatArray
    """Where the sample ends a step and starts none."""


@dataclass(frozen=True)
class Targets:
    """Each target's n₀, damping and cut-off frequency, on a window of ``steps`` time steps."""

    oscillators: tuple[tuple[float, float, float], ...]
    dt: float
    steps: int

    @property
    def spacing(self) -> float:
        """Δω."""
        return 2 * np.pi / (self.steps * self.dt)

    @cached_property
    def bank_size(self) -> int:
        """How many undamped oscillators the highest cut-off takes in."""
        highest = max(cut for _, _, cut in self.oscillators)
        return int(min(highest / self.spacing, 1000 * MAX_BANK_SIZE)) + 1

    def filters(self) -> Iterator[Filter]:
        """Of each target in turn."""
        end = step_factors(bank_frequencies(self.bank_size, self.steps, self.dt), self.dt)[2]
        # A sample ends one step and starts the next, whose factor, turned back, is the conjugate.
        factors = np.array([2 * end.real, end])
        for c in self._coefficients():
            whole, ending = _synthesis(c * factors[:, : c.size], self.steps)
            whole[0] = ending[0]
            yield Filter(whole, ending)

    def histories(self, ground: FloatArray) -> Iterator[FloatArray]:
        """Each target's displacement under each series."""
        samples = ground.shape[-1]
        length = fast_length(2 * samples)
        transform = padded_transform(ground, length)
        for whole, ending in self.filters():
            product = transform * np.fft.rfft(whole[:samples], length)
            # The first sample ends no step.
            history = (
                np.fft.irfft(product, length)[..., :samples] - ground[..., :1] * ending[:samples]
            )
            history[..., 0] = 0
            yield history

    def weigh(self, squares: FloatArray) -> FloatArray:
        """Σ (Re c_i)²·V_i + (Im c_i)²·U_i, and the same with V for U, of three pairs of V and U.

        ``squares`` has axes (pair, V or U, i), and the result (sum, pair, target).
        """
        sums = np.empty((2, 3, len(self.oscillators)))
        if active_backend() == "numba":
            from yure.kernels.damping.squares_numba import weigh

            weigh(squares, self.spacing, *self._columns, sums)
            return sums
        for target, c in enumerate(self._coefficients()):
            taken = squares[..., : c.size]
            sums[..., target] = taken[:, 0] @ c.real**2 + (taken[:, ::-1] @ c.imag**2).T
        return sums

    @cached_property
    def _columns(self) -> tuple[FloatArray, FloatArray, IntArray]:
        """n₀, h, and how many of the bank's oscillators each target takes in."""
        natural, damping, cut = np.array(self.oscillators).T.copy()
        return natural, damping, (cut / self.spacing).astype(np.int64) + 1

    def _coefficients(self) -> Iterator[ComplexArray]:
        for natural, damping, size in zip(*self._columns, strict=True):
            omega = self.spacing * np.arange(size)
            c = self.spacing / np.pi / (natural**2 - omega**2 + 2j * damping * natural * omega)
            c[0] /= 2
            yield c


def _synthesis(amplitudes: ComplexArray, steps: int) -> FloatArray:
    """Σ Re(amplitude_i·exp(iω_i·t)) at each step; frequencies past Nyquist's fold back."""
    half = steps // 2
    lines = np.zeros((*amplitudes.shape[:-1], half + 1), dtype=np.complex128)
    for first in range(0, amplitudes.shape[-1], steps):
        rising = amplitudes[..., first : first + half + 1]
        falling = amplitudes[..., first + half + 1 : first + steps]
        lines[..., : rising.shape[-1]] += rising
        lines[..., steps - half - 1 :: -1][..., : falling.shape[-1]] += falling.conj()
    # Every line but the first and Nyquist's also stands for its mirror image.
    lines[..., 1 : steps - half] *= 0.5
    return np.fft.irfft(lines, steps, norm="forward")
