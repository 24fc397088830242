"""The bilinear oscillator's Numba loops, with oscillators in the vector lanes."""

from typing import Any

import numpy as np

from yure.kernels.arrays import FloatArray, IntArray
from yure.kernels.elastoplastic.elastic_stretch import (
    FOUND_ROWS,
    HIGH,
    LOW,
    MOST_AT_ONCE,
    STRETCH,
    Stride,
    cross,
    stride_for,
    stride_forms,
    survey,
    sweep,
)
from yure.kernels.elastoplastic.step import LIMIT, RULE_ROWS, SHIFT, STATE_ROWS, Keep, V, Y, advance
from yure.kernels.jit import compiled
from yure.kernels.lanes import aligned, jitable

# A block lies in one flat array at constant offsets, which lets the compiler prove that its rows
# do not overlap. It is padded to whole vectors, so that every oscillator meets the same
# instructions and its result does not depend on its neighbours.
_BLOCK = 144
_VECTOR = 8
_PASS = 4
_MOST_CROSSED = 32
"""With more sub-steps a stride spans periods, and its bound seldom holds."""

# Free vibration decays into subnormal numbers, which are slow; it is stopped well above them.
_AT_REST = 1e-100
_REST_INTERVAL = 64

_FLAGS = {"contract", "nnan", "nsz"}
_inlined = compiled(forceinline=True, fastmath=_FLAGS, no_cpython_wrapper=True)
_advance = _inlined(advance)


@_inlined
def _load(b: FloatArray, j: int) -> tuple[Any, Any]:
    """One oscillator's state and rule."""
    n, k = _BLOCK, STATE_ROWS * _BLOCK + j
    state = b[j], b[j + n], b[j + 2 * n], b[j + 3 * n], b[j + 4 * n], b[j + 5 * n], b[j + 6 * n]
    rule = (
        b[k], b[k + n], b[k + 2 * n], b[k + 3 * n], b[k + 4 * n], b[k + 5 * n], b[k + 6 * n],
        b[k + 7 * n], b[k + 8 * n], b[k + 9 * n], b[k + 10 * n], b[k + 11 * n], b[k + 12 * n],
    )  # fmt: skip
    return state, rule


@_inlined
def _store(b: FloatArray, j: int, state: Any, sums: Any) -> None:
    n = _BLOCK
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
def _run_passes(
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
                if abs(block[Y * _BLOCK + j]) + abs(block[V * _BLOCK + j]) < _AT_REST:
                    block[Y * _BLOCK + j] = block[V * _BLOCK + j] = 0.0
    return total


@compiled(fastmath=_FLAGS)
def _run_steps(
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
                    history[sample, row, j] = block[row * _BLOCK + j]


@compiled()
def _step_some(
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
    lanes = slots.size + -slots.size % _VECTOR
    for j in range(lanes):
        source = min(j, slots.size - 1)
        for row in range(STATE_ROWS):
            block[row * _BLOCK + j] = state[row, slots[source]]
        for row in range(RULE_ROWS):
            block[(STATE_ROWS + row) * _BLOCK + j] = rule[row, chosen[source]]
    taken = _run_passes(block, lanes, series, substeps, step, True)
    if taken < (series.size - 1) * substeps:
        _run_steps(block, lanes, series, substeps, step, taken, np.empty((series.size, 0, 0)))
    for j, slot in enumerate(slots):
        for row in range(STATE_ROWS):
            state[row, slot] = block[row * _BLOCK + j]


@jitable
def _copy(source: FloatArray, target: FloatArray) -> None:
    """Quicker to compile than assigning a slice, and to run."""
    for k in range(source.size):
        target[k] = source[k]


@compiled()
def _run_stretches(
    given: FloatArray,
    rule: FloatArray,
    rows: FloatArray,
    family: IntArray,
    order: IntArray,
    series: FloatArray,
    substeps: int,
    step: float,
    block: FloatArray,
    stride: Stride,
) -> None:
    """Take sub-steps only in the stretches where an oscillator may yield, or pass its peak.

    From rest, a spring moves just as a stronger one does until it yields. So the strongest of a
    family stands for the others, each of which gets a slot of its own once a bound reaches its
    yield line. ``order`` runs through the families, from the weakest to the strongest of each.
    """
    total, slots = order.size, order.size + -order.size % _VECTOR
    state = aligned(STATE_ROWS * slots).reshape(STATE_ROWS, slots)
    found = aligned(FOUND_ROWS * slots).reshape(FOUND_ROWS, slots)
    forms = aligned(slots * rows.shape[1]).reshape(-1, rows.shape[1], _VECTOR)
    spare = aligned(STRETCH * _VECTOR).reshape(2, -1)
    # For each slot: whose it is, as a place in the order, and the first that it also stands for.
    owner, waiting, left = np.empty((3, total), np.int64)
    alike, active, weakest = not given.any(), 0, 0
    for k, who in enumerate(order):
        if not (alike and k + 1 < total and family[order[k + 1]] == family[who]):
            owner[active], waiting[active] = k, weakest
            _copy(given[:, who], state[:, active])
            _copy(rows[family[who]], forms[active // _VECTOR, :, active % _VECTOR])
            active, weakest = active + 1, k + 1

    shared = survey(series, stride)
    for number in range(-(-(series.size - 1) // STRETCH)):
        part, whole = series[number * STRETCH :][: STRETCH + 1], number < len(shared)
        if whole:
            sweep(state, active, forms, part, shared[number], stride, found, spare)
        count = n = 0
        while n < active:
            who = order[owner[n]]
            reach = max(found[HIGH, n], found[LOW, n]) if whole else np.inf
            while waiting[n] < owner[n] and reach > rule[LIMIT, order[waiting[n]]]:
                owner[active] = waiting[active] = waiting[n]
                _copy(state[:, n], state[:, active])
                _copy(found[:, n], found[:, active])
                _copy(rows[family[who]], forms[active // _VECTOR, :, active % _VECTOR])
                active, waiting[n] = active + 1, waiting[n] + 1
            if not (whole and cross(state, n, rule[LIMIT, who], rule[SHIFT, who], found)):
                left[count], count = n, count + 1
            n += 1
        for start in range(0, count, _BLOCK):
            some = left[start : min(start + _BLOCK, count)]
            _step_some(state, some, rule, order[owner[some]], part, substeps, step, block)
        for n in range(active):
            if abs(state[Y, n]) + abs(state[V, n]) < _AT_REST:
                state[Y, n] = state[V, n] = 0.0
    for n in range(active):
        for k in range(waiting[n], owner[n] + 1):
            _copy(state[:, n], given[:, order[k]])


def integrate(
    start: FloatArray,
    rule: FloatArray,
    acceleration: FloatArray,
    substeps: int,
    step: float,
    keep: Keep,
) -> FloatArray:
    """The same as ``elastoplastic_step.integrate``."""
    block = aligned((STATE_ROWS + RULE_ROWS) * _BLOCK)
    if keep == "energies" and substeps <= _MOST_CROSSED:
        states = []
        for first in range(0, rule.shape[1], MOST_AT_ONCE):
            state, rules = (each[:, first : first + MOST_AT_ONCE].copy() for each in (start, rule))
            family, forms = stride_forms(rules, substeps)
            how = acceleration, substeps, step, block, stride_for(substeps)
            _run_stretches(state, rules, forms, family, np.lexsort((rules[LIMIT], family)), *how)
            states.append(state)
        return np.hstack(states)
    rows, columns = block.reshape(-1, _BLOCK), np.vstack([start, rule])
    histories, parts = keep == "histories", []
    for first in range(0, rule.shape[1], _BLOCK):
        count = min(_BLOCK, rule.shape[1] - first)
        rows[:, :count], rows[:, count:] = columns[:, first : first + count], 0
        history = np.empty((acceleration.size, STATE_ROWS if histories else 0, count))
        history[0] = rows[: history.shape[1], :count]
        given = block, count + -count % _VECTOR, acceleration, substeps, step
        taken = 0 if histories else _run_passes(*given, keep == "energies")
        _run_steps(*given, taken, history)
        parts.append(np.moveaxis(history, 0, -1) if histories else rows[:STATE_ROWS, :count].copy())
    return np.concatenate(parts, axis=1)
