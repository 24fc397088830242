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
from yure.kernels.lanes import WIDTH, aligned, fma, larger_size, load, root, spread, store

_OVERSAMPLING = 4
_REACH = 5
"""The nodes on either side of a frequency that have a part in it."""
_SHAPE = np.pi * (2 - 1 / _OVERSAMPLING)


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
    """The tapered P with axes (node, part, block), and the wandering with axes (node, block).

    ``x`` is a whole number of blocks. Empty ones are added to fill the last vector.
    """
    rows = x.reshape(-1, nodes.taper.size)
    columns = np.zeros((rows.shape[1], len(rows) + -len(rows) % WIDTH))
    columns[:, : len(rows)] = rows.T
    transforms = np.empty((len(nodes.turns), 2, columns.shape[1]))
    wandering = np.empty((len(nodes.turns), columns.shape[1]))
    _survey(columns, nodes.turns, nodes.taper, nodes.curvature, transforms, wandering)
    return transforms, wandering


@compiled()
def _survey(
    columns: FloatArray,
    turns: FloatArray,
    taper: FloatArray,
    curvature: FloatArray,
    transforms: FloatArray,
    wandering: FloatArray,
) -> None:
    """Eight blocks share a vector."""
    samples, blocks = columns.shape
    zero, plain, tapered = spread(0.0), aligned(samples * WIDTH), aligned(samples * WIDTH)
    for at in range(0, blocks, WIDTH):
        between = zero
        for t in range(samples):
            x = load(columns, t * blocks + at)
            store(plain, t * WIDTH, x)
            store(tapered, t * WIDTH, taper[t] * x)
            between = fma(curvature[t], abs(x), between)
        for node in range(len(turns)):
            real = imaginary = sum_real = sum_imaginary = zero
            for t in range(samples):
                x, y = load(plain, t * WIDTH), load(tapered, t * WIDTH)
                cos, sin = turns[node, t, 0], turns[node, t, 1]
                sum_real, sum_imaginary = fma(cos, x, sum_real), fma(sin, x, sum_imaginary)
                real, imaginary = fma(cos, y, real), fma(sin, y, imaginary)
            store(transforms, 2 * node * blocks + at, real)
            store(transforms, (2 * node + 1) * blocks + at, imaginary)
            back_real, back_imaginary = sum_real * (-1 / samples), sum_imaginary * (-1 / samples)
            real = imaginary = farthest = zero
            for t in range(samples - 1):
                x = load(plain, t * WIDTH)
                real = real + fma(turns[node, t, 0], x, back_real)
                imaginary = imaginary + fma(turns[node, t, 1], x, back_imaginary)
                farthest = larger_size(farthest, fma(real, real, imaginary * imaginary))
            store(wandering, node * blocks + at, root(farthest) + between)
