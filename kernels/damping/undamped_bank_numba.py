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
    aligned,
    fetch,
    fma,
    inlined,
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
_MOST_PER_SWING = 50.0
"""Past it, near zero and Nyquist's frequency, `_search` would lose digits."""
_ROUNDING = 1e-12
"""A bound that passes a peak by no more than this share is taken as equal to it."""

_RULE, _ACROSS, _GAIN, _STATIC, _FORCE, _PER_SWING = (row * WIDTH for row in (0, 4, 6, 8, 9, 10))


class _Form(NamedTuple):
    """The oscillators that share an x = a[n+1] + sign·a[n], in the order of their angles."""

    sign: int
    chosen: IntArray
    constants: FloatArray
    """For each vector: r and the factor of a step's end; the turn across a block; the factor of
    its transform; s; |f|; and 1/|2·sin|."""
    nodes: Nodes


def walk(series: FloatArray, dt: float, steps: int, first: int, least: FloatArray) -> FloatArray:
    """The peaks of ẏ and ωy, or ``least`` if that is more, from the oscillator ``first`` on."""
    # Longer blocks are fewer to cross, and dearer to search.
    block = 64 if series.size < 24_000 else 128
    # The steps that fill no whole block come first, and are all taken.
    lead = (series.size - 1) % block
    early, late = series[lead:-1], series[lead + 1 :]
    largest = np.maximum(np.abs(early), np.abs(late)).reshape(-1, block).max(axis=1)
    peaks, room = np.empty(least.shape), aligned((WIDTH + 4 * (largest.size + 1)) * WIDTH)
    for form in _forms(first, first + least.shape[1], steps, dt, block):
        found, nodes = least.take(form.chosen, axis=1), form.nodes
        surveyed = survey(late + form.sign * early, nodes)
        _walk(
            series,
            block,
            largest,
            form.constants,
            nodes.spans,
            nodes.weights,
            *surveyed,
            room,
            found,
        )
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
        per_swing = 0.5 / np.maximum(np.abs(turn.imag), 1e-9)
        constants = np.hstack([*parts, force.imag - end.imag, np.abs(force), per_swing])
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
    series: FloatArray, rule: tuple[Lanes, ...], state: tuple[Lanes, ...]
) -> tuple[Lanes, ...]:
    """ẏ, ωy and their peaks, after every step."""
    cos, sin, end_v, end_u = rule
    back = -sin
    start_v, start_u = _turned((cos, sin), end_v, -end_u)
    v, u, top_v, top_u = state
    for n in range(series.size - 1):
        start, end = series[n], series[n + 1]
        v, u = (
            fma(cos, v, fma(back, u, fma(start_v, start, end_v * end))),
            fma(cos, u, fma(sin, v, fma(start_u, start, end_u * end))),
        )
        top_v, top_u = larger_size(top_v, v), larger_size(top_u, u)
    return v, u, top_v, top_u


@inlined
def _search(
    series: FloatArray, first: int, last: int, rule: tuple[Lanes, ...], ends: tuple[Lanes, ...]
) -> tuple[Lanes, Lanes]:
    """The peaks of the swing and of ωy between two samples, from ẏ and ωy at both.

    With e the end's factor, p = ωy − Im e·a obeys p[n+1] = 2·cos·p[n] − p[n−1] + 2·sin·Re e·a[n],
    and ẏ[n] is the swing p[n+1] − p[n−1] over 2·sin. That is three products a step where `_step`
    takes eight. It reads the same backward, so both halves go at once, and neither waits.
    """
    cos, sin, end_v, end_u = rule
    twice, forced = 2.0 * cos, 2.0 * sin * end_v
    a, b = fetch(series, first), fetch(series, last)
    p_was, q_was = fma(-end_u, a, ends[1]), fma(-end_u, b, ends[3])
    p = fma(cos, p_was, sin * fma(end_v, a, ends[0]))
    q = fma(cos, q_was, sin * fma(end_v, b, -ends[2]))
    p_swing = q_swing = p_top = q_top = spread(0.0)
    for n in range(1, (last - first) // 2 + 1):
        a, b = fetch(series, first + n), fetch(series, last - n)
        p_next, q_next = (
            fma(twice, p, fma(forced, a, -p_was)),
            fma(twice, q, fma(forced, b, -q_was)),
        )
        p_swing, q_swing = (
            larger_size(p_swing, p_next - p_was),
            larger_size(q_swing, q_next - q_was),
        )
        p_top, q_top = larger_size(p_top, fma(end_u, a, p)), larger_size(q_top, fma(end_u, b, q))
        p_was, p, q_was, q = p, p_next, q, q_next
    return larger(p_swing, q_swing), larger(p_top, q_top)


@inlined
def _interpolate(
    transforms: FloatArray, at: int, weights: FloatArray, nodes: int, out: FloatArray
) -> None:
    """The transforms of four blocks at a vector's own angles, from those at its nodes."""
    v0 = v1 = v2 = v3 = u0 = u1 = u2 = u3 = spread(0.0)
    for k in range(nodes):
        weight, v = load(weights, k * WIDTH), at + 2 * k * WIDTH
        u = v + WIDTH
        v0, u0 = fma(weight, fetch(transforms, v), v0), fma(weight, fetch(transforms, u), u0)
        v1, u1 = (
            fma(weight, fetch(transforms, v + 1), v1),
            fma(weight, fetch(transforms, u + 1), u1),
        )
        v2, u2 = (
            fma(weight, fetch(transforms, v + 2), v2),
            fma(weight, fetch(transforms, u + 2), u2),
        )
        v3, u3 = (
            fma(weight, fetch(transforms, v + 3), v3),
            fma(weight, fetch(transforms, u + 3), u3),
        )
    sums = v0, u0, v1, u1, v2, u2, v3, u3
    for k in range(2 * _TOGETHER):
        store(out, k * WIDTH, sums[k])


@compiled(_nrt=False)
def _walk(
    series: FloatArray,
    block: int,
    largest: FloatArray,
    constants: FloatArray,
    spans: IntArray,
    weights: FloatArray,
    transforms: FloatArray,
    wandering: FloatArray,
    room: FloatArray,
    found: FloatArray,
) -> None:
    """``largest`` has each block's |a|. ``found`` holds the least peaks, and then the true ones."""
    size, blocks, zero = found.shape[1], largest.size, spread(0.0)
    lead, padded = (series.size - 1) % block, wandering.shape[1]
    gains, farthest, states = (
        room[: WIDTH * WIDTH],
        room[WIDTH * WIDTH :],
        room[WIDTH * WIDTH + padded :],
    )
    for vector in range(len(spans)):
        first, stop, below, beyond = spans[vector]
        own, at = constants[vector], vector * WIDTH
        rule = _pair(own, _RULE) + _pair(own, _RULE + 2 * WIDTH)
        across, gain, static = _pair(own, _ACROSS), _pair(own, _GAIN), load(own, _STATIC)
        start = zero, zero, load(found, at), load(found, size + at)
        v, u, top_v, top_u = _step(series[: lead + 1], rule, start)

        # From block to block, noting z and |w|² at each end.
        w, shares = fma(static, series[lead], u), weights[vector]
        for b in range(blocks + 1):
            store(states, 3 * b * WIDTH, v)
            store(states, (3 * b + 1) * WIDTH, u)
            store(states, (3 * b + 2) * WIDTH, fma(v, v, w * w))
            top_v, top_u = larger_size(top_v, v), larger_size(top_u, u)
            if b == blocks:
                break
            if b % _TOGETHER == 0:
                place = (b // WIDTH * len(wandering) + first) * 2 * WIDTH + b % WIDTH
                _interpolate(transforms, place, shares, stop - first, gains)
            more_v, more_w = _turned(gain, *_pair(gains, b % _TOGETHER * 2 * WIDTH))
            v, w = (
                fma(across[0], v, fma(-across[1], w, more_v)),
                fma(across[0], w, fma(across[1], v, more_w)),
            )
            u = fma(-static, fetch(series, lead + (b + 1) * block), w)

        for b in range(0, padded, WIDTH):
            most = zero
            for node in range(below, beyond):
                most = larger(most, load(wandering, node * padded + b))
            store(farthest, b, most)
        force, per_swing, keep = load(own, _FORCE), load(own, _PER_SWING), -1 - _ROUNDING
        for b in range(blocks):
            # Less than zero by the size that w may have at both ends without passing a peak.
            lack = larger(keep * top_v, fma(abs(static), fetch(largest, b), keep * top_u))
            lack = fma(force, fetch(farthest, b), lack)
            ends = larger(load(states, (3 * b + 2) * WIDTH), load(states, (3 * b + 5) * WIDTH))
            if above(fma(lack, abs(lack), ends), 0.0):
                n = lead + b * block
                if above(per_swing, _MOST_PER_SWING):
                    v, u = _pair(states, 3 * b * WIDTH)
                    _, _, top_v, top_u = _step(series[n:][: block + 1], rule, (v, u, top_v, top_u))
                else:
                    both = _pair(states, 3 * b * WIDTH) + _pair(states, (3 * b + 3) * WIDTH)
                    swing, top = _search(series, n, n + block, rule, both)
                    top_v, top_u = larger(top_v, swing * per_swing), larger(top_u, top)
        store(found, at, top_v)
        store(found, size + at, top_u)
