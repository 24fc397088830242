"""Crossing a stretch of a record in strides, for the oscillators that stay elastic in it.

While the spring is elastic, the state after each sub-step of a stride is linear in x: y and ẏ at
the stride's start, and its samples. So the sub-steps' sums are quadratic forms in x, and a stretch
needs only the sums of x's products, most of which are the same for every oscillator. And y at a
sub-step departs from the straight line across the stride by a linear form in x, which bounds it.
Where that bound reaches neither the yield line nor the peak so far, the sub-steps would have given
just what is given here.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from yure.kernels.arrays import FloatArray, IntArray
from yure.kernels.elastoplastic.step import LIMIT, PEAK, STATE_ROWS, Q, V, Y
from yure.kernels.jit import compiled
from yure.kernels.lanes import (
    WIDTH,
    Lanes,
    above,
    fma,
    inlined,
    jitable,
    larger,
    larger_size,
    load,
    pick_above,
    spread,
    store,
    where_above,
)

STRETCH = 64
"""In samples: a whole number of strides."""
MOST_AT_ONCE = 512
"""The oscillators whose forms stay in the processor's cache."""
Stride = tuple[int, ...]
"""As many entries as a stride has samples, so that each length is compiled and unrolled."""

HIGH, LOW, SAMPLED, FOUND_ROWS = 2, 3, 6, 7
_SUPPLIED, _VISCOUS = 4, 5
OWN_LIMIT, OWN_SHIFT = STATE_ROWS, STATE_ROWS + 1
"""Rows that follow the state's, for `cross`."""
AT_REST = 1e-100
"""Free vibration decays into subnormal numbers, which are slow; it is stopped well above them."""
_ABOVE_ZERO = 1e-300
_LOOK_ON = 8
"""The stretches after the strongest shaking in which the peak is first looked for."""


def stride_for(substeps: int) -> Stride:
    """A fifth of the period at most, but for the stiffest oscillators: the bound is then close."""
    return (0,) * (4 if substeps <= 4 else 2)


class Forms(NamedTuple):
    """Strength has no part in the forms. Oscillators that differ in nothing else are a family."""

    family: IntArray
    """Of each oscillator."""
    rows: FloatArray
    """For each family: the stride's step for y and for ẏ, the bound's three factors, and then the
    two sums' weights for each product of x's entries."""


def stride_forms(rule: FloatArray, substeps: int) -> Forms:
    """Kept, since every record meets the same oscillators."""
    return _forms(rule[:LIMIT].tobytes(), substeps)


@lru_cache(maxsize=32)
def _forms(elastic: bytes, substeps: int) -> Forms:
    every = np.frombuffer(elastic).reshape(2, 4, -1).transpose(2, 0, 1)
    step, family = np.unique(every, axis=0, return_inverse=True)
    samples = len(stride_for(substeps))
    size, steps = samples + 3, samples * substeps
    ground = np.zeros((steps + 1, size))
    at = np.arange(steps + 1)[:, None] / substeps
    ground[:, 2:] = np.maximum(1 - np.abs(at - np.arange(samples + 1)), 0)
    states = [np.broadcast_to(np.eye(2, size), (len(step), 2, size))]
    for k in range(steps):
        states.append(step[..., :2] @ states[-1] + step[..., 2:] @ ground[k : k + 2])
    y, v = np.transpose(states, (2, 1, 0, 3))  # (oscillator, sub-step, entry of x)

    share = np.linspace(0, 1, steps + 1)[:, None]
    away = np.abs(y - (1 - share) * y[:, :1] - share * y[:, -1:])
    bound = np.column_stack([away[..., :2].max(axis=1), away[..., 2:].sum(axis=2).max(axis=1)])
    supplied = ground[1:].T @ v[:, 1:] - np.diff(ground, axis=0).T @ np.diff(v, axis=1) / 12
    sums = np.stack([supplied, v[:, 1:].mT @ v[:, 1:]], axis=-1)
    i, j = np.triu_indices(size)
    weights = sums[:, i, j] + (i != j)[:, None] * sums[:, j, i]
    rows = np.hstack([y[:, -1], v[:, -1], bound, weights.reshape(len(step), -1)])
    return Forms(family.ravel(), np.ascontiguousarray(rows))


@jitable
def _weighed(
    forms: FloatArray, at: int, product: Lanes, sums: tuple[Lanes, Lanes]
) -> tuple[Lanes, Lanes]:
    return fma(load(forms, at), product, sums[0]), fma(load(forms, at + WIDTH), product, sums[1])


@compiled()
def survey(series: FloatArray, stride: Stride) -> FloatArray:
    """For each whole stretch, the sums of its strides' products, and last its largest |a|."""
    samples = len(stride)
    shared = np.zeros(((series.size - 1) // STRETCH, (samples + 1) * (samples + 2) // 2 + 1))
    for number, row in enumerate(shared):
        part, pair = series[number * STRETCH :], 0
        for i in range(samples + 1):
            for j in range(i, samples + 1):
                even = odd = 0.0
                for b in range(0, STRETCH, 2 * samples):
                    even += part[b + i] * part[b + j]
                    odd += part[b + samples + i] * part[b + samples + j]
                row[pair], pair = even + odd, pair + 1
        even = odd = abs(part[STRETCH])
        for n in range(0, STRETCH, 2):
            even, odd = max(even, abs(part[n])), max(odd, abs(part[n + 1]))
        row[pair] = max(even, odd)
    return shared


@jitable
def sweep(
    start: FloatArray,
    active: int,
    forms: FloatArray,
    series: FloatArray,
    shared: FloatArray,
    stride: Stride,
    found: FloatArray,
    spare: FloatArray,
) -> None:
    """Take the first ``active`` oscillators over a stretch as if they were elastic.

    ``forms`` has axes (vector, row, lane). The rows of ``found`` are the last y and ẏ, bounds on y
    and −y, what the two sums gain, and the largest |y| at the strides' ends.
    """
    samples, count = len(stride), start.shape[1]
    size, strides, zero = samples + 3, STRETCH // samples, spread(0.0)
    pairs = (samples + 1) * (samples + 2) // 2
    largest, ys, vs = shared[pairs], spare[0], spare[1]
    for at in range(0, active, WIDTH):
        of_y = at * forms.shape[1]
        of_v, bound = of_y + size * WIDTH, of_y + 2 * size * WIDTH
        y, v = load(start, Y * count + at), load(start, V * count + at)
        high, low, fast, yy, yv, vv = y, -y, zero, zero, zero, zero
        for b in range(strides):
            store(ys, b * WIDTH, y)
            store(vs, b * WIDTH, v)
            yy, yv, vv, fast = fma(y, y, yy), fma(y, v, yv), fma(v, v, vv), larger_size(fast, v)
            to_y = to_v = zero
            for k in range(samples + 1):
                a = series[b * samples + k]
                to_y = fma(load(forms, of_y + (2 + k) * WIDTH), a, to_y)
                to_v = fma(load(forms, of_v + (2 + k) * WIDTH), a, to_v)
            y, v = (
                fma(load(forms, of_y), y, fma(load(forms, of_y + WIDTH), v, to_y)),
                fma(load(forms, of_v), y, fma(load(forms, of_v + WIDTH), v, to_v)),
            )
            high, low = larger(high, y), larger(low, -y)
        sampled = larger(high, low)
        slack = load(forms, bound) * sampled + load(forms, bound + WIDTH) * fast
        slack = fma(load(forms, bound + 2 * WIDTH), largest, slack)

        pair = 2 * WIDTH
        with_y = bound + 3 * WIDTH
        with_v, alone = with_y + size * pair, with_y + (2 * size - 1) * pair
        sums = _weighed(forms, with_y + pair, yv, _weighed(forms, with_y, yy, (zero, zero)))
        others = _weighed(forms, with_v, vv, (zero, zero))
        for k in range(samples + 1):
            ya = va = zero
            for b in range(strides):
                a = series[b * samples + k]
                ya, va = fma(load(ys, b * WIDTH), a, ya), fma(load(vs, b * WIDTH), a, va)
            sums = _weighed(forms, with_y + (2 + k) * pair, ya, sums)
            others = _weighed(forms, with_v + (1 + k) * pair, va, others)
        ground = zero, zero
        for k in range(pairs):
            ground = _weighed(forms, alone + k * pair, spread(shared[k]), ground)
        gains = sums[0] + others[0] + ground[0], sums[1] + others[1] + ground[1]
        rows = y, v, high + slack, low + slack, gains[0], gains[1], sampled
        for row in range(FOUND_ROWS):
            store(found, row * count + at, rows[row])


@inlined
def cross(state: FloatArray, at: int, found: FloatArray) -> int:
    """Carry over the stretch those of eight that provably stay elastic and below their peak.

    Returns a bit for each one that is carried.
    """
    row = state.shape[1]
    high, low = load(found, HIGH * row + at), load(found, LOW * row + at)
    q = load(state, Q * row + at)
    centre = load(state, OWN_SHIFT * row + at) * q
    past = larger(
        larger(high - centre, low + centre) - load(state, OWN_LIMIT * row + at),
        larger(high + q, low - q) - load(state, PEAK * row + at),
    )
    y, v = load(found, Y * row + at), load(found, V * row + at)
    size = abs(y) + abs(v)
    after = (
        where_above(size, AT_REST, y),
        where_above(size, AT_REST, v),
        load(state, _SUPPLIED * row + at) + load(found, _SUPPLIED * row + at),
        load(state, _VISCOUS * row + at) + load(found, _VISCOUS * row + at),
    )
    for k, name in enumerate((Y, V, _SUPPLIED, _VISCOUS)):
        place = name * row + at
        store(state, place, pick_above(_ABOVE_ZERO, past, after[k], load(state, place)))
    return int(above(_ABOVE_ZERO, past))


@jitable
def foresee_peaks(
    state: FloatArray, active: int, forms: FloatArray, series: FloatArray, shared: FloatArray,
    stride: Stride, found: FloatArray, spare: FloatArray,
) -> None:  # fmt: skip
    """Give oscillators at rest a peak that they are sure to pass, so that no lesser one is sought.

    A spring either yields, and passes its yield displacement, or has the elastic peak.
    """
    row, strongest = state.shape[1], 0
    for number in range(len(shared)):
        if shared[number, -1] > shared[strongest, -1]:
            strongest = number
    for number in range(min(strongest + _LOOK_ON, len(shared))):
        sweep(
            state, active, forms, series[number * STRETCH :], shared[number], stride, found, spare
        )
        for at in range(0, active, WIDTH):
            store(state, Y * row + at, load(found, Y * row + at))
            store(state, V * row + at, load(found, V * row + at))
            sampled = (1 - 1e-9) * load(found, SAMPLED * row + at)
            store(state, PEAK * row + at, larger(load(state, PEAK * row + at), sampled))
    for n in range(active):
        state[Y, n] = state[V, n] = 0.0
        state[PEAK, n] = min(state[PEAK, n], state[OWN_LIMIT, n])
