"""The running integrals of ground motion in NumPy. ``numba_loops`` says what each one gives."""

import numpy as np

from yure.kernels.arrays import ComplexArray, FloatArray
from yure.kernels.signal.filters import integrate, integrate_twice


def integrals_from_rest(series: FloatArray, dt: float) -> FloatArray:
    """Velocity and displacement, with axes (2, series, time)."""
    return np.array(integrate_twice(series, dt))


def energy_build_up(series: FloatArray) -> FloatArray:
    """The running integral of each series' square."""
    return integrate(series * series, 1.0)


def filtered_integrals(
    series: FloatArray, poles: ComplexArray, weights: ComplexArray, direct: FloatArray
) -> FloatArray:
    """Each sample's own share, and what the others leave in each pole's recurrence."""
    from scipy.signal import lfilter

    series = series - series.mean(axis=-1, keepdims=True)
    sums: FloatArray = direct[:, None, None] * series
    for pole, (odd, even) in zip(poles, weights, strict=True):
        earlier = lfilter([0, 1], [1, -pole], series)
        later = lfilter([0, 1], [1, -pole], series[:, ::-1])[:, ::-1]
        sums[0] += (odd * (earlier - later)).real
        sums[1] += (even * (earlier + later)).real
    return sums
