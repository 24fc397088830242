"""The bilinear oscillator in Numba: which oscillators cross a stretch, and which take its steps."""

import numpy as np

from yure.kernels.arrays import FloatArray, IntArray
from yure.kernels.elastoplastic.elastic_stretch import (
    FOUND_ROWS,
    HIGH,
    LOW,
    MOST_AT_ONCE,
    OWN_LIMIT,
    OWN_SHIFT,
    STRETCH,
    Stride,
    cross,
    foresee_peaks,
    stride_for,
    stride_forms,
    survey,
    sweep,
)
from yure.kernels.elastoplastic.step import (
    LIMIT,
    PEAK,
    RULE_ROWS,
    SHIFT,
    STATE_ROWS,
    Keep,
)
from yure.kernels.elastoplastic.substeps import BLOCK, run_passes, run_steps, step_some
from yure.kernels.jit import compiled
from yure.kernels.lanes import WIDTH, above, aligned, first_lane, jitable, larger, load

_MOST_CROSSED = 32
"""With more sub-steps a stride spans periods, and its bound seldom holds."""
_NEXT_LIMIT = OWN_SHIFT + 1
"""A slot's last row: the yield displacement of the weakest other spring that it stands for."""


@jitable
def _occupied(count: int) -> int:
    """A bit for each of a vector's first lanes."""
    return (1 << min(count, WIDTH)) - 1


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
    total, slots = order.size, order.size + -order.size % WIDTH
    state = aligned((_NEXT_LIMIT + 1) * slots).reshape(-1, slots)
    found = aligned(FOUND_ROWS * slots).reshape(FOUND_ROWS, slots)
    forms = aligned(slots * rows.shape[1]).reshape(-1, rows.shape[1], WIDTH)
    spare = aligned(STRETCH * WIDTH).reshape(2, -1)
    # For each slot: whose it is, as a place in the order, and the first that it also stands for.
    owner, waiting, left = np.empty((3, total), np.int64)

    def seat(n: int, first: int, own: int) -> None:
        owner[n], waiting[n], who = own, first, order[own]
        state[OWN_LIMIT, n], state[OWN_SHIFT, n] = rule[LIMIT, who], rule[SHIFT, who]
        state[_NEXT_LIMIT, n] = rule[LIMIT, order[first]] if first < own else np.inf
        _copy(rows[family[who]], forms[n // WIDTH, :, n % WIDTH])

    alike, active, weakest = not given.any(), 0, 0
    for k, who in enumerate(order):
        if not (alike and k + 1 < total and family[order[k + 1]] == family[who]):
            _copy(given[:, who], state[:, active])
            seat(active, weakest, k)
            active, weakest = active + 1, k + 1
    shared = survey(series, stride)
    if alike:
        foresee_peaks(state, active, forms, series, shared, stride, found, spare)

    for number in range(-(-(series.size - 1) // STRETCH)):
        part, whole = series[number * STRETCH :][: STRETCH + 1], number < len(shared)
        if whole:
            sweep(state, active, forms, part, shared[number], stride, found, spare)
        else:
            found[HIGH] = found[LOW] = 1e300  # the last few samples are all stepped
        count = at = 0
        while at < active:
            reach = larger(load(found, HIGH * slots + at), load(found, LOW * slots + at))
            parting = above(reach, load(state, _NEXT_LIMIT * slots + at))
            parting &= _occupied(active - at)
            if parting:
                n = at + first_lane(parting)
                _copy(state[:, n], state[:, active])
                _copy(found[:, n], found[:, active])
                seat(active, waiting[n], waiting[n])
                seat(n, waiting[n] + 1, owner[n])
                state[PEAK, active] = min(state[PEAK, n], state[OWN_LIMIT, active])
                active += 1
            else:
                at += WIDTH
        for at in range(0, active, WIDTH):
            rest = ~cross(state, at, found) & _occupied(active - at)
            while rest:
                left[count], count, rest = at + first_lane(rest), count + 1, rest & (rest - 1)
        for start in range(0, count, BLOCK):
            some = left[start : min(start + BLOCK, count)]
            step_some(state, some, rule, order[owner[some]], part, substeps, step, block)
    for n in range(active):
        for k in range(waiting[n], owner[n] + 1):
            _copy(state[:STATE_ROWS, n], given[:, order[k]])


def integrate(
    start: FloatArray,
    rule: FloatArray,
    acceleration: FloatArray,
    substeps: int,
    step: float,
    keep: Keep,
) -> FloatArray:
    """The same as ``step.integrate``."""
    block = aligned((STATE_ROWS + RULE_ROWS) * BLOCK)
    if keep in ("peaks", "energies") and substeps <= _MOST_CROSSED:
        states = []
        for first in range(0, rule.shape[1], MOST_AT_ONCE):
            state, rules = (each[:, first : first + MOST_AT_ONCE].copy() for each in (start, rule))
            family, forms = stride_forms(rules, substeps)
            how = acceleration, substeps, step, block, stride_for(substeps)
            _run_stretches(state, rules, forms, family, np.lexsort((rules[LIMIT], family)), *how)
            states.append(state)
        return np.hstack(states)
    rows, columns = block.reshape(-1, BLOCK), np.vstack([start, rule])
    histories, parts = keep == "histories", []
    for first in range(0, rule.shape[1], BLOCK):
        count = min(BLOCK, rule.shape[1] - first)
        rows[:, :count], rows[:, count:] = columns[:, first : first + count], 0
        history = np.empty((acceleration.size, STATE_ROWS if histories else 0, count))
        history[0] = rows[: history.shape[1], :count]
        given = block, count + -count % WIDTH, acceleration, substeps, step
        taken = 0 if histories else run_passes(*given, keep == "energies")
        run_steps(*given, taken, history)
        parts.append(np.moveaxis(history, 0, -1) if histories else rows[:STATE_ROWS, :count].copy())
    return np.concatenate(parts, axis=1)
