"""What each block of a series x does to an undamped oscillator, worked out at a few frequencies.

With t counted from the block's middle and θ = ω·dt, the block's transform is P(θ) = Σ x·e^{−iθt}.
A short block makes that smooth in θ, so a coarse grid of *nodes* holds it for the whole bank:

- P at any θ is a weighted sum of the nearest nodes, to about 1e-12. This is the non-uniform fast
  Fourier transform with Kaiser and Bessel's window (Potts and Steidl).
- On its way to P, the running sum wanders from the straight line. Between two nodes it wanders no
  farther than at either, plus the error of linear interpolation, which is (Δθ·t)²/8 for each x.
"""

from typing import NamedTuple

import numpy as np

from yure.kernels.arrays import FloatArray, IntArray
from yure.kernels.jit import compiled
from yure.kernels.lanes import (
    WIDTH,
    Lanes,
    aligned,
    fetch,
    fma,
    inlined,
    larger,
    load,
    root,
    spread,
    store,
)

_OVERSAMPLING = 5
_REACH = 5
"""The nodes on either side of a frequency that have a part in it."""
_SHAPE = np.pi * (2 - 1 / _OVERSAMPLING)

Pair = tuple[Lanes, Lanes]


class Nodes(NamedTuple):
    """For rising angles θ, eight to a vector."""

    turns: FloatArray
    """e^{−iθt} with axes (node, sample of the block, real or imaginary part)."""
    taper: FloatArray
    """Undoes the window."""
    curvature: FloatArray
    """(Δθ·t)²/8."""
    spans: IntArray
    """For each vector, the range of the nodes that are weighed, and of those that enclose it."""
    weights: FloatArray
    """With axes (vector, node of its range, lane)."""


def place_nodes(angles: FloatArray, block: int) -> Nodes:
    """For ``angles`` with axes (vector, lane), and blocks of so many samples."""
    spacing, time = 2 * np.pi / (_OVERSAMPLING * block), np.arange(block) - (block - 1) / 2
    places = angles / spacing
    below, above = np.floor(places[:, 0]).astype(int), np.floor(places[:, -1]).astype(int) + 1
    first, stop = below + 1 - _REACH, above + _REACH
    distance = places[:, None] - (first[:, None] + np.arange((stop - first).max()))[..., None]
    # sinh(b·s)/(π·s) with s² = reach² − distance², which turns into a sine past the reach.
    depth = np.sqrt(np.abs(square := _REACH**2 - distance**2)) + 1e-30
    weights = np.where(
        square >= 0, np.sinh(_SHAPE * np.minimum(depth, _REACH)), np.sin(_SHAPE * depth)
    )
    turns = np.exp(-1j * spacing * np.outer(np.arange(first[0], stop[-1]), time))
    return Nodes(
        turns.view(np.float64).reshape(-1, block, 2),
        1 / np.i0(_REACH * np.sqrt(_SHAPE**2 - (spacing * time) ** 2)),
        (spacing * time) ** 2 / 8,
        np.column_stack([first, stop, below, above + 1]) - first[0],
        weights / (np.pi * depth),
    )


def survey(x: FloatArray, nodes: Nodes) -> tuple[FloatArray, FloatArray]:
    """The tapered P with axes (eight, node, part, lane), and the wandering (node, block).

    ``x`` is a whole number of blocks. Empty ones are added to fill the last eight.
    """
    rows = x.reshape(-1, nodes.taper.size)
    columns = np.zeros((rows.shape[1], len(rows) + -len(rows) % WIDTH))
    columns[:, : len(rows)] = rows.T
    transforms = np.empty((columns.shape[1] // WIDTH, len(nodes.turns), 2, WIDTH))
    wandering = np.empty((len(nodes.turns), columns.shape[1]))
    _survey(columns, nodes.turns, nodes.taper, nodes.curvature, transforms, wandering)
    return transforms, wandering


@inlined
def _added(sums: Pair, turns: FloatArray, at: int, x: Lanes) -> Pair:
    return fma(fetch(turns, at), x, sums[0]), fma(fetch(turns, at + 1), x, sums[1])


@inlined
def _wandered(
    state: Pair, farthest: Lanes, turns: FloatArray, at: int, x: Lanes, back: Pair
) -> tuple[Pair, Lanes]:
    more = _added(back, turns, at, x)
    real, imaginary = state[0] + more[0], state[1] + more[1]
    return (real, imaginary), larger(farthest, fma(real, real, imaginary * imaginary))


@compiled()
def _survey(
    columns: FloatArray,
    turns: FloatArray,
    taper: FloatArray,
    curvature: FloatArray,
    transforms: FloatArray,
    wandering: FloatArray,
) -> None:
    """Eight blocks share a vector. Two nodes go at once, so that no sum waits for itself."""
    (samples, blocks), nodes = columns.shape, len(turns)
    zero, plain, tapered = spread(0.0), aligned(samples * WIDTH), aligned(samples * WIDTH)
    for at in range(0, blocks, WIDTH):
        between = zero
        for t in range(samples):
            x = load(columns, t * blocks + at)
            store(plain, t * WIDTH, x)
            store(tapered, t * WIDTH, taper[t] * x)
            between = fma(curvature[t], abs(x), between)
        for one in range(0, nodes, 2):
            two = min(one + 1, nodes - 1)
            i, j = 2 * samples * one, 2 * samples * two
            p = q = p_back = q_back = (zero, zero)
            for t in range(samples):
                x, y = load(plain, t * WIDTH), load(tapered, t * WIDTH)
                p, p_back = _added(p, turns, i + 2 * t, y), _added(p_back, turns, i + 2 * t, x)
                q, q_back = _added(q, turns, j + 2 * t, y), _added(q_back, turns, j + 2 * t, x)
            for part in range(2):
                store(transforms, 2 * at * nodes + (2 * one + part) * WIDTH, p[part])
                store(transforms, 2 * at * nodes + (2 * two + part) * WIDTH, q[part])
            share = -1 / samples
            p_back = share * p_back[0], share * p_back[1]
            q_back = share * q_back[0], share * q_back[1]
            p = q = (zero, zero)
            p_far = q_far = zero
            for t in range(samples - 1):
                x = load(plain, t * WIDTH)
                p, p_far = _wandered(p, p_far, turns, i + 2 * t, x, p_back)
                q, q_far = _wandered(q, q_far, turns, j + 2 * t, x, q_back)
            store(wandering, one * blocks + at, root(p_far) + between)
            store(wandering, two * blocks + at, root(q_far) + between)
