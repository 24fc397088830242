"""The linear oscillator's loops in Numba."""

from weakref import WeakKeyDictionary

import numpy as np

from yure.kernels.arrays import BoolArray, FloatArray, IntArray
from yure.kernels.jit import compiled, writable
from yure.kernels.lanes import WIDTH, aligned, fma, larger, load, root, spread, store
from yure.kernels.oscillator.bank import DIRECTIONS, OscillatorBank, Peaks
from yure.kernels.oscillator.plan import PLAN_SIZE, make_plan, oscillator_from
from yure.kernels.oscillator.rotd_polygon import POLYGON_SIZE, clear, copy_peaks
from yure.kernels.oscillator.search import step_where_needed, survey_to_coda
from yure.kernels.oscillator.tiles import TILE, begin, lay_track, report, room_for_track

_kept_plans: WeakKeyDictionary[OscillatorBank, FloatArray] = WeakKeyDictionary()


def peaks(series: FloatArray, bank: OscillatorBank, rotate: bool) -> Peaks:
    """The peaks over all samples and sub-steps; with ``rotate``, of the first two series turned."""
    found = np.empty((5, len(series), len(bank)))
    rotated = np.empty((len(bank) if rotate else 0, DIRECTIONS.shape[1]))
    track = room_for_track(series.shape[1], int(bank.substeps.max()))
    room = aligned((2 if rotate else 1) * track + POLYGON_SIZE)
    stepped, surveyed = _find_peaks(
        series, bank.substep, bank.substeps, bank.omega, bank.viscosity, bank.rigid,
        _plans(bank), room, found, rotated,
    )  # fmt: skip
    return Peaks(found[:3], found[3:], rotated, stepped, surveyed * TILE)


def histories(series: FloatArray, bank: OscillatorBank) -> FloatArray:
    """Displacement and velocity from rest, with axes (2, series, oscillator, time)."""
    result = np.empty((2, len(series), len(bank), series.shape[1]))
    _fill_histories(writable(series), bank.step, bank.rigid, result)
    return result


def absolute_velocity_peaks(
    series: FloatArray, ground_velocity: FloatArray, bank: OscillatorBank
) -> FloatArray:
    """The peak length of the vector of one or two absolute velocities, from u = 0 and v = −a."""
    if len(series) == 1:
        series, ground_velocity = np.pad([series, ground_velocity], ((0, 0), (0, 1), (0, 0)))
    step = np.zeros((8, len(bank) + WIDTH))
    step[:, : len(bank)] = bank.step.reshape(-1, 8).T
    result = np.empty(len(bank) + WIDTH)
    _find_velocity_peaks(series, ground_velocity, step, result)
    return result[: len(bank)]


def filtered_motion(pair: FloatArray, numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    """Two series through one second-order section, forward and from zero state, and the integrals.

    The axes are (2, series, time). The integrals are by the trapezoid rule, with time in steps.
    """
    result = np.empty((2, *pair.shape))
    _filter_and_integrate(writable(pair), numerator, denominator, result)
    return result


def _plans(bank: OscillatorBank) -> FloatArray:
    """The plan of each oscillator, which is kept for as long as the bank is."""
    if (plans := _kept_plans.get(bank)) is None:
        plans = aligned(len(bank) * PLAN_SIZE).reshape(len(bank), PLAN_SIZE)
        _make_plans(bank.substep, bank.substeps, bank.omega, bank.viscosity, plans)
        _kept_plans[bank] = plans
    return plans


@compiled(_nrt=False)
def _make_plans(
    substep: FloatArray, substeps: IntArray, omega: FloatArray, viscosity: FloatArray,
    plans: FloatArray,
) -> None:  # fmt: skip
    for index in range(omega.size):
        o = oscillator_from(substep[index], substeps[index], omega[index], viscosity[index])
        make_plan(o, plans[index])


@compiled(_nrt=False)
def _find_peaks(
    series: FloatArray, substep: FloatArray, substeps: IntArray, omega: FloatArray,
    viscosity: FloatArray, rigid: BoolArray, plans: FloatArray, room: FloatArray,
    found: FloatArray, rotated: FloatArray,
) -> tuple[int, int]:  # fmt: skip
    stepped, surveyed, row = 0, 0, 0
    polygon, room = room[:POLYGON_SIZE], room[POLYGON_SIZE:]
    size = room.size // 2 if rotated.size else room.size
    while row < series.shape[0]:
        pair = row == 0 and rotated.size > 0
        x, strongest = lay_track(series[row], room[:size])
        y = lay_track(series[row + 1], room[size:])[0] if pair else x
        for index in range(omega.size):
            o = oscillator_from(substep[index], substeps[index], omega[index], viscosity[index])
            begin(x, rigid[index])
            if pair:
                begin(y, rigid[index])
                clear(polygon)
            tiles, crossed = survey_to_coda(o, plans[index], x, y, polygon, pair, strongest)
            stepped += step_where_needed(o, x, y, polygon, pair, strongest, tiles)
            surveyed += 2 * crossed if pair else crossed
            report(o, x, tiles, found[:, row, index])
            if pair:
                report(o, y, tiles, found[:, row + 1, index])
                copy_peaks(polygon, rotated[index])
        row += 2 if pair else 1
    return stepped, surveyed


@compiled()
def _fill_histories(
    series: FloatArray, step: FloatArray, rigid: BoolArray, result: FloatArray
) -> None:
    for row in range(series.shape[0]):
        for index in range(step.shape[0]):
            a11, a12, b11, b12 = step[index, 0]
            a21, a22, b21, b22 = step[index, 1]
            a = series[row, 0]
            u, v = -a if rigid[index] else 0.0, 0.0
            result[0, row, index, 0], result[1, row, index, 0] = u, v
            for time in range(1, series.shape[1]):
                before, a = a, series[row, time]
                u, v = (
                    (a11 * u + a12 * v) + (b11 * before + b12 * a),
                    (a21 * u + a22 * v) + (b21 * before + b22 * a),
                )
                result[0, row, index, time], result[1, row, index, time] = u, v


@compiled()
def _find_velocity_peaks(
    series: FloatArray, ground_velocity: FloatArray, step: FloatArray, result: FloatArray
) -> None:
    """Eight oscillators at a time, one in each lane; ``step`` is (coefficient, oscillator)."""
    row = step.shape[1]
    for at in range(0, row - WIDTH, WIDTH):
        a11, a12 = load(step, at), load(step, at + row)
        b11, b12 = load(step, at + 2 * row), load(step, at + 3 * row)
        a21, a22 = load(step, at + 4 * row), load(step, at + 5 * row)
        b21, b22 = load(step, at + 6 * row), load(step, at + 7 * row)
        ux = uy = top = spread(0.0)
        vx, vy = spread(-series[0, 0]), spread(-series[1, 0])
        for time in range(series.shape[1]):
            if time:
                before, a = series[0, time - 1], series[0, time]
                ux, vx = (
                    fma(a11, ux, fma(a12, vx, fma(b11, before, b12 * a))),
                    fma(a21, ux, fma(a22, vx, fma(b21, before, b22 * a))),
                )
                before, a = series[1, time - 1], series[1, time]
                uy, vy = (
                    fma(a11, uy, fma(a12, vy, fma(b11, before, b12 * a))),
                    fma(a21, uy, fma(a22, vy, fma(b21, before, b22 * a))),
                )
            x, y = vx + ground_velocity[0, time], vy + ground_velocity[1, time]
            top = larger(top, fma(x, x, y * y))
        store(result, at, root(top))


@compiled()
def _filter_and_integrate(
    pair: FloatArray, numerator: FloatArray, denominator: FloatArray, result: FloatArray
) -> None:
    """Both series go in one loop, so that each fills the time in which the other waits."""
    b0, b1, b2, a1, a2 = numerator[0], numerator[1], numerator[2], denominator[1], denominator[2]
    x_first = x_second = y_first = y_second = 0.0
    x_sum, y_sum = -0.5 * b0 * pair[0, 0], -0.5 * b0 * pair[1, 0]
    for time in range(pair.shape[1]):
        x_in, y_in = pair[0, time], pair[1, time]
        x, y = b0 * x_in + x_first, b0 * y_in + y_first
        x_first, x_second = x_second + b1 * x_in - a1 * x, b2 * x_in - a2 * x
        y_first, y_second = y_second + b1 * y_in - a1 * y, b2 * y_in - a2 * y
        x_sum, y_sum = x_sum + x, y_sum + y
        result[0, 0, time], result[1, 0, time] = x, x_sum - 0.5 * x
        result[0, 1, time], result[1, 1, time] = y, y_sum - 0.5 * y
