"""A response spectrum given at a few periods, as a curve over all periods."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from yure.kernels.arrays import FloatArray, as_positive
from yure.kernels.codes.design_spectrum import CORNER_PERIODS, bedrock_spectrum
from yure.kernels.periods import as_periods

_TOLERANCE = 0.005
"""How closely a table, rounded as people type it, must follow a design spectrum's branch."""


def sorted_spectrum(periods: ArrayLike, sa: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Periods in rising order, each once, with their ordinates, which must be above zero."""
    grid = as_periods(periods)
    ordinates = np.atleast_1d(as_positive(sa, "each ordinate of the spectrum"))
    if ordinates.shape != grid.shape:
        raise ValueError(
            f"the spectrum needs one ordinate for each of its {grid.size} periods, "
            f"but has shape {ordinates.shape}"
        )
    if (grid[1:] > grid[:-1]).all():
        return grid.copy(), ordinates.copy()
    unique, first, position = np.unique(grid, return_index=True, return_inverse=True)
    conflict = ~np.isclose(ordinates, ordinates[first][position], rtol=1e-6, atol=0)
    if conflict.any():
        raise ValueError(
            f"the spectrum has two different ordinates at the period {grid[conflict][0]:g} s"
        )
    return unique, ordinates[first]


def interpolate_spectrum(periods: ArrayLike, sa: ArrayLike, at: ArrayLike) -> FloatArray:
    """The acceleration spectrum ``sa``, given at ``periods`` in any order, at the periods ``at``.

    Points are joined as design spectra are drawn: by a straight line where the spectrum rises and
    by a power of the period where it falls. Where two branches of a design spectrum lie on either
    side of a gap, they are continued to their corner. Outside the given periods the curve follows
    the shape of the building code's bedrock spectrum, or at the long end the last slope, if that
    is steeper, down to constant displacement.
    """
    known, ordinates, slopes = _knots(*(each.tobytes() for each in sorted_spectrum(periods, sa)))
    wanted = as_positive(at, "each period", allow_zero=True)
    flat = wanted.ravel()
    inside = np.clip(flat, known[0], known[-1])
    curve = np.interp(inside, known, ordinates)
    steepening = 0.0
    if known.size > 1:
        segment = np.minimum(np.searchsorted(known, inside, side="right"), known.size - 1) - 1
        falling = slopes[segment] < 0
        start = segment[falling]
        curve[falling] = ordinates[start] * (inside[falling] / known[start]) ** slopes[start]
        steepening = float(np.clip(slopes[-1] + 1, -1, 0))
    curve *= bedrock_spectrum(flat) / bedrock_spectrum(inside)
    if steepening:
        curve *= np.maximum(flat / known[-1], 1) ** steepening
    return curve.reshape(wanted.shape)


@lru_cache(maxsize=8)  # one spectrum is mostly read at several sets of periods
def _knots(period_bytes: bytes, sa_bytes: bytes) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The periods and ordinates with the corners between them, and the slopes."""
    given = np.frombuffer(period_bytes), np.frombuffer(sa_bytes)
    periods, sa = _with_branch_corners(*_with_code_corners(*given))
    return periods, sa, _slopes(periods, sa)


def _slopes(periods: FloatArray, sa: FloatArray) -> FloatArray:
    """The log-log slope of each segment; 0 for one that starts at T = 0."""
    with np.errstate(divide="ignore"):
        return np.diff(np.log(sa)) / np.diff(np.log(periods))


def _with_code_corners(periods: FloatArray, sa: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Add the bedrock spectrum's corners where a table of a multiple of it steps over them."""
    for corner in CORNER_PERIODS:
        after = int(np.searchsorted(periods, corner))
        if (
            0 < after < periods.size
            and periods[after] > 1.001 * corner > 1.002 * periods[after - 1]
        ):
            ends = slice(after - 1, after + 1)
            left, right = sa[ends] / bedrock_spectrum(periods[ends])
            if abs(left / right - 1) < _TOLERANCE:
                periods = np.insert(periods, after, corner)
                sa = np.insert(sa, after, left * bedrock_spectrum(corner))
    return periods, sa


def _with_branch_corners(periods: FloatArray, sa: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Continue constant acceleration, velocity and displacement across a gap, to their corner."""
    if periods.size < 4:
        return periods, sa
    slopes = _slopes(periods, sa)
    before, after = slopes[:-2], slopes[2:]
    branch = np.where(before > -0.5, 0, -1)
    left, right = periods[1:-2], periods[2:-1]
    corners = left * sa[2:-1] / sa[1:-2] * (right / left) ** (1 - branch)
    hidden = (np.abs(before - branch) < _TOLERANCE) & (np.abs(after - branch + 1) < _TOLERANCE)
    hidden &= (periods[:-3] > 0) & (corners > 1.001 * left) & (corners < 0.999 * right)
    if not hidden.any():
        return periods, sa
    heights = sa[1:-2] * (corners / left) ** branch
    places = np.flatnonzero(hidden) + 2
    return np.insert(periods, places, corners[hidden]), np.insert(sa, places, heights[hidden])
