"""The time step of the bilinear oscillator, and its NumPy loop.

With the restoring force written ω²·y, the displacement is x = y + q, where the offset q changes
only while the spring yields. Then ẍ + 2hωẋ + ω²x = −(a − ω²q): a linear oscillator, whose step is
exact where a and q are linear in time. The change of q that returns the force to the yield line
follows in closed form, so there is no iteration, no branch, and no error while the spring is
elastic.

``advance`` takes numbers or arrays alike: the Numba loop compiles this same function.
"""

from functools import lru_cache
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from yure.kernels.arrays import FloatArray
from yure.kernels.oscillator.step import StepCoefficients, step_coefficients

Keep = Literal["peaks", "trials", "energies", "histories"]
"""Trials keep peaks too. Their springs all yield, so a loop gains nothing by seeking to skip."""

RULE_ROWS = 13
"""The constants of one oscillator's step; see ``step_rule``."""
LIMIT, SHIFT, FLOW = 8, 9, 10
"""Rows of the rule: q changes by flow times the excess of |y − shift·q| over limit."""

STATE_ROWS = 7
"""y, ẋ, q, the peak of |x|, and three sums that ``integrals`` turns into energies."""
Y, V, Q, PEAK = range(4)

_KEPT_OSCILLATORS = 20_000


def step_rule(
    omega: FloatArray,
    damping: FloatArray,
    yield_displacement: FloatArray,
    hardening: FloatArray,
    step: FloatArray,
) -> FloatArray:
    """The constants of a step of ``step`` s, with axes (constant, oscillator)."""
    linear = _kept_coefficients if omega.size <= _KEPT_OSCILLATORS else _coefficients
    c = linear(np.array([omega, damping, step]).tobytes())
    # What x and ẋ gain from a change of q by one, spread evenly over the step.
    x_gain, v_gain = -(omega**2) * c.b12, -(omega**2) * c.b22
    softening = 1 - hardening
    shift = hardening / softening
    flow = softening / (1 - softening * x_gain)
    elastic = c.a11, c.a12, c.b11, c.b12, c.a21, c.a22, c.b21, c.b22
    return np.array([*elastic, yield_displacement, shift, flow, flow * (x_gain - 1), flow * v_gain])


def _coefficients(oscillators: bytes) -> StepCoefficients:
    return step_coefficients(*np.frombuffer(oscillators).reshape(3, -1))


# Strengths follow each record's peak, but the rest stays the same.
_kept_coefficients = lru_cache(maxsize=8)(_coefficients)


def advance(state: Any, rule: Any, a0: Any, a1: Any, step: float) -> tuple[Any, ...]:
    """The state after one step, in which the ground's acceleration goes from a0 to a1."""
    y0, v0, q, peak, supplied, viscous, plastic = state
    yy, yv, ya0, ya1, vy, vv, va0, va1, limit, shift, flow, ye, ve = rule
    trial_y = ya0 * a0 + ya1 * a1 + yv * v0 + yy * y0
    trial_v = va0 * a0 + va1 * a1 + vv * v0 + vy * y0
    stretch = trial_y - shift * q
    excess = stretch - np.minimum(np.maximum(stretch, -limit), limit)
    y, v, q = trial_y + ye * excess, trial_v + ve * excess, q + flow * excess
    gain = v - v0
    return (
        y,
        v,
        q,
        np.maximum(peak, np.abs(y + q)),
        supplied + a1 * v - (a1 - a0) * (1 / 12) * gain,
        viscous + v * v,
        plastic + excess * (y0 + y - step / 6 * gain),
    )


def integrals(
    state: FloatArray,
    rule: FloatArray,
    omega: FloatArray,
    damping: FloatArray,
    step: FloatArray,
    first: FloatArray,
    latest: FloatArray,
    roughness: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """∫a·ẋ dt, ∫ẋ² dt and ∫y dq, from the sums in ``state``.

    Each is the trapezoid rule with Euler and Maclaurin's corrections. Those cancel from step to
    step, which spares the loop most of its work, but for a term at each end and one for the kinks
    of a. So they need the ``first`` and the ``latest`` a, and ``roughness``, Σ(a1 − a0)².
    """
    y, v, _, _, supplied, viscous, plastic = state
    dashpot = 2 * damping * omega
    rate = -latest - dashpot * v - omega**2 * y
    kinks = step**3 * roughness
    ends = step**2 / 12 * (latest * rate + first**2)
    return (
        step * (supplied - latest * v / 2) - ends + dashpot * kinks / 180,
        step * (viscous - v**2 / 2) - step**2 / 6 * v * rate + kinks / 120,
        rule[FLOW] * plastic / 2,
    )


def integrate(
    start: FloatArray,
    rule: FloatArray,
    acceleration: FloatArray,
    substeps: int,
    step: float,
    keep: Keep,
) -> FloatArray:
    """The state at the last sample, with axes (row, oscillator), from that at the first.

    To ``keep`` histories adds an axis for time; to keep peaks alone lets a loop neglect the sums.
    """
    state, constants, samples = tuple(start), tuple(rule), acceleration.tolist()
    history = [state]
    for first, last in pairwise(samples):
        loads = [first + (last - first) * k / substeps for k in range(substeps + 1)]
        for a0, a1 in pairwise(loads):
            state = advance(state, constants, a0, a1, step)
        if keep == "histories":
            history.append(state)
    return np.moveaxis(np.array(history), 0, -1) if keep == "histories" else np.array(state)
