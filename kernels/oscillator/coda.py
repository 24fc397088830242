"""Where a record's coda has become too weak to raise any peak of an oscillator.

With σ = hω and the damped frequency ω', z = v + (σ + iω')·u obeys ż = (iω' − σ)·z − a. So |z| falls
whenever it is above |a|/σ, and does not pass the greater of its present value and the largest
|a|/σ to come. With A = |z|/ω', displacement is at most A, velocity ωA, and the absolute
acceleration ω²A. That holds between the samples too, and after the record's end.

Before later shaking, the oscillator may begin anew from rest, so early that what it would have
kept of its state has decayed to less than the rounding of its peaks.
"""

import math

from yure.kernels.lanes import inlined
from yure.kernels.oscillator.plan import LOST_IN_SQUARING, Oscillator
from yure.kernels.oscillator.tiles import TILE, Track, count_tiles

_ROUNDING_MARGIN = 1 - 1e-6
_FORGOTTEN = 40.0  # exp(−40) is 4e-18


@inlined
def fades(o: Oscillator) -> bool:
    """Whether the bound holds: the oscillator is damped, and well below the critical damping."""
    return 0 < o.viscosity * o.viscosity < 3.9 * o.stiffness


@inlined
def memory(o: Oscillator, tiles: int) -> int:
    """An even number of tiles over which a state is forgotten, or else more than ``tiles``."""
    return 2 * int(min(_FORGOTTEN / (o.viscosity * TILE), tiles)) + 2


@inlined
def harmless(o: Oscillator, track: Track, reach: float) -> tuple[float, bool]:
    """The largest |a| that can raise no peak, and whether the present state can raise none either.

    The displacement has to stay within ``reach`` as well.
    """
    decay = o.viscosity / 2
    damped = math.sqrt(o.stiffness - decay * decay)
    amplitude = min(
        reach, track.peaks[0], track.peaks[1] / math.sqrt(o.stiffness), track.peaks[2] / o.stiffness
    )
    allowed = _ROUNDING_MARGIN * amplitude * damped
    real, imaginary = track.state[1] + decay * track.state[0], damped * track.state[0]
    present = math.sqrt(real * real + imaginary * imaginary) + LOST_IN_SQUARING
    return decay * allowed, present <= allowed


@inlined
def next_lull(
    x: Track, y: Track, level_x: float, level_y: float, tile: int, stop: int, least: int
) -> tuple[int, int]:
    """The first tile of the next stretch within these levels, and the first tile after it.

    It begins at an even tile from ``tile`` to ``stop``, and holds over ``least`` tiles or reaches
    the record's end. Where there is none, both are ``stop``.
    """
    tiles, start = count_tiles(x.samples.size), tile
    while start < stop:
        end = start
        while end < tiles and x.strengths[end] <= level_x and y.strengths[end] <= level_y:
            end += 1
        if end == tiles or end - start > least:
            return start, end
        start = end + 2 - end % 2
    return stop, stop
