"""The peak of a plane motion in each of 180 directions, rotating only points that can hold one.

The points that reach farthest at 0°, 45°, 90° and 135°, with their opposites, are the corners of an
octagon. A point can beat both ends of an edge, in one of the 45 directions between them, only if it
lies outside that edge. So it is rotated through those directions alone, and most through none.
"""

import numpy as np

from yure.kernels.arrays import FloatArray
from yure.kernels.lanes import (
    WIDTH,
    Lanes,
    above,
    fetch,
    first_lane,
    fma,
    inlined,
    jitable,
    larger,
    larger_size,
    largest,
    load,
    spread,
    store,
)
from yure.kernels.oscillator.bank import DIRECTIONS

_EDGES, _SECTOR, _PADDED_SECTOR = 4, 45, 48

# The polygon's array holds the peaks by sector, and then four values of each of these.
_PEAKS_SIZE = _EDGES * _PADDED_SECTOR
_REACH, _CORNER_X, _CORNER_Y, _NORMAL_X, _NORMAL_Y, _DISTANCE, POLYGON_SIZE = (
    _PEAKS_SIZE + _EDGES * row for row in range(7)
)

_COSINES, _SINES = (
    np.pad(values.reshape(_EDGES, _SECTOR), ((0, 0), (0, _PADDED_SECTOR - _SECTOR))).ravel()
    for values in DIRECTIONS
)
_THIN, _TINY, _NEAR_THE_EDGE = 1e-6, 1e-100, 1 - 1e-9
_AXIS_X, _AXIS_Y = (1.0, 1.0, 0.0, -1.0), (0.0, 1.0, 1.0, 1.0)


@inlined
def _sector(values: FloatArray, sector: int) -> tuple[Lanes, ...]:
    at = sector * _PADDED_SECTOR
    return (
        load(values, at), load(values, at + WIDTH), load(values, at + 2 * WIDTH),
        load(values, at + 3 * WIDTH), load(values, at + 4 * WIDTH), load(values, at + 5 * WIDTH),
    )  # fmt: skip


@inlined
def _raised(peaks: tuple[Lanes, ...], sector: int, x: float, y: float) -> tuple[Lanes, ...]:
    """A sector's peaks, taking in one more point."""
    c, s = _sector(_COSINES, sector), _sector(_SINES, sector)
    return (
        larger_size(peaks[0], fma(c[0], x, s[0] * y)),
        larger_size(peaks[1], fma(c[1], x, s[1] * y)),
        larger_size(peaks[2], fma(c[2], x, s[2] * y)),
        larger_size(peaks[3], fma(c[3], x, s[3] * y)),
        larger_size(peaks[4], fma(c[4], x, s[4] * y)),
        larger_size(peaks[5], fma(c[5], x, s[5] * y)),
    )


@inlined
def _keep(polygon: FloatArray, sector: int, peaks: tuple[Lanes, ...]) -> None:
    for part in range(_PADDED_SECTOR // WIDTH):
        store(polygon, sector * _PADDED_SECTOR + part * WIDTH, peaks[part])


@jitable
def _gauge(polygon: FloatArray, edge: int) -> tuple[float, float]:
    """The normal whose product with a point is 1 on the edge; zero if the edge has no length."""
    distance = polygon[_DISTANCE + edge]
    scale = 1 / distance if distance > 0 else 0.0
    return polygon[_NORMAL_X + edge] * scale, polygon[_NORMAL_Y + edge] * scale


@jitable
def keep_outliers(polygon: FloatArray, xs: FloatArray, ys: FloatArray, count: int) -> int:
    """Move the vectors with a point outside the octagon to the front, and count their points."""
    if not inner_square(polygon) > _THIN * (polygon[_REACH] + polygon[_REACH + 2]) + _TINY:
        return count  # It has all but collapsed, to a line or a point.
    gauges = _gauge(polygon, 0), _gauge(polygon, 1), _gauge(polygon, 2), _gauge(polygon, 3)
    kept = 0
    for at in range(0, count, WIDTH):
        x, y, farthest = load(xs, at), load(ys, at), spread(0.0)
        for along_x, along_y in gauges:
            farthest = larger_size(farthest, fma(along_x, x, along_y * y))
        if above(farthest, _NEAR_THE_EDGE):
            store(xs, kept, x)
            store(ys, kept, y)
            kept += WIDTH
    return kept


@jitable
def widen(polygon: FloatArray, xs: FloatArray, ys: FloatArray, count: int) -> None:
    """Move the corners out to any of the first ``count`` points that reach farther."""
    east = north_east = north = north_west = spread(0.0)
    for at in range(0, count, WIDTH):
        x, y = load(xs, at), load(ys, at)
        east, north_east = larger_size(east, x), larger_size(north_east, x + y)
        north, north_west = larger_size(north, y), larger_size(north_west, y - x)
    reaches = largest(east), largest(north_east), largest(north), largest(north_west)
    moved = False
    for corner in range(_EDGES):
        if not reaches[corner] > polygon[_REACH + corner]:
            continue
        moved, polygon[_REACH + corner] = True, reaches[corner]
        axis_x, axis_y = _AXIS_X[corner], _AXIS_Y[corner]
        for at in range(0, count, WIDTH):
            along = abs(fma(axis_x, load(xs, at), axis_y * load(ys, at)))
            short = above(reaches[corner], along)
            if short != 2**WIDTH - 1:
                point = at + first_lane(~short)
                sign = 1.0 if axis_x * xs[point] + axis_y * ys[point] > 0 else -1.0
                polygon[_CORNER_X + corner] = sign * xs[point]
                polygon[_CORNER_Y + corner] = sign * ys[point]
                for sector in range(_EDGES):
                    peaks = _raised(_sector(polygon, sector), sector, xs[point], ys[point])
                    _keep(polygon, sector, peaks)
                break
    if not moved:
        return
    for edge in range(_EDGES):
        # The last edge ends opposite the first corner.
        end, sign = (edge + 1, 1.0) if edge < _EDGES - 1 else (0, -1.0)
        from_x, from_y = polygon[_CORNER_X + edge], polygon[_CORNER_Y + edge]
        normal_x = sign * polygon[_CORNER_Y + end] - from_y
        normal_y = from_x - sign * polygon[_CORNER_X + end]
        polygon[_NORMAL_X + edge], polygon[_NORMAL_Y + edge] = normal_x, normal_y
        polygon[_DISTANCE + edge] = normal_x * from_x + normal_y * from_y


@jitable
def rotate_outliers(polygon: FloatArray, xs: FloatArray, ys: FloatArray, count: int) -> None:
    """Raise the peaks to cover the first ``count`` points, which ``widen`` has already seen."""
    for edge in range(_EDGES):
        normal_x, normal_y = polygon[_NORMAL_X + edge], polygon[_NORMAL_Y + edge]
        distance, peaks = polygon[_DISTANCE + edge], _sector(polygon, edge)
        for at in range(0, count, WIDTH):
            outside = above(abs(fma(normal_x, load(xs, at), normal_y * load(ys, at))), distance)
            while outside:
                point = at + first_lane(outside)
                peaks = _raised(peaks, edge, fetch(xs, point), fetch(ys, point))
                outside &= outside - 1
        _keep(polygon, edge, peaks)


@jitable
def may_leave(polygon: FloatArray, x: Lanes, y: Lanes) -> bool:
    """Whether, in any lane, the box of half-widths x and y sticks out of the octagon."""
    # The reaches close the ends of an octagon that has collapsed to a line or a point.
    excess = larger(x - polygon[_REACH], y - polygon[_REACH + 2])
    excess = larger(excess, x + y - min(polygon[_REACH + 1], polygon[_REACH + 3]))
    for edge in range(_EDGES):
        beyond = fma(abs(polygon[_NORMAL_Y + edge]), y, -polygon[_DISTANCE + edge])
        excess = larger(excess, fma(abs(polygon[_NORMAL_X + edge]), x, beyond))
    return bool(above(excess, 0.0))


@jitable
def inner_square(polygon: FloatArray) -> float:
    """The half-width of the largest square about the origin that fits inside the octagon."""
    half = min(polygon[_REACH], polygon[_REACH + 2])
    for edge in range(_EDGES):
        normal = abs(polygon[_NORMAL_X + edge]) + abs(polygon[_NORMAL_Y + edge])
        if normal > 0:  # or the edge's two corners are one point
            half = min(half, polygon[_DISTANCE + edge] / normal)
    return float(half)


@jitable
def clear(polygon: FloatArray) -> None:
    """Shrink the octagon to the origin."""
    for at in range(POLYGON_SIZE):
        polygon[at] = 0.0


@jitable
def copy_peaks(polygon: FloatArray, peaks: FloatArray) -> None:
    """Copy out the peaks at 0° to 179°."""
    for sector in range(_EDGES):
        for angle in range(_SECTOR):
            peaks[sector * _SECTOR + angle] = polygon[sector * _PADDED_SECTOR + angle]
