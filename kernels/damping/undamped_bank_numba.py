"""The peaks of undamped oscillators in Numba, stepping finely only where a bound allows a peak.

Eight neighbouring frequencies share a vector. With z = ẏ + iωy and a suitable real s, the step of
w = z + i·s·a is w ← r·w + f·x, where x is the sum of the step's two a, or else their difference.
The second form takes out the static deflection, and is the closer one for a stiff oscillator.

So w is a running Fourier transform of x, which `block_transforms` carries from block to block.
Within a block, its size stays below the larger of its two end values plus the wandering.
"""

from typing import NamedTuple

import numpy as np

from yure.kernels.arrays import FloatArray, IntArray
from yure.kernels.damping.block_transforms import Nodes, place_nodes, survey
from yure.kernels.damping.kept_tables import kept
from yure.kernels.damping.undamped_bank import bank_frequencies, step_factors
from yure.kernels.jit import compiled
from yure.kernels.lanes import (
    WIDTH,
    Lanes,
    above,
    fma,
    jitable,
    larger,
    larger_size,
    load,
    spread,
    store,
)

_STIFF = 0.6
"""The |r − 1| above which the second form is taken."""
_TOGETHER = 4
"""The blocks that share the loading of each weight."""
_ROUNDING = 1e-12
"""A bound that passes a peak by no more than this share is taken as equal to it."""

_RULE, _ACROSS, _GAIN, _STATIC, _FORCE, _CONSTANTS = (row * WIDTH for row in (0, 4, 6, 8, 9, 10))


class _Form(NamedTuple):
    """The oscillators that share an x = a[n+1] + sign·a[n], in the order of their angles."""

    sign: int
    chosen: IntArray
    constants: FloatArray
    """For each vector: r and the factor of a step's end; the turn across a block; the factor of
    its transform; s; and |f|."""
    nodes: Nodes


def walk(series: FloatArray, dt: float, steps: int, first: int, least: FloatArray) -> FloatArray:
    """The peaks of ẏ and ωy, or ``least`` if that is more, from the oscillator ``first`` on."""
    # Longer blocks are fewer to cross, and dearer to search.
    block = 64 if series.size < 24_000 else 128
    # The steps that fill no whole block come first, and are all taken.
    lead = (series.size - 1) % block
    early, late = series[lead:-1], series[lead + 1 :]
    largest = np.maximum(np.abs(early), np.abs(late)).reshape(-1, block).max(axis=1)
    around = np.zeros((series.size, 3))
    around[:, 0] = series
    around[1:-1, 1], around[1:-1, 2] = series[2:] - series[:-2], series[2:] + series[:-2]
    peaks = np.empty(least.shape)
    for form in _forms(first, first + least.shape[1], steps, dt, block):
        found, nodes = least.take(form.chosen, axis=1), form.nodes
        surveyed = survey(late + form.sign * early, nodes)
        _walk(around, block, largest, form.constants, nodes.spans, nodes.weights, *surveyed, found)
        peaks[:, form.chosen] = found
    return peaks


@kept
def _forms(first: int, stop: int, steps: int, dt: float, block: int) -> tuple[_Form, ...]:
    numbers = np.arange(first, stop)
    turns, _, ends = step_factors(bank_frequencies(stop, steps, dt)[first:], dt)
    stiff, forms = np.abs(turns - 1) > _STIFF, []
    for sign, members in ((1, np.flatnonzero(~stiff)), (-1, np.flatnonzero(stiff))):
        if members.size == 0:
            continue
        # Either form's angles lie in one stretch: about zero, or about Nyquist's.
        shift = steps // 2 if sign > 0 else 0
        angles = 2 * np.pi / steps * ((numbers + shift) % steps - shift)
        chosen = np.pad(members[np.argsort(angles[members])], (0, -members.size % WIDTH), "edge")
        angle, turn, end = (each[chosen].reshape(-1, WIDTH) for each in (angles, turns, ends))
        force = end.real * (1 + 1j * (np.tan(angle / 2) if sign > 0 else -1 / np.tan(angle / 2)))
        across, gain = np.exp(1j * angle * block), force * np.exp(0.5j * angle * (block - 1))
        parts = [part for each in (turn, end, across, gain) for part in (each.real, each.imag)]
        constants = np.hstack([*parts, force.imag - end.imag, np.abs(force)])
        forms.append(_Form(sign, chosen, constants, place_nodes(np.asarray(angle, float), block)))
    return tuple(forms)


@jitable
def _turned(by: tuple[Lanes, ...], v: Lanes, u: Lanes) -> tuple[Lanes, Lanes]:
    return fma(by[0], v, -by[1] * u), fma(by[0], u, by[1] * v)


@jitable
def _pair(constants: FloatArray, at: int) -> tuple[Lanes, Lanes]:
    return load(constants, at), load(constants, at + WIDTH)


@jitable
def _step(
    around: FloatArray, first: int, last: int, rule: tuple[Lanes, ...], state: tuple[Lanes, ...]
) -> tuple[Lanes, ...]:
    """ẏ, ωy and their peaks, after every step from one sample to another."""
    cos, sin, end_v, end_u = rule
    back = 0.0 - sin
    start_v, start_u = _turned((cos, sin), end_v, 0.0 - end_u)
    v, u, top_v, top_u = state
    for n in range(first, last):
        start, end = around[n, 0], around[n + 1, 0]
        v, u = (
            fma(cos, v, fma(back, u, fma(start_v, start, end_v * end))),
            fma(cos, u, fma(sin, v, fma(start_u, start, end_u * end))),
        )
        top_v, top_u = larger_size(top_v, v), larger_size(top_u, u)
    return v, u, top_v, top_u


@jitable
def _search(
    around: FloatArray, rule: tuple[Lanes, ...], state: tuple[Lanes, ...]
) -> tuple[Lanes, Lanes]:
    """The peaks after a block. Each part of z obeys a recurrence of its own, in five products:

    z[n+1] = 2·cos·z[n] − z[n−1] + e·a[n+1] − ē·a[n−1] + 2i·Im(r·ē)·a[n], e being the end's factor.
    """
    cos, sin, end_v, end_u = rule
    twice, middle = 2.0 * cos, 2.0 * (sin * end_v - cos * end_u)
    last_v, last_u = state[0], state[1]
    v, u, top_v, top_u = _step(around, 0, 1, rule, state)
    for n in range(1, len(around) - 1):
        forced_v = fma(end_v, around[n, 1], -last_v)
        forced_u = fma(end_u, around[n, 2], fma(middle, around[n, 0], -last_u))
        last_v, last_u, v, u = v, u, fma(twice, v, forced_v), fma(twice, u, forced_u)
        top_v, top_u = larger_size(top_v, v), larger_size(top_u, u)
    return top_v, top_u


@jitable
def _interpolate(transforms: FloatArray, block: int, weights: FloatArray, out: FloatArray) -> None:
    """The transforms of four blocks at a vector's own angles, from those at its nodes."""
    v0 = v1 = v2 = v3 = u0 = u1 = u2 = u3 = spread(0.0)
    for k in range(len(transforms)):
        weight, v, u = load(weights, k * WIDTH), transforms[k, 0, block:], transforms[k, 1, block:]
        v0, u0 = fma(weight, v[0], v0), fma(weight, u[0], u0)
        v1, u1 = fma(weight, v[1], v1), fma(weight, u[1], u1)
        v2, u2 = fma(weight, v[2], v2), fma(weight, u[2], u2)
        v3, u3 = fma(weight, v[3], v3), fma(weight, u[3], u3)
    sums = v0, u0, v1, u1, v2, u2, v3, u3
    for k in range(2 * _TOGETHER):
        store(out, k * WIDTH, sums[k])


@compiled()
def _walk(
    around: FloatArray,
    block: int,
    largest: FloatArray,
    constants: FloatArray,
    spans: IntArray,
    weights: FloatArray,
    transforms: FloatArray,
    wandering: FloatArray,
    found: FloatArray,
) -> None:
    """``around`` has each a[n], a[n+1] − a[n−1] and a[n+1] + a[n−1]. ``largest`` is of |a|."""
    size, blocks, zero = found.shape[1], largest.size, spread(0.0)
    lead = (len(around) - 1) % block
    gains, states = np.empty(2 * _TOGETHER * WIDTH), np.empty(3 * (blocks + 1) * WIDTH)
    farthest = np.empty(blocks)
    for vector, (first, stop, below, beyond) in enumerate(spans):
        own, at = constants[vector], vector * WIDTH
        rule = _pair(own, _RULE) + _pair(own, _RULE + 2 * WIDTH)
        across, gain, static = _pair(own, _ACROSS), _pair(own, _GAIN), load(own, _STATIC)
        start = zero, zero, load(found, at), load(found, size + at)
        v, u, top_v, top_u = _step(around, 0, lead, rule, start)

        # From block to block, noting z and |w|² at each end.
        w = fma(static, around[lead, 0], u)
        near, shares = transforms[first:stop], weights[vector]
        for b in range(blocks + 1):
            store(states, 3 * b * WIDTH, v)
            store(states, (3 * b + 1) * WIDTH, u)
            store(states, (3 * b + 2) * WIDTH, fma(v, v, w * w))
            top_v, top_u = larger_size(top_v, v), larger_size(top_u, u)
            if b == blocks:
                break
            if b % _TOGETHER == 0:
                _interpolate(near, b, shares, gains)
            more_v, more_w = _turned(gain, *_pair(gains, b % _TOGETHER * 2 * WIDTH))
            v, w = (
                fma(across[0], v, fma(-across[1], w, more_v)),
                fma(across[0], w, fma(across[1], v, more_w)),
            )
            u = fma(-static, around[lead + (b + 1) * block, 0], w)

        if vector == 0 or below != spans[vector - 1, 2] or beyond != spans[vector - 1, 3]:
            for b in range(blocks):
                farthest[b] = max(wandering[below:beyond, b])
        force, keep = load(own, _FORCE), -1 - _ROUNDING
        for b in range(blocks):
            # Less than zero by the size that w may have at both ends without passing a peak.
            lack = larger(keep * top_v, fma(abs(static), largest[b], keep * top_u))
            lack = fma(force, farthest[b], lack)
            ends = larger(load(states, (3 * b + 2) * WIDTH), load(states, (3 * b + 5) * WIDTH))
            if above(fma(lack, abs(lack), ends), 0.0):
                v, u = _pair(states, 3 * b * WIDTH)
                part = around[lead + b * block :][:block]
                top_v, top_u = _search(part, rule, (v, u, top_v, top_u))
        store(found, at, top_v)
        store(found, size + at, top_u)
