"""Leaving out the coda changes no peak, however a late motion is aimed at an oscillator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oscillators import plain_peaks, plain_rotd, shaking

from yure.kernels.oscillator import numba_loops
from yure.kernels.oscillator.bank import oscillator_grid
from yure.kernels.oscillator.rotd import record_spectra
from yure.kernels.oscillator.spectrum import response_spectrum

TIME = np.arange(6000)
QUAKE = np.pad(shaking(700, 2), ((0, 0), (0, TIME.size - 700)))


@pytest.fixture(autouse=True)
def _compiled(monkeypatch):
    monkeypatch.setenv("YURE_BACKEND", "numba")


def late_resonance(period, damping, amplitude):
    """A square wave in tune, the worst forcing of its size, that builds up this displacement."""
    omega = 2 * np.pi / period
    level = amplitude * 2 * damping * omega**2 * np.pi / 4
    return level * np.sign(np.sin(omega * TIME + 0.1)) * (TIME > 2500)


@pytest.mark.parametrize("damping", [0.02, 0.2, 0.7, 0.98, 1.0])
@pytest.mark.parametrize("period", [4.0, 16.0, 90.0])
def test_a_weak_late_resonance_of_any_size_is_found(period, damping):
    early = plain_peaks(QUAKE[0], 1.0, [period], damping)[0, 0]
    for share in (0.3, 0.6, 0.9, 1.05, 1.3):
        ground = QUAKE[0] + late_resonance(period, damping, share * early)
        found = response_spectrum(ground, 1.0, [period], damping)
        expected = plain_peaks(ground, 1.0, [period], damping)
        assert_allclose([found.sd, found.sv, found.sa], expected, rtol=1e-9)


@pytest.mark.parametrize("across", [0.0, 0.02, 1.0])
def test_a_late_motion_across_a_narrow_orbit_is_found(across):
    along, period = QUAKE[0], 16.0
    width = plain_peaks(QUAKE[1], 1.0, [period], 0.05)[0, 0] * max(across, 0.01)
    for share in (0.5, 1.1):
        sideways = across * QUAKE[1] + late_resonance(period, 0.05, share * width)
        pair = np.array([along + sideways, along - sideways])
        rotd = record_spectra(pair, 1.0, [period]).rotd
        expected = plain_rotd(*pair, 1.0, [period], 0.05)
        assert_allclose([rotd.rotd0, rotd.rotd50, rotd.rotd100], expected, rtol=1e-9)


def test_a_swing_that_peaks_long_after_its_cause_is_found():
    ground, periods = 1.0 * (TIME == 5), [300.0, 3000.0, 9000.0, 20_000.0]
    found = response_spectrum(ground, 1.0, periods)
    assert_allclose([found.sd, found.sv, found.sa], plain_peaks(ground, 1.0, periods, 0.05), 1e-9)


@pytest.mark.parametrize("delay", [2700, 3333, 5290])
def test_a_second_earthquake_after_a_lull_meets_the_true_state(delay):
    # An offset keeps up a deflection throughout the lull, which a fresh start has to build again.
    pair = QUAKE + np.roll(shaking(700, 2, seed=4) @ np.eye(700, TIME.size), delay, axis=1) + 2e-3
    pair[0, 100] = 1.01 * abs(pair).max()  # so that the search begins with the first earthquake
    pair[0, delay + 140 : delay + 400] += 0.3 * np.sin(TIME[:260] * np.pi / 4)
    periods = np.geomspace(3, 60, 12)
    found = record_spectra(pair, 1.0, periods, 0.2)
    each, rotd = found.components, found.rotd
    expected = np.stack([plain_peaks(ground, 1.0, periods, 0.2) for ground in pair], axis=1)
    assert_allclose([each.sd, each.sv, each.sa], expected, rtol=1e-11)
    expected = plain_rotd(*pair, 1.0, periods, 0.2)
    assert_allclose([rotd.rotd0, rotd.rotd50, rotd.rotd100], expected, rtol=1e-11)
    bank = oscillator_grid(1.0, periods, 0.2).bank
    assert numba_loops.peaks(pair, bank, rotate=True).surveyed < 0.8 * pair.size * len(bank)


def test_most_of_a_quiet_coda_is_left_out_unless_nothing_is_damped():
    ground = QUAKE + 1e-5 * np.random.default_rng(0).normal(size=QUAKE.shape)
    for damping, least, most in ((0.05, 0.0, 0.3), (0.0, 1.0, 1.1)):
        bank = oscillator_grid(1.0, np.geomspace(10, 200, 9), damping).bank
        surveyed = numba_loops.peaks(ground, bank, rotate=True).surveyed
        assert least <= surveyed / (ground.size * len(bank)) < most
