import numpy as np
import pytest
from broadband import broadband_motions
from hypothesis import given
from hypothesis import strategies as st

from yure.kernels.damping import peak_sieve
from yure.kernels.damping.peak_sieve import sieved_peaks
from yure.kernels.damping.superposition import superposed_response, superposed_spectrum

DT = 0.02
PERIODS, DAMPINGS = [0.011, 0.1, 0.4, 2.0, 8.0], [0.002, 0.3]


def assert_peaks_are_the_histories(ground, window=None):
    found = superposed_spectrum(ground, DT, PERIODS, DAMPINGS, window, eq5=False).sd_eq2a
    histories = superposed_response(ground, DT, PERIODS, DAMPINGS, window)
    np.testing.assert_allclose(found, np.abs(histories).max(axis=-1), rtol=2e-7, atol=0)


@given(seed=st.integers(0, 10**6), samples=st.sampled_from([1, 2, 3, 64, 65, 66, 600, 1400]))
def test_the_sieve_finds_the_peak_of_the_whole_history(seed, samples):
    generator, time = np.random.default_rng(seed), np.arange(samples)
    noise = generator.normal(size=(2, samples))
    burst = np.exp(-(((time - samples * generator.random()) / (samples / 5)) ** 2))
    # Under the differenced noise, the remainder is as large as the oscillator's own response.
    ground = [noise[0] * burst, np.diff(noise[1] * burst, prepend=0), noise[0] + 3, time == 0]
    assert_peaks_are_the_histories(np.array(ground) * 10.0 ** generator.integers(-60, 60), 40.0)


def test_the_sieve_finds_the_peak_where_the_record_fills_the_window():
    assert_peaks_are_the_histories(broadband_motions(dt=DT)[:, :1000], 20.0)


def test_a_series_that_starts_at_zero_has_the_same_peak_on_the_smaller_tables():
    ground = broadband_motions(dt=DT)[:2, :500] + 0.1
    ground[0, 0] = 0
    both, alone = (
        superposed_spectrum(each, DT, PERIODS, DAMPINGS, eq5=False).sd_eq2a
        for each in (ground, ground[0])
    )
    np.testing.assert_array_equal(alone, both[0])
    assert_peaks_are_the_histories(ground[0])


def test_a_steady_sine_whose_crests_all_tie_is_left_to_the_transform(monkeypatch):
    gave_up = []

    def watched(*arguments):
        peaks = sieved_peaks(*arguments)
        gave_up.extend(np.isnan(peaks).sum(axis=1))
        return peaks

    monkeypatch.setattr(peak_sieve, "sieved_peaks", watched)
    time = np.arange(9000)
    sine = np.sin(np.pi / 2 * time) * np.sin(np.pi / 2 * np.minimum(time / 2000, 1)) ** 4
    assert_peaks_are_the_histories(np.array([sine, np.exp(-time / 50.0)]))
    assert gave_up[0] > gave_up[1] == 0


@pytest.mark.parametrize("kept_bytes", [0, 2**30])
def test_a_peak_does_not_depend_on_the_other_targets_or_series(monkeypatch, kept_bytes):
    ground = np.array([np.ones(500), broadband_motions(dt=DT)[0, :500]])
    every = superposed_spectrum(ground, DT, PERIODS, DAMPINGS, eq5=False).sd_eq2a
    monkeypatch.setattr(peak_sieve, "KEPT_BYTES", kept_bytes)
    alone = superposed_spectrum(ground[1], DT, PERIODS[3:4], DAMPINGS[1], eq5=False).sd_eq2a
    assert alone == pytest.approx(every[1, 1, 3], rel=1e-13, abs=0)


def test_a_peak_far_below_the_remainder_keeps_its_digits():
    # A brief tone far above the cut-off, which hardly moves the undamped oscillators below it.
    ground = np.sin(3 * np.arange(15)) * np.hanning(15) ** 4
    arguments = ground, DT, np.geomspace(0.5, 50, 40), 0.01, 10.0
    expected = np.abs(superposed_response(*arguments, cutoff=0.5)).max(axis=-1)
    found = superposed_spectrum(*arguments, cutoff=0.5).sd_eq2a
    np.testing.assert_allclose(found, expected, rtol=3e-7)
