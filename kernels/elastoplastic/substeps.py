"""The Numba loops that take every sub-step, with oscillators in the vector lanes."""

from typing import Any

import numpy as np

from yure.kernels.arrays import FloatArray, IntArray
from yure.kernels.elastoplastic.elastic_stretch import (
    AT_REST,
)
from yure.kernels.elastoplastic.step import (
    RULE_ROWS,
    STATE_ROWS,
    V,
    Y,
    advance,
)
from yure.kernels.jit import compiled
from yure.kernels.lanes import WIDTH

# A block lies in one flat array at constant offsets, which lets the compiler prove that its rows
# do not overlap. It is padded to whole vectors, so that every oscillator meets the same
# instructions and its result does not depend on its neighbours.
BLOCK = 144
_PASS = 4
_REST_INTERVAL = 64

_FLAGS = {"contract", "nnan", "nsz"}
_inlined = compiled(forceinline=True, fastmath=_FLAGS, no_cpython_wrapper=True)
_advance = _inlined(advance)


@_inlined
def _load(b: FloatArray, j: int) -> tuple[Any, Any]:
    """One oscillator's state and rule."""
    n, k = BLOCK, STATE_ROWS * BLOCK + j
    state = b[j], b[j + n], b[j + 2 * n], b[j + 3 * n], b[j + 4 * n], b[j + 5 * n], b[j + 6 * n]
    rule = (
        b[k], b[k + n], b[k + 2 * n], b[k + 3 * n], b[k + 4 * n], b[k + 5 * n], b[k + 6 * n],
        b[k + 7 * n], b[k + 8 * n], b[k + 9 * n], b[k + 10 * n], b[k + 11 * n], b[k + 12 * n],
    )  # fmt: skip
    return state, rule


@_inlined
def _store(b: FloatArray, j: int, state: Any, sums: Any) -> None:
    n = BLOCK
    b[j], b[j + n], b[j + 2 * n], b[j + 3 * n] = state[:4]
    if sums:
        b[j + 4 * n], b[j + 5 * n], b[j + 6 * n] = state[4:]


@_inlined
def _ground(series: FloatArray, substeps: int, steps: int) -> float:
    """The acceleration after so many steps, one or more."""
    # The half keeps the product's rounding from moving the step into another sample.
    n = int((steps - 0.5) * (1 / substeps))
    share = (steps - n * substeps) * (1 / substeps)
    return float(series[n] + share * (series[n + 1] - series[n]))


@_inlined
def _four_steps(block: FloatArray, j: int, a: Any, step: float) -> Any:
    state, rule = _load(block, j)
    state = _advance(state, rule, a[0], a[1], step)
    state = _advance(state, rule, a[1], a[2], step)
    state = _advance(state, rule, a[2], a[3], step)
    return _advance(state, rule, a[3], a[4], step)


@compiled(fastmath=_FLAGS)
def run_passes(
    block: FloatArray, lanes: int, series: FloatArray, substeps: int, step: float, sums: bool
) -> int:
    """Take the steps four at a time, and return how many were taken."""
    total = (series.size - 1) * substeps // _PASS * _PASS
    latest = series[0]
    for m in range(0, total, _PASS):
        a = (
            latest,
            _ground(series, substeps, m + 1),
            _ground(series, substeps, m + 2),
            _ground(series, substeps, m + 3),
            _ground(series, substeps, m + 4),
        )
        latest = a[4]
        # Two loops, so that the compiler drops the arithmetic of the sums from the second.
        if sums:
            for j in range(lanes):
                _store(block, j, _four_steps(block, j, a, step), np.True_)
        else:
            for j in range(lanes):
                _store(block, j, _four_steps(block, j, a, step), np.False_)
        if m % _REST_INTERVAL == 0:
            for j in range(lanes):
                if abs(block[Y * BLOCK + j]) + abs(block[V * BLOCK + j]) < AT_REST:
                    block[Y * BLOCK + j] = block[V * BLOCK + j] = 0.0
    return total


@compiled(fastmath=_FLAGS)
def run_steps(
    block: FloatArray,
    lanes: int,
    series: FloatArray,
    substeps: int,
    step: float,
    taken: int,
    history: FloatArray,
) -> None:
    """Take the remaining steps one at a time. ``history`` has axes (time, row, oscillator)."""
    a1 = _ground(series, substeps, taken) if taken else series[0]
    for m in range(taken, (series.size - 1) * substeps):
        a0, a1 = a1, _ground(series, substeps, m + 1)
        for j in range(lanes):
            state, rule = _load(block, j)
            _store(block, j, _advance(state, rule, a0, a1, step), np.True_)
        sample = (m + 1) // substeps
        if sample * substeps == m + 1:
            for row in range(history.shape[1]):
                for j in range(history.shape[2]):
                    history[sample, row, j] = block[row * BLOCK + j]


@compiled()
def step_some(
    state: FloatArray,
    slots: IntArray,
    rule: FloatArray,
    chosen: IntArray,
    series: FloatArray,
    substeps: int,
    step: float,
    block: FloatArray,
) -> None:
    """Take every sub-step of a stretch, for the ``chosen`` rules and their ``slots``."""
    lanes = slots.size + -slots.size % WIDTH
    for j in range(lanes):
        source = min(j, slots.size - 1)
        for row in range(STATE_ROWS):
            block[row * BLOCK + j] = state[row, slots[source]]
        for row in range(RULE_ROWS):
            block[(STATE_ROWS + row) * BLOCK + j] = rule[row, chosen[source]]
    taken = run_passes(block, lanes, series, substeps, step, True)
    if taken < (series.size - 1) * substeps:
        run_steps(block, lanes, series, substeps, step, taken, np.empty((series.size, 0, 0)))
    for j, slot in enumerate(slots):
        for row in range(STATE_ROWS):
            state[row, slot] = block[row * BLOCK + j]
