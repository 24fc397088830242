"""The linear oscillator in NumPy: the recurrence from block to block, matrix products within."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from yure.kernels.arrays import FloatArray
from yure.kernels.oscillator.bank import DIRECTIONS, OscillatorBank, Peaks
from yure.kernels.oscillator.step import step_coefficients
from yure.kernels.signal.filters import integrate

_BLOCK = 16
_VALUES_AT_ONCE = 2**21
_OSCILLATORS_AT_ONCE = 512


def histories(series: FloatArray, bank: OscillatorBank) -> FloatArray:
    """Displacement and velocity from rest, with axes (2, series, oscillator, time)."""
    result = np.empty((2, len(series), len(bank), series.shape[1]))
    for row, ground in enumerate(series):
        for index, state in enumerate(_states(ground, bank)):
            result[:, row, index] = state
    return result


def peaks(series: FloatArray, bank: OscillatorBank, rotate: bool) -> Peaks:
    """The peaks over all samples and sub-steps; with ``rotate``, of the first two series turned."""
    response = np.zeros((3, len(series), len(bank)))
    final = np.empty((2, len(series), len(bank)))
    rotated = np.zeros((len(bank) if rotate else 0, DIRECTIONS.shape[1]))
    singles = [[row] for row in range(len(series))]
    for rows in [[0, 1], *singles[2:]] if rotate else singles:
        solved = zip(*(_states(series[row], bank) for row in rows), strict=True)
        for index, states in enumerate(solved):
            final[:, rows, index] = np.transpose([state[:, -1] for state in states])
            restoring = np.array([bank.omega[index] ** 2, bank.viscosity[index]])
            for points in _with_substeps(states, [series[row] for row in rows], bank, index):
                for row, state in zip(rows, points, strict=True):
                    found = [_largest(values) for values in (*state, restoring @ state)]
                    response[:, row, index] = np.maximum(response[:, row, index], found)
                if len(rows) == 2:
                    _raise_rotated(points[0][0], points[1][0], rotated[index])
    return Peaks(response, final, rotated, (series.size - len(series)) * int(bank.substeps.sum()))


def absolute_velocity_peaks(
    series: FloatArray, ground_velocity: FloatArray, bank: OscillatorBank
) -> FloatArray:
    """The peak length of the vector of absolute velocities, from u = 0 and v = −a."""
    result = np.empty(len(bank))
    solved = zip(*(_states(ground, bank, -ground[0]) for ground in series), strict=True)
    for index, states in enumerate(solved):
        squares = sum((state[1] + v) ** 2 for state, v in zip(states, ground_velocity, strict=True))
        result[index] = np.sqrt(np.max(squares))
    return result


def filtered_motion(pair: FloatArray, numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    """Two series through one second-order section, and their integrals with time in steps."""
    from scipy.signal import lfilter

    filtered = lfilter(numerator, denominator, pair)
    return np.array([filtered, integrate(filtered, 1.0)])


def _largest(values: FloatArray) -> float:
    return float(max(values.max(), -values.min()))


def _states(
    ground: FloatArray, bank: OscillatorBank, velocity: float = 0.0
) -> Iterator[FloatArray]:
    """For each oscillator in turn, displacement and velocity with axes (2, time)."""
    blocks = -(-ground.size // _BLOCK)
    padded = np.zeros(blocks * _BLOCK + 1)
    padded[: ground.size] = ground
    # A block's row holds all that its response depends on: u and v at its start, and its samples.
    causes = np.empty((blocks, _BLOCK + 3))
    samples = np.ascontiguousarray(sliding_window_view(padded, _BLOCK + 1)[::_BLOCK])
    causes[:, 2:] = samples
    at_once = min(_OSCILLATORS_AT_ONCE, max(_VALUES_AT_ONCE // blocks, 1))
    for first in range(0, len(bank), at_once):
        part = bank[first : first + at_once]
        weights = _block_weights(part.step)
        across = np.ascontiguousarray(weights[..., -1].swapaxes(1, 2))
        forced = (samples @ across[:, 2:]).transpose(1, 2, 0)
        from_u, from_v = np.ascontiguousarray(across[:, :2].transpose(1, 2, 0))
        starts = np.empty((blocks, 2, len(part)))
        starts[0, 0], starts[0, 1] = np.where(part.rigid, -ground[0], 0.0), velocity
        starts[1:] = forced[:-1]
        for before, after in zip(starts, starts[1:], strict=False):  # noqa: RUF007
            after += from_u * before[0] + from_v * before[1]
        for start, within in zip(starts.transpose(2, 0, 1), weights[..., :-1], strict=True):
            causes[:, :2] = start
            yield (causes @ within).reshape(2, -1)[:, : ground.size]


def _block_weights(step: FloatArray) -> FloatArray:
    """What each cause adds to u and v in a block, with axes (oscillator, 2, cause, time)."""
    weights = np.zeros((_BLOCK + 1, len(step), 2, _BLOCK + 3))
    weights[0, :, :, :2] = np.eye(2)
    for time in range(_BLOCK):
        before, after = weights[time], weights[time + 1]
        after += step[:, :, :1] * before[:, :1] + step[:, :, 1:2] * before[:, 1:]
        after[:, :, time + 2 : time + 4] += step[:, :, 2:]
    return np.ascontiguousarray(weights.transpose(1, 2, 3, 0))


def _with_substeps(
    states: tuple[FloatArray, ...], grounds: list[FloatArray], bank: OscillatorBank, index: int
) -> Iterator[list[FloatArray]]:
    """The states at the samples, then, piece by piece, those at the sub-steps between them."""
    yield list(states)
    count = int(bank.substeps[index])
    if count == 1:
        return
    fraction = np.arange(1, count) / count
    weights = step_coefficients(bank.omega[index], bank.damping[index], fraction).matrix()
    # Part of the way through a step, the ground has come only that far towards the next sample.
    weights[..., 2] += weights[..., 3] * (1 - fraction[:, None])
    weights[..., 3] *= fraction[:, None]
    weights = weights.swapaxes(0, 1).reshape(-1, 4)
    causes = [
        np.vstack([state[:, :-1], ground[:-1], ground[1:]])
        for state, ground in zip(states, grounds, strict=True)
    ]
    piece = _VALUES_AT_ONCE // (32 * count)
    for first in range(0, grounds[0].size - 1, piece):
        yield [(weights @ cause[:, first : first + piece]).reshape(2, -1) for cause in causes]


def _raise_rotated(x: FloatArray, y: FloatArray, peak: FloatArray) -> None:
    """Raise the peak at each angle to cover the points (x, y)."""
    farthest = [np.abs(along).argmax() for along in (x, x + y, y, y - x)]
    np.maximum(peak, _reach(x[farthest], y[farthest]), out=peak)
    # A point nearer the origin than the lowest of the peaks can raise none of them.
    outside = np.flatnonzero(x * x + y * y > peak.min() ** 2)
    for first in range(0, outside.size, 512):
        chosen = outside[first : first + 512]
        np.maximum(peak, _reach(x[chosen], y[chosen]), out=peak)


def _reach(x: FloatArray, y: FloatArray) -> FloatArray:
    return np.asarray(np.abs(np.column_stack([x, y]) @ DIRECTIONS).max(axis=0))
