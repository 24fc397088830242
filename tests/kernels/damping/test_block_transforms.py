import numpy as np
import pytest
from broadband import broadband_motions
from hypothesis import given
from hypothesis import strategies as st

from yure.kernels.damping.bank_statistics import SeriesBank
from yure.kernels.damping.block_transforms import place_nodes, survey


@given(seed=st.integers(0, 10**6), width=st.sampled_from([1e-3, 0.05, 6.0]))
def test_the_nodes_give_each_blocks_transform_and_bound_its_wandering(seed, width):
    generator, time = np.random.default_rng(seed), np.arange(64) - 31.5
    angles = np.sort(generator.uniform(-3, 3) + generator.uniform(0, width, 8))
    # The tone is at one of the angles, and turns back halfway: it wanders most between the nodes.
    x = np.array([generator.normal(size=64), np.cos(angles[3] * time) * np.sign(time), time == 0.5])
    nodes = place_nodes(angles[None], 64)
    transforms, wandering = survey(x.ravel(), nodes)
    first, stop, below, beyond = nodes.spans[0]

    running = np.cumsum(x * np.exp(-1j * angles[:, None, None] * time), axis=-1)
    found = np.einsum("kl,kpb,p->lb", nodes.weights[0], transforms[0, first:stop, :, :3], [1, 1j])
    np.testing.assert_allclose(found, running[..., -1], rtol=0, atol=1e-9)
    farthest = np.abs(running - running[..., -1:] * np.arange(1, 65) / 64).max(axis=(0, 2))
    assert np.all(farthest <= wandering[below:beyond, :3].max(axis=0) + 1e-12)


@pytest.mark.parametrize(("samples", "steps"), [(2500, 4000), (24_100, 24_200)])
def test_the_blocks_that_are_skipped_hold_no_peak(monkeypatch, samples, steps):
    motion = np.resize(broadband_motions()[0], samples) * np.hanning(samples)
    # The long record meets its longer blocks on the first few hundred oscillators.
    size = steps + 50 if samples < 5000 else 300
    peaks = {}
    for backend in ("numba", "numpy"):
        monkeypatch.setenv("YURE_BACKEND", backend)
        peaks[backend] = SeriesBank(motion, 0.01, size, steps).peaks(size)[0]
    amplitude = peaks["numpy"].max(axis=0)  # of the two parts, as ωy is zero for the free mass
    assert np.all(np.abs(peaks["numba"] - peaks["numpy"]) <= 1e-8 * amplitude)
