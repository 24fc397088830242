"""The strength at which an elastoplastic oscillator reaches a given ductility."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from yure.kernels.arrays import FloatArray, IntArray, as_finite, as_series
from yure.kernels.elastoplastic.bank import STEPS_PER_PERIOD, Bank, build_bank, check_work
from yure.kernels.elastoplastic.step import LIMIT, PEAK, SHIFT, STATE_ROWS, Q, V, Y

MAX_DUCTILITY = 1000.0

SEARCH_TRIALS = 40
"""Roughly how many responses the search computes for each oscillator."""

# Ductility can fall as the strength falls, so several strengths may give the target. The search
# walks down from the elastic strength, on log scales. Its stride shrinks with the distance from the
# target, so that it could pass a crossing only where the curve climbs more steeply than _STEEPEST
# and comes down again within one stride.
_STEEPEST = 8.0
_SHORTEST_STRIDE = 0.01
_TRIALS = 4
_BRACKET = 0.005
_MAX_ROUNDS = 100

# A trial may stop where these shares of ∫a²dt are still to come.
_REMAINING = (1e-2, 1e-3, 1e-4)


def as_ductility(values: ArrayLike) -> FloatArray:
    """Target ductilities, from 1 to ``MAX_DUCTILITY``."""
    target = as_finite(values, "ductility")
    outside = target[(target < 1) | (target > MAX_DUCTILITY)]
    if outside.size:
        raise ValueError(f"ductility must be from 1 to {MAX_DUCTILITY:g}, but is {outside[0]:g}")
    return target


def required_strength(
    acceleration: ArrayLike,
    dt: float,
    periods: ArrayLike,
    ductility: ArrayLike,
    damping: ArrayLike = 0.05,
    hardening: ArrayLike = 0.0,
    *,
    steps_per_period: int = STEPS_PER_PERIOD,
) -> FloatArray:
    """The highest yield force per unit mass, in m/s², at which one series demands ``ductility``.

    ``periods``, ``ductility``, ``damping`` and ``hardening`` broadcast against each other.
    """
    series, target = as_series(acceleration), as_ductility(ductility)
    if series.ndim != 1:
        raise ValueError("acceleration must be one series; constant_ductility_spectrum takes more")
    bank = build_bank(
        dt, periods, np.full(target.shape, np.inf), damping, hardening, steps_per_period
    )
    check_work(SEARCH_TRIALS * series.size * bank.steps_per_sample)
    mu, stops = np.broadcast_to(target, bank.shape).ravel(), _stops(series)
    tails = np.array([bank.run_from_rest(series[stop:], "peaks")[PEAK] for stop in stops])
    elastic = tails[0]
    if not elastic.all():
        raise ValueError("the record is all zeros or one sample, so no strength gives a ductility")

    def excess(chosen: IntArray, reduction: FloatArray) -> FloatArray:
        """ln(ductility/target) where the strength is the elastic one over exp(reduction)."""
        limit, index = elastic[chosen] * np.exp(-reduction), np.tile(chosen, len(reduction))
        trials = bank.take(index, limit.ravel())
        peak = _peaks(trials, series, stops, tails[:, index]).reshape(limit.shape)
        logarithm: FloatArray = np.log(peak / limit / mu[chosen])
        return logarithm

    strength: FloatArray = bank.omega**2 * elastic * np.exp(-_first_root(excess, -np.log(mu)))
    return strength.reshape(bank.shape)


def _stops(series: FloatArray) -> list[int]:
    """The first sample, those at which a trial may stop, and the last."""
    arrived = np.cumsum(series**2)
    inner = np.searchsorted(arrived, arrived[-1] * (1 - np.array(_REMAINING)))
    return sorted({0, *inner.tolist(), series.size - 1})


def _peaks(bank: Bank, series: FloatArray, stops: list[int], tails: FloatArray) -> FloatArray:
    """Peak displacements, leaving out the coda wherever a bound proves that it changes nothing.

    While the spring stays elastic, y is the free vibration from its present state, whose amplitude
    cannot grow, plus the response from rest to what remains of the record, whose peak is in
    ``tails`` for each stop. If their sum reaches neither the yield line nor the peak, it is over.
    """
    state, moving = np.zeros((STATE_ROWS, bank.omega.size)), np.arange(bank.omega.size)
    for (first, last), tail in zip(pairwise(stops), tails[1:], strict=True):
        part = bank.take(moving, bank.rule[LIMIT, moving])
        state[:, moving] = part.run(state[:, moving], series[first : last + 1], "trials")
        reach, offset = np.hypot(state[Y], state[V] / bank.omega) + tail, np.abs(state[Q])
        room = np.minimum(bank.rule[LIMIT] - bank.rule[SHIFT] * offset, state[PEAK] - offset)
        moving = moving[(reach > room)[moving]]
    peak: FloatArray = state[PEAK]
    return peak


def _first_root(
    function: Callable[[IntArray, FloatArray], FloatArray], at_zero: FloatArray
) -> FloatArray:
    """The lowest x ≥ 0 at which each of several functions, none above zero at x = 0, is zero."""
    low, below = np.zeros(at_zero.size), at_zero.copy()
    high, above = np.where(at_zero < 0, np.inf, 0), np.ones(at_zero.size)
    for _ in range(_MAX_ROUNDS):
        i = np.flatnonzero((high > low) & (above - below > _BRACKET))
        if i.size == 0:
            root: FloatArray = low + (high - low) * below / (below - above)
            return root
        stride = np.maximum(-below[i] / _STEEPEST, _SHORTEST_STRIDE)
        stride = np.minimum(stride, (high[i] - low[i]) / (_TRIALS + 1))
        trials = low[i] + stride * np.arange(1, _TRIALS + 1)[:, None]
        x = np.vstack([low[i], trials, high[i]])
        y = np.vstack([below[i], function(i, trials), above[i]])
        first, column = np.argmax(y >= 0, axis=0), np.arange(i.size)
        low[i], below[i] = x[first - 1, column], y[first - 1, column]
        high[i], above[i] = x[first, column], y[first, column]
    raise ValueError("the search for the strength that gives this ductility did not converge")
