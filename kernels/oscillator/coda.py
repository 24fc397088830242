"""Where a record's coda has become too weak to raise any peak of an oscillator.

With σ = hω and the damped frequency ω', z = v + (σ + iω')·u obeys ż = (iω' − σ)·z − a. So |z| falls
whenever it is above |a|/σ, and never again passes the greater of its present value and the largest
|a|/σ still to come. With A = |z|/ω', displacement is at most A, velocity ωA, and the absolute
acceleration ω²A. That holds between the samples too, and after the record's end.
"""

import math

from yure.kernels.jit import inlined
from yure.kernels.oscillator.plan import LOST_IN_SQUARING, Oscillator
from yure.kernels.oscillator.tiles import Track

_ROUNDING_MARGIN = 1 - 1e-6


@inlined
def fades(o: Oscillator) -> bool:
    """Whether the bound holds: the oscillator is damped, and well below the critical damping."""
    return 0 < o.viscosity * o.viscosity < 3.9 * o.stiffness


@inlined
def harmless_from(o: Oscillator, track: Track, tile: int, stop: int, reach: float) -> int:
    """How far the survey, which stands at ``tile``, has to go on; ``stop`` at most.

    It is ``tile`` itself only if all that follows stays within the track's peaks, with a
    displacement within ``reach``. Otherwise it is a guess, an even number of tiles further.
    """
    decay = o.viscosity / 2
    damped = math.sqrt(o.stiffness - decay * decay)
    amplitude = min(
        reach, track.peaks[0], track.peaks[1] / math.sqrt(o.stiffness), track.peaks[2] / o.stiffness
    )
    allowed = _ROUNDING_MARGIN * amplitude * damped
    real, imaginary = track.state[1] + decay * track.state[0], damped * track.state[0]
    if math.sqrt(real * real + imaginary * imaginary) + LOST_IN_SQUARING > allowed:
        tile += 2
    while tile < stop and track.still_to_come[tile] > decay * allowed:
        tile += 2
    return min(tile, stop)
