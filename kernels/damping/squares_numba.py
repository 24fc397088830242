"""The Numba loops for sums of squares: the bank's, their weighing, and the targets' own."""

import numpy as np

from yure.kernels.arrays import ComplexArray, FloatArray, IntArray
from yure.kernels.damping.bank_squares import Oscillators, at_the_end
from yure.kernels.jit import compiled
from yure.kernels.lanes import WIDTH, Lanes, fma, inlined, larger_size, load, spread, store

_at_the_end = inlined(at_the_end)


@compiled(_nrt=False)
def each_at_the_end(
    sums: ComplexArray,
    bank: Oscillators,
    record: tuple[int, int, float, float, float],
    last: ComplexArray,
    found: FloatArray,
) -> None:
    """`at_the_end` of one oscillator after another, which needs no arrays in between."""
    for i in range(last.size):
        last[i], found[0, i], found[1, i], found[2, i] = _at_the_end(sums, bank, record, i)


@compiled(fastmath={"reassoc", "contract"})
def weigh(
    squares: FloatArray,
    spacing: float,
    natural: FloatArray,
    damping: FloatArray,
    sizes: IntArray,
    sums: FloatArray,
) -> None:
    """The same as `Targets.weigh`. The weights cost less to work out than to fetch."""
    (v0, u0), (v1, u1), (v2, u2) = [(squares[k, 0], squares[k, 1]) for k in range(3)]
    for target in range(sizes.size):
        n = natural[target]
        a0 = a1 = a2 = b0 = b1 = b2 = c0 = c1 = c2 = 0.0
        for i in range(sizes[target]):
            omega = spacing * i
            a, b = ((n - omega) * (n + omega)) ** 2, (2 * damping[target] * n * omega) ** 2
            scale = (1.0 if i else 0.25) / (a + b) ** 2
            a, b = a * scale, b * scale
            a0, b0, c0 = a0 + a * v0[i], b0 + b * u0[i], c0 + b * v0[i]
            a1, b1, c1 = a1 + a * v1[i], b1 + b * u1[i], c1 + b * v1[i]
            a2, b2, c2 = a2 + a * v2[i], b2 + b * u2[i], c2 + b * v2[i]
        found = a0 + b0, a1 + b1, a2 + b2, a0 + c0, a1 + c1, a2 + c2
        for k in range(6):
            sums[k // 3, k % 3, target] = found[k] * (spacing / np.pi) ** 2


@inlined
def _row(step: FloatArray, at: int) -> tuple[Lanes, ...]:
    size = step.shape[1]
    return (
        load(step, at),
        load(step, at + size),
        load(step, at + 2 * size),
        load(step, at + 3 * size),
    )


@inlined
def _advanced(
    to_y: tuple[Lanes, ...], to_v: tuple[Lanes, ...], state: tuple[Lanes, ...], a: float, b: float
) -> tuple[Lanes, ...]:
    total, top, y, v = state
    y, v = (
        fma(to_y[0], y, fma(to_y[1], v, fma(to_y[2], a, to_y[3] * b))),
        fma(to_v[0], y, fma(to_v[1], v, fma(to_v[2], a, to_v[3] * b))),
    )
    return fma(y, y, total), larger_size(top, y), y, v


@compiled()
def damped_statistics(series: FloatArray, step: FloatArray, found: FloatArray) -> None:
    """Σy², the peak of |y|, and the last y and ẏ of damped oscillators, two vectors at a time.

    ``step`` has axes (coefficient, oscillator) and ``found`` (statistic, oscillator).
    """
    size, zero = step.shape[1], spread(0.0)
    for at in range(0, size, 2 * WIDTH):
        one_y, one_v = _row(step, at), _row(step, at + 4 * size)
        two_y, two_v = _row(step, at + WIDTH), _row(step, at + WIDTH + 4 * size)
        one: tuple[Lanes, ...] = (zero, zero, zero, zero)
        two = one
        for n in range(series.size - 1):
            a, b = series[n], series[n + 1]
            one, two = _advanced(one_y, one_v, one, a, b), _advanced(two_y, two_v, two, a, b)
        for row in range(4):
            store(found, row * size + at, one[row])
            store(found, row * size + at + WIDTH, two[row])
