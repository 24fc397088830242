"""The peak of eq. 2a's history, from the few samples at which it can lie.

A target's filter is that of the damped oscillator itself, come round with the window, plus a small
remainder that the cut-off leaves. The oscillator takes five products a sample. The remainder is
added in stages, from the shortest lags on. What the later lags can add to any sample is at most
Σ|R|·|A| over their transform R and the record's A. A sample that trails the largest by more than
twice that is not the peak, and is dropped. One or two are left to take the whole convolution.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from yure.kernels.arrays import ComplexArray, FloatArray, IntArray
from yure.kernels.damping.kept_tables import KEPT_BYTES, kept
from yure.kernels.damping.targets import Targets
from yure.kernels.jit import compiled
from yure.kernels.lanes import WIDTH, aligned, fma, larger_size, load, spread, store
from yure.kernels.oscillator.peaks import binary_scale
from yure.kernels.signal.filters import fast_length

_STAGES = (0, 32, 512)
"""The first lag of each."""
_BAND = 64
"""The frequencies whose |R| and |A| are bounded together, by Cauchy and Schwarz's inequality."""
_BLOCK = 64
_BYTES_PER_LAG = 9
_MOST_PRODUCTS = 300
"""For each sample of the record. Past that a transform is quicker, as under a steady sine."""
_SINGLE_ROUNDING = 2.0**-25
_BAND_ROUNDING = 2e-6
"""Of the product of two norms: what their transforms in single precision may hide of a bound."""
_TOLERANCE = 3e-7
"""The share of a peak that the scatter of the remainder's rounding may come to."""
_FLOOR = 1e-100
"""A force that keeps free vibration above the subnormal numbers, which are slow."""

Singles = NDArray[np.float32]


class _Sieve(NamedTuple):
    """For up to eight targets, with time counted in steps."""

    recurrence: FloatArray
    """With axes (constant, lane): see `_follow`."""
    remainder: Singles
    """With axes (target, lag). Single precision is enough for this small part."""
    of_first: Singles
    """What the record's first sample adds to the remainder, since it ends no step. It is left
    empty for records that start at zero, as padded ones do."""
    largest_of_first: FloatArray
    size: FloatArray
    """The root of the remainder's sum of squares."""
    bands: Singles
    """The size of R, with axes (target, stage, band)."""


def sieved_peaks(rows: FloatArray, targets: Targets) -> FloatArray:
    """With axes (series, target); NaN where the sieve would be slow, or less than exact."""
    samples = rows.shape[1]
    # The records of one window share their tables. These stop short of the window's end, where
    # the remainder is large again.
    reach = max(samples, min(int(targets.steps / 1.1) + 1, 2 << samples.bit_length()))
    fits = _BYTES_PER_LAG * reach * len(targets.oscillators) <= KEPT_BYTES / 2
    sieves = (_kept_sieves if fits else _sieves)(targets, reach, not rows[:, 0].any())
    scales = binary_scale(rows)[:, None]
    scaled = rows / scales
    backward, sizes = scaled[:, ::-1].copy(), _band_sizes(scaled, reach)
    largest, norms = np.abs(scaled).max(axis=1), np.linalg.norm(scaled, axis=1)
    work, parts = aligned(samples * WIDTH), []
    for sieve in sieves:
        # Twice for the negative frequencies, and a little more for the sum's own rounding.
        margins = np.inner(sizes, sieve.bands) * 2.001
        margins += _BAND_ROUNDING * np.outer(norms, sieve.size)[..., None]
        margins[..., 0] += np.outer(np.abs(scaled[:, 0]), sieve.largest_of_first)
        found = np.zeros(margins.shape[:2])
        for row in np.flatnonzero(scaled.any(axis=1) & (samples > 1)):
            _sift(scaled[row], backward[row], *sieve[:3], margins[row], work, found[row])
        rounding = _SINGLE_ROUNDING * np.outer(largest, sieve.size + sieve.largest_of_first)
        parts.append(np.where(rounding > _TOLERANCE * found, np.nan, found))
    peaks: FloatArray = np.hstack(parts) * scales * targets.dt**2
    return peaks


def _band_sizes(series: FloatArray | Singles, reach: int) -> Singles:
    """The root of Σ|transform|² in each band. The transform is too long for any lag to wrap."""
    padded = np.zeros((len(series), fast_length(2 * reach)), np.float32)
    padded[:, : series.shape[1]] = series
    # Without a factor to scale by, NumPy would take the transform in double precision.
    parts = np.fft.rfft(padded, norm="ortho").view(np.float32)
    firsts = np.arange(0, parts.shape[-1], 2 * _BAND)
    sizes: Singles = np.sqrt(np.add.reduceat(parts * parts, firsts, axis=-1))
    return sizes


@kept
def _kept_sieves(targets: Targets, reach: int, from_zero: bool) -> tuple[_Sieve, ...]:
    return tuple(_sieves(targets, reach, from_zero))


def _sieves(targets: Targets, reach: int, from_zero: bool) -> Iterator[_Sieve]:
    filters = targets.filters()
    for first in range(0, len(targets.oscillators), WIDTH):
        natural, damping, _ = np.transpose(targets.oscillators[first : first + WIDTH])
        poles = natural * targets.dt * (-damping + 1j * np.sqrt(1 - damping**2))
        chosen = [np.array(each)[:, :reach] for each in islice(filters, WIDTH)]
        sieve = _sieve(poles, targets.steps, *np.stack(chosen, axis=1) / targets.dt**2)
        yield sieve._replace(of_first=sieve.of_first[:, :0].copy()) if from_zero else sieve


def _sieve(poles: ComplexArray, steps: int, whole: FloatArray, ending: FloatArray) -> _Sieve:
    """The remainders are what the recurrence really leaves, so no result rests on its constants."""
    count, reach = whole.shape
    turn, gain = np.exp(poles), 1 / (poles.imag * np.expm1(steps * poles))
    # The oscillator's response after a triangle of acceleration, and after its rising half.
    after = [(gain * (np.expm1(poles) / poles) ** 2 * turn**lag).imag for lag in (0, 1)]
    rising = [(gain * (np.expm1(poles) - poles) / poles**2 * turn**lag).imag for lag in (0, 1)]
    p1, p2, now = 2 * turn.real, -(np.abs(turn) ** 2), whole[:, 0]
    recurrence = np.zeros((7, WIDTH))
    recurrence[:, :count] = (
        p1, p2, now, after[0] - p1 * now, after[1] - p1 * after[0] - p2 * now,
        now - rising[0], after[0] - rising[1],
    )  # fmt: skip
    responses, tops = np.empty((2, reach + 1, WIDTH)), np.empty((reach // _BLOCK + 1) * WIDTH)
    for impulse, response in zip(np.eye(2, reach + 1), responses, strict=True):
        _follow(impulse, recurrence, response.ravel(), tops)
    remainder = whole - responses[1, 1:, :count].T
    of_first = whole - ending - responses[0, :-1, :count].T - remainder
    rounded = np.ascontiguousarray(remainder, np.float32)
    late = (rounded * (np.arange(reach) >= start) for start in _STAGES)
    bands = np.stack([_band_sizes(each, reach) for each in late], axis=1)
    return _Sieve(
        recurrence,
        rounded,
        np.ascontiguousarray(of_first, np.float32),
        np.abs(of_first).max(axis=1),
        np.linalg.norm(remainder, axis=1),
        bands,
    )


@compiled()
def _follow(series: FloatArray, recurrence: FloatArray, y: FloatArray, tops: FloatArray) -> None:
    """y[n] = p₁·y[n−1] + p₂·y[n−2] + b₀·a[n] + b₁·a[n−1] + b₂·a[n−2], and its peak in each block.

    The last two constants are what a[0] gives to y[0] and y[1]. A block starts after y[0].
    """
    p1, p2 = load(recurrence, 0), load(recurrence, WIDTH)
    b0, b1 = load(recurrence, 2 * WIDTH), load(recurrence, 3 * WIDTH)
    b2, floor = load(recurrence, 4 * WIDTH), spread(_FLOOR)
    before = load(recurrence, 5 * WIDTH) * series[0]
    latest = fma(b0, series[1], load(recurrence, 6 * WIDTH) * series[0])
    store(y, 0, before)
    store(y, WIDTH, latest)
    top = abs(latest)
    for first in range(1, series.size, _BLOCK):
        start = max(first, 2)
        a = series[start - 2 : first + _BLOCK]
        for k in range(a.size - 2):
            forced = fma(b0, a[k + 2], fma(b1, a[k + 1], fma(b2, a[k], floor)))
            before, latest = latest, fma(p1, latest, fma(p2, before, forced))
            store(y, (start + k) * WIDTH, latest)
            top = larger_size(top, latest)
        store(tops, first // _BLOCK * WIDTH, top)
        top = spread(0.0)


@compiled(fastmath={"reassoc", "contract"})
def _dot(remainder: Singles, backward: FloatArray) -> float:
    total = 0.0
    for lag in range(min(remainder.size, backward.size)):
        total += remainder[lag] * backward[lag]
    return total


@compiled()
def _sift(
    series: FloatArray,
    backward: FloatArray,
    recurrence: FloatArray,
    remainder: Singles,
    of_first: Singles,
    margins: FloatArray,
    y: FloatArray,
    found: FloatArray,
) -> None:
    """``margins`` has axes (target, stage): the most that the stages from each on can add."""
    samples = series.size
    tops = np.empty(((samples - 2) // _BLOCK + 1, WIDTH))
    _follow(series, recurrence, y, tops.ravel())
    places, values = np.empty(samples, np.int64), np.empty(samples)
    for target in range(found.size):
        least, count = tops[:, target].max() - 2 * margins[target, 0], 0
        for block in range(len(tops)):
            if tops[block, target] >= least:
                for n in range(1 + block * _BLOCK, min(1 + (block + 1) * _BLOCK, samples)):
                    value = y[n * WIDTH + target]
                    if abs(value) >= least:
                        if series[0]:
                            value += series[0] * of_first[target, n]
                        places[count], values[count], count = n, value, count + 1
        found[target] = _narrow(
            backward, remainder[target], margins[target], places, values[:count]
        )


@compiled()
def _narrow(
    backward: FloatArray,
    remainder: Singles,
    margins: FloatArray,
    places: IntArray,
    values: FloatArray,
) -> float:
    """The peak of the ``values`` at the samples ``places``, once their remainder is added."""
    samples, count, best = backward.size, values.size, 0.0
    for stage, start in enumerate(_STAGES):
        stop, margin = samples, 0.0
        if stage + 1 < len(_STAGES):
            stop, margin = _STAGES[stage + 1], margins[stage + 1]
        if count * (stop - start) > _MOST_PRODUCTS * samples:
            return np.nan
        for k in range(count):
            values[k] += _dot(remainder[start:stop], backward[samples - 1 - places[k] + start :])
        best, total, count = np.abs(values[:count]).max(), count, 0
        for k in range(total):
            if abs(values[k]) >= best - 2 * margin:
                places[count], values[count] = places[k], values[k]
                count += 1
    return best
