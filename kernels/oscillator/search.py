"""The search for one oscillator's peaks on a track, or on a pair of horizontals and their orbit."""

import math

from yure.kernels.arrays import FloatArray
from yure.kernels.jit import inlined
from yure.kernels.lanes import WIDTH
from yure.kernels.oscillator.coda import fades, harmless_from
from yure.kernels.oscillator.plan import Oscillator
from yure.kernels.oscillator.rotd_polygon import (
    inner_square,
    keep_outliers,
    may_leave,
    rotate_outliers,
    widen,
)
from yure.kernels.oscillator.tiles import (
    TILE,
    Track,
    count_tiles,
    may_peak,
    step_tile,
    survey,
    tile_bound,
)


@inlined
def survey_to_coda(
    o: Oscillator, plan: FloatArray, x: Track, y: Track, polygon: FloatArray, pair: bool, past: int
) -> int:
    """Survey a track or a pair, at least ``past`` a tile. Returns how many tiles may hold peaks."""
    tiles = count_tiles(x.samples.size)
    first, stop = 0, min(past + 2 + past % 2, tiles) if fades(o) else tiles
    while first < stop:
        survey(o, plan, x, first, stop)
        if pair:
            survey(o, plan, y, first, stop)
            at = first * WIDTH
            widen(polygon, x.start_u[at:], y.start_u[at:], stop * WIDTH - at)
        # Later peaks may bring the coda nearer, so look again before going twice as far.
        first, farthest = stop, min(2 * stop, tiles)
        if first < tiles:
            reach = inner_square(polygon) if pair else math.inf
            stop = harmless_from(o, x, first, farthest, reach)
            if pair:
                stop = max(stop, harmless_from(o, y, first, farthest, reach))
    return stop


@inlined
def step_where_needed(
    o: Oscillator, x: Track, y: Track, polygon: FloatArray, pair: bool, strongest: int, tiles: int
) -> int:
    """Step those of the surveyed tiles whose bounds allow a peak, and count the sub-steps."""
    stepped, points = 0, o.substeps * TILE
    # Beginning where the peaks probably are lets the bounds dismiss more of the rest.
    for turn in range(strongest, strongest + tiles):
        tile = turn - tiles if turn >= tiles else turn
        turning = pair and may_leave(polygon, tile_bound(x, tile, 0), tile_bound(y, tile, 0))
        if turning or may_peak(x, tile):
            step_tile(o, x, tile)
            stepped += points
        if turning or (pair and may_peak(y, tile)):
            step_tile(o, y, tile)
            stepped += points
        if turning:
            count = keep_outliers(polygon, x.trace, y.trace, points)
            if count:
                widen(polygon, x.trace, y.trace, count)
                rotate_outliers(polygon, x.trace, y.trace, count)
    return stepped
