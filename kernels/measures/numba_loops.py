"""The running integrals of ground motion in Numba. Each has its plain twin in ``numpy_loops``."""

import numpy as np

from yure.kernels.arrays import ComplexArray, FloatArray
from yure.kernels.jit import compiled, writable


def integrals_from_rest(series: FloatArray, dt: float) -> FloatArray:
    """Velocity and displacement, with axes (2, series, time)."""
    result = np.empty((2, *series.shape))
    _integrate_twice(writable(series), dt, result)
    return result


def energy_build_up(series: FloatArray) -> FloatArray:
    """The running integral of each series' square by the trapezoid rule, with time in steps."""
    result = np.empty(series.shape)
    _integrate_squares(writable(series), result)
    return result


def filtered_integrals(
    series: FloatArray, poles: ComplexArray, weights: ComplexArray, direct: FloatArray
) -> FloatArray:
    """Two sums, with axes (2, series, time), over the samples a of each series less its mean.

    Each is ``direct``·a plus Re(w·Σ pᵏ⁻¹·a) over the samples that lie k = 1, 2, … steps before and
    after. The first takes the earlier less the later samples, and the second both together.
    ``weights`` has axes (pole, 2).
    """
    result = np.empty((2, *series.shape))
    _add_echoes(writable(series), series.mean(axis=-1), poles, weights, direct, result)
    return result


@compiled()
def _integrate_twice(series: FloatArray, dt: float, result: FloatArray) -> None:
    half, twelfth = dt / 2, dt * dt / 12
    for row in range(series.shape[0]):
        v = u = result[0, row, 0] = result[1, row, 0] = 0.0
        first = series[row, 0]
        for time in range(1, series.shape[1]):
            a = series[row, time]
            before, v = v, v + (a + series[row, time - 1]) * half
            u += (v + before) * half
            result[0, row, time], result[1, row, time] = v, u - twelfth * (a - first)


@compiled()
def _integrate_squares(series: FloatArray, result: FloatArray) -> None:
    for row in range(series.shape[0]):
        total = result[row, 0] = 0.0
        square = series[row, 0] * series[row, 0]
        for time in range(1, series.shape[1]):
            before, square = square, series[row, time] * series[row, time]
            total = result[row, time] = total + (square + before) * 0.5


@compiled(fastmath={"contract"})
def _add_echoes(
    series: FloatArray,
    means: FloatArray,
    poles: ComplexArray,
    weights: ComplexArray,
    direct: FloatArray,
    sums: FloatArray,
) -> None:
    """Both directions go in one loop, so that each fills the time in which the other waits."""
    last = series.shape[1] - 1
    for row in range(series.shape[0]):
        a, mean, odd, even = series[row], means[row], sums[0, row], sums[1, row]
        to_odd, to_even = direct[0], direct[1]
        for step in range(last + 1):
            odd[step], even[step] = to_odd * (a[step] - mean), to_even * (a[step] - mean)
        for at in range(poles.size):
            x, y = poles[at].real, poles[at].imag
            odd_x, odd_y = weights[at, 0].real, -weights[at, 0].imag
            even_x, even_y = weights[at, 1].real, -weights[at, 1].imag
            past_x = past_y = next_x = next_y = 0.0
            for step in range(last + 1):
                # Unsigned, an index needs no test for counting from the end.
                time, back = np.uintp(step), np.uintp(last - step)
                odd[time] = odd[time] + odd_x * past_x + odd_y * past_y
                even[time] = even[time] + even_x * past_x + even_y * past_y
                odd[back] = odd[back] - odd_x * next_x - odd_y * next_y
                even[back] = even[back] + even_x * next_x + even_y * next_y
                early, late = a[time] - mean, a[back] - mean
                past_x, past_y = early + x * past_x - y * past_y, y * past_x + x * past_y
                next_x, next_y = late + x * next_x - y * next_y, y * next_x + x * next_y
