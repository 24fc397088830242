"""The search for one oscillator's peaks on a track, or on a pair of horizontals and their orbit."""

import math

from yure.kernels.arrays import FloatArray
from yure.kernels.lanes import WIDTH, inlined
from yure.kernels.oscillator.coda import fades, harmless, memory, next_lull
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
    pass_over,
    step_tile,
    survey,
    tile_bound,
)


@inlined
def survey_to_coda(
    o: Oscillator, plan: FloatArray, x: Track, y: Track, polygon: FloatArray, pair: bool, past: int
) -> tuple[int, int]:
    """Survey a track or a pair, at least ``past`` a tile. A lone track is both ``x`` and ``y``.

    Returns the tile from which no peak can follow, and how many tiles were surveyed.
    """
    tiles, surveyed = count_tiles(x.samples.size), 0
    first, stop = 0, min(past + 2 + past % 2, tiles) if fades(o) else tiles
    while True:
        surveyed += stop - first
        survey(o, plan, x, first, stop)
        if pair:
            survey(o, plan, y, first, stop)
            at = first * WIDTH
            widen(polygon, x.start_u[at:], y.start_u[at:], stop * WIDTH - at)
        if stop == tiles:
            return stop, surveyed
        reach = inner_square(polygon) if pair else math.inf
        (level_x, still_x), (level_y, still_y) = harmless(o, x, reach), harmless(o, y, reach)
        # Later peaks may bring a lull nearer, so look again before going twice as far.
        first, farthest, lead = stop, min(2 * stop, tiles), memory(o, tiles)
        earliest = first if still_x and still_y else first + 2
        stop, end = next_lull(x, y, level_x, level_y, earliest, farthest, lead + 2)
        if stop == first:
            if end == tiles:
                return stop, surveyed
            first, stop = end - end % 2 - lead, min(end + 2 - end % 2, tiles)
            pass_over(x, earliest, first)
            pass_over(y, earliest, first)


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
