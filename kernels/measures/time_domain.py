"""Peaks, energy and duration of ground motion. Leading axes broadcast; time comes last."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from yure.kernels.arrays import ComplexArray, FloatArray, as_series, as_time_step
from yure.kernels.backend import backend_loops
from yure.kernels.signal.filters import ringing_steps
from yure.kernels.units import GRAVITY

DEFAULT_HIGHPASS = 0.1
"""The corner in Hz of the filter that comes before integration."""


class _Loops(Protocol):
    """What each backend's module provides."""

    def integrals_from_rest(self, series: FloatArray, dt: float) -> FloatArray: ...

    def energy_build_up(self, series: FloatArray) -> FloatArray: ...

    def filtered_integrals(
        self, series: FloatArray, poles: ComplexArray, weights: ComplexArray, direct: FloatArray
    ) -> FloatArray: ...


def _loops() -> _Loops:
    loops: _Loops = backend_loops("measures")
    return loops


@dataclass(frozen=True, eq=False)
class GroundMotion:
    """Histories in m/s², m/s and m. The acceleration is as given, not filtered."""

    acceleration: FloatArray
    velocity: FloatArray
    displacement: FloatArray
    highpass: float
    """The corner in Hz of the filter before integration; 0 for none."""

    @property
    def pga(self) -> FloatArray:
        """Peak ground acceleration."""
        return peak(self.acceleration)

    @property
    def pgv(self) -> FloatArray:
        """Peak ground velocity."""
        return peak(self.velocity)

    @property
    def pgd(self) -> FloatArray:
        """Peak ground displacement."""
        return peak(self.displacement)


def peak(series: FloatArray) -> FloatArray:
    """The largest absolute value."""
    return np.asarray(np.abs(np.maximum(series.max(axis=-1), -series.min(axis=-1))))


def vector_peak(components: FloatArray) -> FloatArray:
    """The greatest length of the vector whose components lie along the last axis but one."""
    squared = np.einsum("...ct,...ct->...t", components, components)
    return np.asarray(np.sqrt(squared.max(axis=-1)))


def ground_motion(
    acceleration: ArrayLike, dt: float, highpass: float | None = DEFAULT_HIGHPASS, order: int = 4
) -> GroundMotion:
    """Velocity and displacement, after the mean's removal and a zero-phase Butterworth high-pass.

    The filter's tails on both sides of the record are integrated too, so nothing drifts. With
    ``highpass`` None or 0, the record is integrated as it is, from rest.
    """
    acceleration, dt = as_series(acceleration), as_time_step(dt)
    series = acceleration.reshape(-1, acceleration.shape[-1])
    if highpass:
        if order < 2:
            raise ValueError("displacement needs a high-pass filter of order 2 or more")
        ringing_steps(dt, highpass, order, "highpass")  # refuses a corner that cannot be
        integrals = _loops().filtered_integrals(series, *_integrators(dt, highpass, order))
    else:
        integrals = _loops().integrals_from_rest(series, dt)
    velocity, displacement = integrals.reshape(2, *acceleration.shape)
    return GroundMotion(acceleration, velocity, displacement, highpass or 0.0)


@lru_cache(maxsize=64)
def _integrators(
    dt: float, corner: float, order: int
) -> tuple[ComplexArray, ComplexArray, FloatArray]:
    """The filter and the integrations as poles, their weights, and the weight of the sample itself.

    With s = (z − 1)/(z + 1), the filter's gain is G = 1 + Σ r/(2·order·(s − r)) over its 2·order
    roots r. Velocity has the gain G·dt/(2s) and displacement G·dt²·(1/(4s²) − 1/12), which are
    sums over the same fractions. That of a stable root is a recurrence forward in time with the
    pole (1 + r)/(1 − r), and that of −r is the same one backward. Neither needs any padding.
    """
    # Of two conjugate roots, one stands for both.
    turns = np.arange(1, order + 1, 2) / (2 * order)
    roots = math.tan(math.pi * corner * dt) * 1j * np.exp(1j * np.pi * turns)
    shares = np.where(turns == 0.5, 1, 2) / (2 * order * (1 - roots))
    residues = np.column_stack([dt / 2 * shares, dt**2 * (1 / (4 * roots) - roots / 12) * shares])
    poles = (1 + roots) / (1 - roots)
    direct = np.array([0, 2 * residues[:, 1].real.sum() - dt**2 / 12])
    return poles, residues * (1 + poles[:, None]), direct


def arias_intensity(acceleration: ArrayLike, dt: float) -> FloatArray:
    """π/(2g)·∫a² dt, in m/s (Arias, 1970)."""
    a = as_series(acceleration)
    area = np.einsum("...t,...t->...", a, a) - (a[..., 0] ** 2 + a[..., -1] ** 2) / 2
    return np.asarray(np.pi / (2 * GRAVITY) * as_time_step(dt) * area)


def cumulative_absolute_velocity(acceleration: ArrayLike, dt: float) -> FloatArray:
    """∫|a| dt, in m/s."""
    sizes = np.abs(as_series(acceleration))
    area = sizes.sum(axis=-1) - (sizes[..., 0] + sizes[..., -1]) / 2
    return np.asarray(as_time_step(dt) * area)


def energy_times(acceleration: ArrayLike, dt: float, fractions: ArrayLike) -> FloatArray:
    """When ∫a² dt first reaches each fraction of its total, in s, with axes (..., fraction).

    Times are interpolated between samples, and NaN for a series without energy.
    """
    acceleration, dt = as_series(acceleration), as_time_step(dt)
    shares = np.atleast_1d(np.asarray(fractions, dtype=np.float64))
    if shares.ndim != 1 or not all(0 <= share <= 1 for share in shares.tolist()):
        raise ValueError("fractions of the energy lie between 0 and 1: for 95 % write 0.95")
    energy = _loops().energy_build_up(acceleration.reshape(-1, acceleration.shape[-1]))
    times = np.full((len(energy), shares.size), np.nan)
    for row, build_up in zip(times, energy, strict=True):
        if build_up[-1] > 0:
            levels = np.maximum(shares * build_up[-1], 5e-324)
            after = build_up.searchsorted(levels)
            row[:] = after - (build_up[after] - levels) / (build_up[after] - build_up[after - 1])
    return np.asarray(dt * times.reshape(*acceleration.shape[:-1], shares.size))


def significant_duration(
    acceleration: ArrayLike, dt: float, start: float = 0.05, end: float = 0.95
) -> FloatArray:
    """The time in s that ∫a² dt takes from one fraction of its total to another.

    Trifunac and Brady (1975). It is NaN for a series without energy.
    """
    if not start < end:
        raise ValueError(f"a duration's start, {start:g}, must be less than its end, {end:g}")
    times = energy_times(acceleration, dt, (start, end))
    return times[..., 1] - times[..., 0]
