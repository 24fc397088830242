"""What one oscillator does over a block of steps, worked out before any record is stepped.

Time is counted in steps. The plan holds the exact map from a block's start to its end, and the
factors of a bound on the response in between.
"""

import math
from typing import NamedTuple

from yure.kernels.arrays import FloatArray
from yure.kernels.lanes import (
    WIDTH,
    Lanes,
    fma,
    jitable,
    lane_numbers,
    larger,
    larger_size,
    spread,
    store,
    where_above,
)

BLOCK = 32
"""The steps in a block. A longer one is cheaper to cross, but has a looser bound."""
STIFF = 0.15
"""The ω·dt above which the bound is written around the static deflection −a/ω²."""
LOST_IN_SQUARING = 1e-150
"""Added to a root of squares, to cover the terms that underflowed."""

# The parts of a plan: what each sample adds to u and to v at the block's end; the four elements of
# the matrices that carry (u, v) over 1 to 8 blocks; four factors for each of three bounds; and room
# to take vectors apart.
WEIGHTS, CARRY = 0, 2 * BLOCK + WIDTH
FACTORS, _ROOM, PLAN_SIZE = (CARRY + vectors * WIDTH for vectors in (4, 6, 8))

# The unit problems, by lane: a start at u = 1 or at v = 1; a = 1 at the first sample alone, at the
# second alone, or from the second on.
_FROM_U, _FROM_V, _FIRST_SAMPLE, _SECOND_SAMPLE, _RISE = range(5)
_ROUNDING_MARGIN = 1 + 1e-9


class Oscillator(NamedTuple):
    """One sub-step, as u' = a11·u + a12·v + b1·a + c1·(the whole step's change in a), and so on."""

    a11: float
    a12: float
    b1: float
    c1: float
    a21: float
    a22: float
    b2: float
    c2: float
    substeps: int
    fraction: float
    stiffness: float
    viscosity: float
    flexibility: float
    """1/ω² for a stiff oscillator, and zero for any other."""


@jitable
def oscillator_from(step: FloatArray, substeps: int, omega: float, viscosity: float) -> Oscillator:
    """An oscillator from its entries in a bank."""
    fraction, stiffness = 1 / substeps, omega * omega
    return Oscillator(
        step[0, 0], step[0, 1], step[0, 2] + step[0, 3], step[0, 3] * fraction,
        step[1, 0], step[1, 1], step[1, 2] + step[1, 3], step[1, 3] * fraction,
        substeps, fraction, stiffness, viscosity, 1 / stiffness if omega > STIFF else 0.0,
    )  # fmt: skip


@jitable
def advance(o: Oscillator, u: Lanes, v: Lanes, a: Lanes, change: Lanes) -> tuple[Lanes, ...]:
    """u, v and a after one sub-step."""
    return (
        fma(o.a11, u, fma(o.a12, v, fma(o.b1, a, o.c1 * change))),
        fma(o.a21, u, fma(o.a22, v, fma(o.b2, a, o.c2 * change))),
        fma(o.fraction, change, a),
    )


@jitable
def raised(o: Oscillator, tops: tuple[Lanes, ...], u: Lanes, v: Lanes) -> tuple[Lanes, ...]:
    """The peaks of displacement, velocity and absolute acceleration, taking in one more state."""
    absolute = fma(o.stiffness, u, o.viscosity * v)
    return larger_size(tops[0], u), larger_size(tops[1], v), larger_size(tops[2], absolute)


@jitable
def _unit(lane: int) -> Lanes:
    return where_above(0.5, abs(lane_numbers() - spread(lane)), 1.0)


@jitable
def make_plan(o: Oscillator, plan: FloatArray) -> None:
    """Step the unit problems through one block; all else follows by superposition."""
    zeros: tuple[Lanes, ...] = (spread(0.0), spread(0.0), spread(0.0))
    peaks = squares = zeros
    u, v, a = _unit(_FROM_U), _unit(_FROM_V), _unit(_FIRST_SAMPLE)
    following = _unit(_RISE) + _unit(_SECOND_SAMPLE)
    for time in range(BLOCK):
        change, tops = following - a, zeros
        for _ in range(o.substeps):
            u, v, a = advance(o, u, v, a, change)
            tops = raised(o, tops, fma(o.flexibility, a, u), v)
        a, following = following, _unit(_RISE)
        peaks = larger(peaks[0], tops[0]), larger(peaks[1], tops[1]), larger(peaks[2], tops[2])
        squares = (
            fma(tops[0], tops[0], squares[0]),
            fma(tops[1], tops[1], squares[1]),
            fma(tops[2], tops[2], squares[2]),
        )
        store(plan, _ROOM, u)
        store(plan, _ROOM + WIDTH, v)
        for row in range(2):
            plan[WEIGHTS + 2 * (BLOCK - time) + row] = plan[_ROOM + row * WIDTH + _SECOND_SAMPLE]
    for row in range(2):
        end = _ROOM + row * WIDTH
        plan[WEIGHTS + row] = plan[end + _FIRST_SAMPLE]
        from_u, from_v = plan[end + _FROM_U], plan[end + _FROM_V]
        for lane in range(WIDTH):
            plan[CARRY + 2 * row * WIDTH + lane] = from_u
            plan[CARRY + (2 * row + 1) * WIDTH + lane] = from_v
            from_u, from_v = (
                from_u * plan[_ROOM + _FROM_U] + from_v * plan[_ROOM + WIDTH + _FROM_U],
                from_u * plan[_ROOM + _FROM_V] + from_v * plan[_ROOM + WIDTH + _FROM_V],
            )
    static = (o.flexibility, 0.0, o.flexibility * o.stiffness)
    for quantity in range(3):
        peak, square, at = _ROOM, _ROOM + WIDTH, FACTORS + 4 * quantity
        store(plan, peak, peaks[quantity])
        store(plan, square, squares[quantity])
        if o.flexibility > 0:
            forced = plan[square + _RISE]
        else:
            first = plan[peak + _FIRST_SAMPLE]
            forced = plan[square + _SECOND_SAMPLE] + first * first
        plan[at] = _ROUNDING_MARGIN * plan[peak + _FROM_U]
        plan[at + 1] = _ROUNDING_MARGIN * plan[peak + _FROM_V]
        plan[at + 2] = _ROUNDING_MARGIN * (math.sqrt(forced) + LOST_IN_SQUARING)
        plan[at + 3] = _ROUNDING_MARGIN * static[quantity]
