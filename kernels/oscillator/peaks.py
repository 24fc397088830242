"""Peak responses in SI units, on either backend, with the options that spectra share."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, Protocol, get_args

import numpy as np

from yure.kernels.arrays import ComplexArray, FloatArray, IntArray
from yure.kernels.backend import backend_loops
from yure.kernels.oscillator.bank import DIRECTIONS, Grid, OscillatorBank, Peaks, oscillator_bank
from yure.kernels.oscillator.step import free_vibration_peak
from yure.kernels.signal.filters import cached_while_short

Interpolation = Literal["linear", "sinc", "band-limited"]

MAX_UPSAMPLING = 10
"""Past this, the sub-steps of band-limited interpolation are themselves cut linearly."""

_OSCILLATORS_AT_ONCE = 4096
_SMALLEST = np.finfo(np.float64).smallest_normal
_SOURCES = np.array([0, 1, 2, 0, 0])
"""Which of the three peaks gives Sd, Sv, Sa, PSV and PSA."""


class Loops(Protocol):
    """The time-stepping loops, which each backend's module provides."""

    def histories(self, series: FloatArray, bank: OscillatorBank) -> FloatArray: ...

    def peaks(self, series: FloatArray, bank: OscillatorBank, rotate: bool) -> Peaks: ...

    def absolute_velocity_peaks(
        self, series: FloatArray, ground_velocity: FloatArray, bank: OscillatorBank
    ) -> FloatArray: ...

    def filtered_motion(
        self, pair: FloatArray, numerator: FloatArray, denominator: FloatArray
    ) -> FloatArray: ...


def active_loops() -> Loops:
    """The loops of the active backend."""
    loops: Loops = backend_loops("oscillator")
    return loops


def binary_scale(series: FloatArray) -> FloatArray:
    """For each row, the power of two at or just below its peak.

    Dividing by it is exact, and keeps squares clear of overflow and underflow.
    """
    peak = np.maximum(series.max(axis=-1, initial=_SMALLEST), -series.min(axis=-1))
    return np.asarray(np.ldexp(0.5, np.frexp(peak)[1]))


def solve_peaks(
    series: FloatArray,
    grid: Grid,
    *,
    rotate: bool,
    interpolation: Interpolation,
    free_vibration: bool,
) -> tuple[FloatArray, FloatArray]:
    """The spectra of each row of ``series`` and, with ``rotate``, RotD of its first two rows.

    The first has Sd, Sv, Sa, PSV and PSA, with axes (5, series, oscillator); the second has RotD0,
    RotD50 and RotD100, with axes (3, oscillator).
    """
    if interpolation not in get_args(Interpolation):
        raise ValueError(
            f"interpolation is 'linear', 'sinc' or 'band-limited', not {interpolation!r}"
        )
    loops = active_loops()
    scale = binary_scale(series)[:, None]
    if rotate:
        scale[:2] = max(scale[0, 0], scale[1, 0])
    spectra = np.empty((5, len(series), len(grid.bank)))
    rotd = np.empty((3, len(grid.bank) if rotate else 0))
    for place, samples, bank in _pieces(series * (1 / scale), grid, interpolation):
        peaks = loops.peaks(samples, bank, rotate)
        if free_vibration:
            _add_free_vibration(peaks, bank)
        spectra[:, :, place] = peaks.response.take(_SOURCES, axis=0) * bank.to_si.T[:, None]
        if rotate:
            peaks.rotated.sort()
            ranked = peaks.rotated.T
            rotd[:, place] = ranked[0], (ranked[89] + ranked[90]) / 2, ranked[-1]
            rotd[:, place] *= bank.to_si[:, -1]
    spectra *= scale
    return spectra, rotd * scale[0] if rotate else rotd


def _pieces(
    series: FloatArray, grid: Grid, interpolation: Interpolation
) -> Iterator[tuple[slice | IntArray, FloatArray, OscillatorBank]]:
    """Parts of the bank, each with its place in the whole and the samples that drive it."""
    bank = grid.bank
    if interpolation == "linear":
        for first in range(0, len(bank), _OSCILLATORS_AT_ONCE):
            part = slice(first, first + _OSCILLATORS_AT_ONCE)
            yield part, series, bank if len(bank) <= _OSCILLATORS_AT_ONCE else bank[part]
        return
    if interpolation == "sinc":
        factors = np.minimum(bank.substeps, MAX_UPSAMPLING)
    else:
        # Even a long period's relative velocity follows the ground's highest frequencies.
        factors = np.where(bank.period < 8 * grid.dt, 16, 8)
    for factor, samples in _upsampled(series, np.unique(factors).tolist()):
        members = np.flatnonzero(factors == factor)
        for first in range(0, members.size, _OSCILLATORS_AT_ONCE):
            place = members[first : first + _OSCILLATORS_AT_ONCE]
            periods, damping = bank.period[place].tobytes(), bank.damping[place].tobytes()
            yield place, samples, _finer_bank(grid.dt / factor, periods, damping)


@lru_cache(maxsize=32)
def _finer_bank(dt: float, periods: bytes, damping: bytes) -> OscillatorBank:
    return oscillator_bank(dt, np.frombuffer(periods), np.frombuffer(damping))


def _upsampled(series: FloatArray, factors: list[int]) -> Iterator[tuple[int, FloatArray]]:
    """Band-limited interpolation at each of rising multiples of the rate, up to the last sample."""
    length = series.shape[1]
    # The zeros keep the record's end from wrapping round to its start.
    padded = 1 << (length + 1024).bit_length()
    transform = np.fft.rfft(series, padded)
    known: dict[float, FloatArray] = {}
    for factor in factors:
        result = np.empty((len(series), (length - 1) * factor + 1))
        result[:, ::factor] = series
        for phase in range(1, factor):
            share, between = phase / factor, result[:, phase::factor]
            if share in known:
                between[:] = known[share]
                continue
            between[:] = np.fft.irfft(transform * _advance(padded, share))[:, : length - 1]
            # A multiple of this rate looks at the same places between the samples.
            if 2 * factor <= factors[-1]:
                known[share] = between
        yield factor, result


@cached_while_short
def _advance(length: int, share: float) -> ComplexArray:
    """What moves a series earlier by a share of a step, at an FFT's lines."""
    return np.asarray(np.exp(2j * np.pi * share * np.fft.rfftfreq(length)), dtype=np.complex128)


def _add_free_vibration(peaks: Peaks, bank: OscillatorBank) -> None:
    """Raise the peaks to cover all time after the last sample, with the ground at rest."""
    derivatives = list(peaks.final)
    for _ in range(2):
        derivatives.append(-(bank.omega**2) * derivatives[-2] - bank.viscosity * derivatives[-1])
    for peak, value, rate in zip(peaks.response, derivatives, derivatives[1:], strict=False):
        later = free_vibration_peak(value, rate, bank.omega, bank.damping)
        np.maximum(peak, later, out=peak, where=~bank.rigid)
    if peaks.rotated.size:
        cosine, sine = DIRECTIONS
        value, rate = (x[:, None] * cosine + y[:, None] * sine for x, y in peaks.final[:, :2])
        later = free_vibration_peak(value, rate, bank.omega[:, None], bank.damping[:, None])
        np.maximum(peaks.rotated, later, out=peaks.rotated, where=~bank.rigid[:, None])
