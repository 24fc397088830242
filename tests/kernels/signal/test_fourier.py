import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from yure.kernels.signal import fourier

DT = 0.01
BELL = np.exp(-(((DT * np.arange(6000) - 30) / 0.05) ** 2) / 2)


def bell_transform(frequency):
    return 0.05 * np.sqrt(2 * np.pi) * np.exp(-2 * (np.pi * 0.05 * frequency) ** 2)


def test_the_transform_of_a_gaussian_pulse_is_a_gaussian():
    spectrum = fourier.fourier_spectrum(BELL, DT)
    assert spectrum.frequencies[[0, -1]].tolist() == [0, 50]
    assert_allclose(spectrum.amplitude, bell_transform(spectrum.frequencies), atol=1e-14)


def test_a_smooth_spectrum_stays_itself_whatever_the_offset():
    spectrum = fourier.smoothed_fourier_spectrum(BELL + 4, DT, [1, 2, 3])
    assert_allclose(spectrum.amplitude, bell_transform(spectrum.frequencies), rtol=5e-3)


def test_smoothing_follows_the_published_window_term_by_term():
    lines = np.linspace(0, 20, 81)
    amplitude = np.random.default_rng(0).uniform(size=81)
    centres, expected = [0.6, 2.0, 19.0], []
    for centre in centres:
        phases = [30 * math.log10(line / centre) for line in lines[1:]]
        weights = [(math.sin(x) / x) ** 4 if x else 1 for x in phases]
        expected.append(np.average(amplitude[1:], weights=weights))
    assert_allclose(fourier.konno_ohmachi(lines, amplitude, centres, 30), expected, rtol=1e-12)


@given(st.floats(1, 1000), st.floats(0.1, 50))
def test_a_flat_spectrum_stays_flat(bandwidth, centre):
    flat = fourier.konno_ohmachi(np.linspace(0, 50, 300), np.full((2, 300), 7), centre, bandwidth)
    assert_allclose(flat, [[7], [7]])


def test_a_fine_grid_worked_in_blocks_gives_the_values_of_a_coarse_one():
    motion = np.random.default_rng(1).normal(size=(2, 6000))
    grid = np.geomspace(0.2, 40, 700)
    fine = fourier.smoothed_fourier_spectrum(motion, DT, grid).amplitude
    coarse = fourier.smoothed_fourier_spectrum(motion, DT, grid[::50]).amplitude
    assert_allclose(fine[:, ::50], coarse, rtol=1e-12)


def test_frequencies_that_the_record_does_not_resolve_are_nan():
    motion = np.random.default_rng(2).normal(size=500)
    spectrum = fourier.smoothed_fourier_spectrum(motion, 0.02)
    assert spectrum.frequencies[np.isfinite(spectrum.amplitude)][[0, -1]].tolist() == [0.28, 25]
    assert np.isnan(fourier.smoothed_fourier_spectrum([1.0], DT).amplitude).all()


def test_a_smoothing_that_would_take_minutes_is_refused():
    lines = np.arange(1.0, 100_001)
    with pytest.raises(ValueError, match="fewer frequencies"):
        fourier.konno_ohmachi(lines, lines, lines)


@pytest.mark.parametrize(("bandwidth", "power"), [(1, 12), (5, 17), (40, 13), (40, 17), (300, 15)])
def test_a_long_record_is_smoothed_as_the_window_itself_smooths_it(bandwidth, power):
    ground = np.random.default_rng(3).normal(size=(2, 2**power))
    ground[1] += 100 * np.sin(2 * np.pi * 13.1 * DT * np.arange(2**power))
    whole = fourier.fourier_spectrum(ground, DT)
    smoothed = fourier.smoothed_fourier_spectrum(ground, DT, bandwidth=bandwidth)
    exact = fourier.konno_ohmachi(
        whole.frequencies, whole.amplitude, smoothed.frequencies, bandwidth
    )
    resolved = ~np.isnan(smoothed.amplitude)
    assert resolved.sum() > 60
    assert_allclose(smoothed.amplitude[resolved], exact[resolved], rtol=1e-9)
