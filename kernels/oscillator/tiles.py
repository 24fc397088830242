"""One oscillator's peaks, found by stepping finely only where a bound allows a peak.

A tile is eight consecutive blocks of steps, one in each vector lane. ``survey`` goes from block to
block without looking inside, and bounds what lies there; ``step_tile`` takes every step and
sub-step of a tile. The survey leaves out what ``coda`` proves to hold no peak. Oscillators share
nothing, so a result cannot depend on the rest of the grid.
"""

from typing import NamedTuple

from yure.kernels.arrays import FloatArray
from yure.kernels.lanes import (
    WIDTH,
    Lanes,
    above,
    fma,
    inlined,
    jitable,
    lane_numbers,
    larger,
    largest,
    last_lane,
    load,
    root,
    shift_1,
    shift_2,
    shift_4,
    spread,
    store,
    where_above,
)
from yure.kernels.oscillator.plan import (
    BLOCK,
    CARRY,
    FACTORS,
    LOST_IN_SQUARING,
    WEIGHTS,
    Oscillator,
    advance,
    raised,
)

TILE = BLOCK * WIDTH
GROUND_SIZE = (BLOCK + 1) * WIDTH
"""A tile's samples; each block repeats the first of the next."""

_NEGLIGIBLE = 1e-290
"""A state below this is set to zero, as subnormal numbers are slow. The input peaks near 1."""


class Track(NamedTuple):
    """A series laid out in tiles, and the work on it for one oscillator."""

    samples: FloatArray
    ground: FloatArray
    measures: FloatArray
    """Of each block, in four vectors a tile: first a, largest |a|, ‖a‖, and ‖change in a‖."""
    start_u: FloatArray
    start_v: FloatArray
    bounds: FloatArray
    """Of each block, in three vectors a tile: on |u|, |v| and |absolute acceleration|."""
    strengths: FloatArray
    """The largest |a| in each tile."""
    trace: FloatArray
    """The displacements in the tile that was stepped last."""
    peaks: FloatArray
    """The three peaks so far."""
    state: FloatArray
    """u and v where the survey has come to."""


@jitable
def count_tiles(samples: int) -> int:
    """The tiles that hold a series."""
    return (samples - 1) // TILE + 1


@jitable
def room_for_track(samples: int, substeps: int) -> int:
    """The floats that ``lay_track`` needs. It adds a tile, as ``survey`` takes them in pairs."""
    return (count_tiles(samples) + 1) * (GROUND_SIZE + 10 * WIDTH) + substeps * TILE + WIDTH


@jitable
def lay_track(samples: FloatArray, room: FloatArray) -> tuple[Track, int]:
    """A track within ``room``, and the tile of the strongest shaking."""
    tiles = count_tiles(samples.size) + 1
    row, at = tiles * WIDTH, tiles * GROUND_SIZE
    track = Track(
        samples, room[:at], room[at : at + 4 * row], room[at + 4 * row : at + 5 * row],
        room[at + 5 * row : at + 6 * row], room[at + 6 * row : at + 9 * row],
        room[at + 9 * row : at + 10 * row], room[at + 10 * row : -WIDTH], room[-WIDTH:-2],
        room[-2:],
    )  # fmt: skip
    strongest = 0
    for tile in range(tiles):
        at = tile * GROUND_SIZE
        for lane in range(WIDTH):
            for step in range(BLOCK + 1):
                time = tile * TILE + lane * BLOCK + step
                room[at + step * WIDTH + lane] = samples[time] if time < samples.size else 0.0
        a = first = load(room, at)
        peak, squares, changes = abs(a), a * a, spread(0.0)
        for step in range(1, BLOCK + 1):
            following = load(room, at + step * WIDTH)
            change, a = following - a, following
            peak = larger(peak, abs(a))
            squares, changes = fma(a, a, squares), fma(change, change, changes)
        lost, at = where_above(peak, 0.0, LOST_IN_SQUARING), 4 * tile * WIDTH
        store(track.measures, at, first)
        store(track.measures, at + WIDTH, peak)
        store(track.measures, at + 2 * WIDTH, root(squares) + lost)
        store(track.measures, at + 3 * WIDTH, root(changes) + lost)
        track.strengths[tile] = largest(peak)
        if track.strengths[tile] > track.strengths[strongest]:
            strongest = tile
    return track, strongest


@jitable
def _carried(
    plan: FloatArray, blocks: int, u: Lanes, v: Lanes, to_u: Lanes, to_v: Lanes
) -> tuple[Lanes, Lanes]:
    """(to_u, to_v) plus what (u, v) becomes in free vibration over some blocks."""
    at = CARRY + blocks - 1
    return (
        fma(plan[at], u, fma(plan[at + WIDTH], v, to_u)),
        fma(plan[at + 2 * WIDTH], u, fma(plan[at + 3 * WIDTH], v, to_v)),
    )


@inlined
def _steps_left(track: Track, tile: int) -> Lanes:
    """The number of steps from each block's start to the record's end."""
    return fma(lane_numbers(), -BLOCK, track.samples.size - 1 - tile * TILE)


@inlined
def begin(track: Track, rigid: bool) -> None:
    """Put a new oscillator at rest at the track's start."""
    track.peaks[0] = track.peaks[1] = track.peaks[2] = track.state[1] = 0.0
    track.state[0] = -track.samples[0] if rigid else 0.0


@inlined
def survey(o: Oscillator, plan: FloatArray, track: Track, first: int, stop: int) -> None:
    """Find the starting states and bounds of the next tiles' blocks, and the peaks over the states.

    ``first`` is an even number.
    """
    _cross_tiles(plan, track, first, stop)
    _join_tiles(o, plan, track, first, stop)


@inlined
def pass_over(track: Track, first: int, stop: int) -> None:
    """Leave out tiles that hold no peak, and begin anew from rest after them."""
    track.state[0] = track.state[1] = 0.0
    for at in range(first * WIDTH, stop * WIDTH, WIDTH):
        store(track.start_u, at, spread(0.0))
        store(track.start_v, at, spread(0.0))
        for quantity in range(3):
            store(track.bounds, 3 * at + quantity * WIDTH, spread(0.0))


@inlined
def _cross_tiles(plan: FloatArray, track: Track, first: int, stop: int) -> None:
    """Leave in ``start_u`` and ``start_v`` each block's last state, had its tile begun at rest."""
    zero = spread(0.0)
    # First from the block's own samples. Two tiles at a time share the loading of each weight.
    for tile in range(first, stop, 2):
        u = v = next_u = next_v = zero
        for step in range(BLOCK + 1):
            to_u, to_v = plan[WEIGHTS + 2 * step], plan[WEIGHTS + 2 * step + 1]
            a = load(track.ground, tile * GROUND_SIZE + step * WIDTH)
            u, v = fma(to_u, a, u), fma(to_v, a, v)
            a = load(track.ground, (tile + 1) * GROUND_SIZE + step * WIDTH)
            next_u, next_v = fma(to_u, a, next_u), fma(to_v, a, next_v)
        store(track.start_u, tile * WIDTH, u)
        store(track.start_v, tile * WIDTH, v)
        store(track.start_u, (tile + 1) * WIDTH, next_u)
        store(track.start_v, (tile + 1) * WIDTH, next_v)
    # Then from the tile's earlier blocks: a prefix sum across the lanes.
    for at in range(first * WIDTH, stop * WIDTH, WIDTH):
        u, v = load(track.start_u, at), load(track.start_v, at)
        u, v = _carried(plan, 1, shift_1(zero, u), shift_1(zero, v), u, v)
        u, v = _carried(plan, 2, shift_2(zero, u), shift_2(zero, v), u, v)
        u, v = _carried(plan, 4, shift_4(zero, u), shift_4(zero, v), u, v)
        store(track.start_u, at, u)
        store(track.start_v, at, v)


@inlined
def _join_tiles(o: Oscillator, plan: FloatArray, track: Track, first: int, stop: int) -> None:
    """Carry the true state from tile to tile, taking the peaks and bounds on the way."""
    zero, tiles = spread(0.0), count_tiles(track.samples.size)
    a11, a12 = load(plan, CARRY), load(plan, CARRY + WIDTH)
    a21, a22 = load(plan, CARRY + 2 * WIDTH), load(plan, CARRY + 3 * WIDTH)
    factors = _factors(plan, 0), _factors(plan, 1), _factors(plan, 2)
    norm = (3 if o.flexibility > 0 else 2) * WIDTH
    last_u, last_v = spread(track.state[0]), spread(track.state[1])
    tops: tuple[Lanes, ...] = (zero, zero, zero)
    for tile in range(first, stop):
        at = tile * WIDTH
        end_u = fma(a11, last_u, fma(a12, last_v, load(track.start_u, at)))
        end_v = fma(a21, last_u, fma(a22, last_v, load(track.start_v, at)))
        u, v = shift_1(last_u, end_u), shift_1(last_v, end_v)
        last_u = last_lane(where_above(abs(end_u), _NEGLIGIBLE, end_u))
        last_v = last_lane(where_above(abs(end_v), _NEGLIGIBLE, end_v))
        if tile == tiles - 1:
            left = _steps_left(track, tile)
            u, v = where_above(left, -1.0, u), where_above(left, -1.0, v)
        store(track.start_u, at, u)
        store(track.start_v, at, v)
        tops = raised(o, tops, u, v)
        away = abs(fma(o.flexibility, load(track.measures, 4 * at), u))
        force, peak = load(track.measures, 4 * at + norm), load(track.measures, 4 * at + WIDTH)
        for quantity in range(3):
            p, q, z, c = factors[quantity]
            bound = fma(p, away, fma(q, abs(v), fma(z, force, c * peak)))
            store(track.bounds, 3 * at + quantity * WIDTH, bound)
    for quantity in range(3):
        track.peaks[quantity] = largest(larger(tops[quantity], track.peaks[quantity]))
    track.state[0], track.state[1] = largest(last_u), largest(last_v)


@jitable
def _factors(plan: FloatArray, quantity: int) -> tuple[float, float, float, float]:
    at = FACTORS + 4 * quantity
    return plan[at], plan[at + 1], plan[at + 2], plan[at + 3]


@inlined
def tile_bound(track: Track, tile: int, quantity: int) -> Lanes:
    """The bound in each block of a tile on |u| (0), |v| (1) or |absolute acceleration| (2)."""
    return load(track.bounds, (3 * tile + quantity) * WIDTH)


@inlined
def may_peak(track: Track, tile: int) -> bool:
    """Whether a tile's bounds leave room for a new peak."""
    return bool(
        above(tile_bound(track, tile, 0), track.peaks[0])
        | above(tile_bound(track, tile, 1), track.peaks[1])
        | above(tile_bound(track, tile, 2), track.peaks[2])
    )


@inlined
def step_tile(o: Oscillator, track: Track, tile: int) -> None:
    """Raise the peaks over every sub-step of a tile, and leave its displacements in the trace."""
    u, v = load(track.start_u, tile * WIDTH), load(track.start_v, tile * WIDTH)
    tops: tuple[Lanes, ...] = (spread(0.0), spread(0.0), spread(0.0))
    ends_here = tile == count_tiles(track.samples.size) - 1
    ground = tile * GROUND_SIZE
    if o.substeps == 1 and not ends_here:  # most tiles of most oscillators
        a = load(track.ground, ground)
        for at in range(0, TILE, WIDTH):
            following = load(track.ground, ground + at + WIDTH)
            u, v, _ = advance(o, u, v, a, following - a)
            a, tops = following, raised(o, tops, u, v)
            store(track.trace, at, u)
    else:
        at = 0
        for step in range(BLOCK):
            a = load(track.ground, ground + step * WIDTH)
            change = load(track.ground, ground + (step + 1) * WIDTH) - a
            if ends_here:
                # Past the record's end a lane is put to rest, so that it adds no peak.
                live = where_above(_steps_left(track, tile), step, 1.0)
                u, v, a, change = u * live, v * live, a * live, change * live
            for _ in range(o.substeps):
                u, v, a = advance(o, u, v, a, change)
                tops = raised(o, tops, u, v)
                store(track.trace, at, u)
                at += WIDTH
    for quantity in range(3):
        track.peaks[quantity] = largest(larger(tops[quantity], track.peaks[quantity]))


@inlined
def report(o: Oscillator, track: Track, surveyed: int, found: FloatArray) -> None:
    """Give the three peaks, and u and v at the last sample if the survey went so far."""
    samples = track.samples
    u = v = spread(0.0)
    if surveyed == count_tiles(samples.size):
        block = (samples.size - 1) // BLOCK
        u, v = spread(track.start_u[block]), spread(track.start_v[block])
        for time in range(block * BLOCK, samples.size - 1):
            a, change = spread(samples[time]), spread(samples[time + 1] - samples[time])
            for _ in range(o.substeps):
                u, v, a = advance(o, u, v, a, change)
    found[0], found[1], found[2] = track.peaks[0], track.peaks[1], track.peaks[2]
    found[3], found[4] = largest(u), largest(v)
