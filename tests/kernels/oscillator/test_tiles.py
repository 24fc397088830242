"""The bounds themselves, block by block.

A tile is stepped if any of three bounds calls for it, so a spectrum would hide a fault in one.
"""

import numba
import numpy as np
import pytest
from oscillators import hard_motions, plain_response

from yure.kernels.lanes import WIDTH
from yure.kernels.oscillator.bank import oscillator_grid
from yure.kernels.oscillator.plan import BLOCK, PLAN_SIZE, make_plan, oscillator_from
from yure.kernels.oscillator.tiles import TILE, begin, lay_track, room_for_track, survey

SAMPLES = 6 * TILE


@numba.njit(_nrt=False)
def fill_bounds(ground, step, substeps, omega, viscosity, plan, room, bounds):
    oscillator = oscillator_from(step, substeps, omega, viscosity)
    track, _ = lay_track(ground, room)
    make_plan(oscillator, plan)
    begin(track, False)
    survey(oscillator, plan, track, 0, SAMPLES // TILE)
    for at in range(bounds.size):
        bounds[at] = track.bounds[at]


def share_of_bound(ground, period, damping):
    """For u, v and the absolute acceleration, the largest ratio of a block's peak to its bound."""
    bank = oscillator_grid(1.0, period, damping).bank
    count = int(bank.substeps[0])
    entries = bank.substep[0], count, bank.omega[0], bank.viscosity[0]
    bounds = np.empty(3 * SAMPLES // BLOCK)
    fill_bounds(
        ground, *entries, np.empty(PLAN_SIZE), np.empty(room_for_track(SAMPLES, count)), bounds
    )
    bounds = bounds.reshape(-1, 3, WIDTH).swapaxes(0, 1).reshape(3, -1)
    response = abs(plain_response(ground, 1.0, period, damping)[:, 1:])
    peaks = np.maximum.reduceat(response, np.arange(0, response.shape[1], BLOCK * count), axis=1)
    rounding = 1e-12 * peaks.max(axis=1, keepdims=True)
    return (peaks / (bounds + rounding)).max(axis=1)


@pytest.mark.parametrize("damping", [0.0, 0.05, 0.5, 3.0])
@pytest.mark.parametrize("period", [0.7, 2.0, 6.5, 16.0, 41.0, 43.0, 100.0, 5000.0])
def test_no_block_passes_its_bounds(period, damping):
    for name, ground in hard_motions(SAMPLES).items():
        assert np.all(share_of_bound(ground, period, damping) <= 1), name


@pytest.mark.parametrize("damping", [0.0, 0.05])
@pytest.mark.parametrize("period", [12.0, 30.0, 60.0, 400.0])
def test_the_worst_forcing_of_a_block_comes_close_to_its_bound(period, damping):
    # Cauchy and Schwarz's inequality is met by a forcing in proportion to its own weights.
    stiff = period < 40
    causes = np.tri(BLOCK + 1).T[1:] if stiff else np.eye(BLOCK + 1)[1:]
    ends = np.array([plain_response(cause, 1.0, period, damping)[:, -1] for cause in causes])
    for quantity in (1,) if stiff else (0, 1, 2):
        ground = np.zeros(SAMPLES)
        ground[: BLOCK + 1] = ends[:, quantity] @ causes
        ground[BLOCK:] = ground[BLOCK]
        assert 0.85 < share_of_bound(ground, period, damping)[quantity] <= 1
