import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oscillators import hard_motions, plain_peaks, plain_response, shaking

from yure.catalog import read_records
from yure.kernels.oscillator import numba_loops as oscillator_numba
from yure.kernels.oscillator.bank import oscillator_bank, oscillator_grid
from yure.kernels.oscillator.spectrum import response_history, response_spectrum
from yure.kernels.periods import DEFAULT_PERIODS

DT = 0.01
PERIODS = [0.004, 0.01, 0.02, 0.035, 0.08, 0.1, 0.16, 0.32, 0.41, 0.43, 0.64, 1.5, 7.0, 300.0]
HARD_MOTIONS = hard_motions(1500)


def peaks(spectrum):
    return np.array([spectrum.sd, spectrum.sv, spectrum.sa])


@pytest.mark.parametrize("name", HARD_MOTIONS)
def test_no_peak_of_the_plain_recurrence_is_missed(backend, name):
    dampings = [0.0, 0.05, 1.0, 4.0]
    found = peaks(response_spectrum(HARD_MOTIONS[name], DT, PERIODS, dampings))
    for index, damping in enumerate(dampings):
        expected = plain_peaks(HARD_MOTIONS[name], DT, PERIODS, damping)
        # Undamped at T = dt, the velocity under a ramp is a difference of far larger terms.
        np.testing.assert_allclose(found[:, index], expected, rtol=1e-9 if damping else 1e-8)


@given(
    seed=st.integers(0, 2**32),
    samples=st.integers(2, 1200),
    sparseness=st.sampled_from([1, 5, 25]),
    damping=st.sampled_from([0.0, 0.01, 0.05, 0.3, 2.0]),
)
def test_random_spiky_motions_have_the_peaks_of_the_plain_recurrence(
    backend, seed, samples, sparseness, damping
):
    generator = np.random.default_rng(seed)
    ground = generator.uniform(-1, 1, samples) ** sparseness
    periods = np.exp(generator.uniform(np.log(0.005), np.log(50), 8))
    found = peaks(response_spectrum(ground, DT, periods, damping))
    np.testing.assert_allclose(found, plain_peaks(ground, DT, periods, damping), rtol=1e-9)


@pytest.mark.parametrize("samples", [1, 2, 31, 32, 33, 34, 255, 256, 257, 258, 512, 513])
def test_nothing_after_the_last_sample_counts(backend, samples):
    ground = np.arange(1.0, samples + 1) ** 2
    found = peaks(response_spectrum(ground, DT, PERIODS))
    np.testing.assert_allclose(found, plain_peaks(ground, DT, PERIODS, 0.05), rtol=1e-9)


def test_a_bank_that_is_not_kept_takes_its_plans_with_it():
    bank = oscillator_bank(DT, np.array([0.5, 1.0]), np.array([0.05, 0.05]))
    plans = weakref.ref(oscillator_numba._plans(bank))
    assert oscillator_numba._plans(bank) is plans()
    del bank
    assert plans() is None


def test_the_bound_spares_most_steps_of_a_transient_and_all_of_silence():
    bank = oscillator_grid(DT, DEFAULT_PERIODS, 0.05).bank
    ground = np.pad(shaking(3000), ((0, 0), (1000, 8000)))
    stepped = oscillator_numba.peaks(ground, bank, rotate=False).stepped
    assert 0 < stepped < 0.15 * ground.size * bank.substeps.sum()
    assert oscillator_numba.peaks(np.zeros((2, 3000)), bank, rotate=True).stepped == 0


@pytest.mark.parametrize("exponent", [-900, -300, 300, 1000])
def test_tiny_and_huge_motions_scale_exactly(backend, exponent):
    ground = shaking(1500)[0]
    scaled = peaks(response_spectrum(np.ldexp(ground, exponent), DT, PERIODS))
    assert np.array_equal(scaled, np.ldexp(peaks(response_spectrum(ground, DT, PERIODS)), exponent))


def test_silence_gives_zeros_and_a_subnormal_motion_its_own_peak(backend):
    assert not peaks(response_spectrum(np.zeros(600), DT, [0, *PERIODS])).any()
    assert response_spectrum([0, 5e-324, -1e-320], DT, 0).sa == 1e-320


@pytest.mark.parametrize("at", [0, 40, 299])
def test_a_rigid_oscillator_moves_with_the_ground(backend, at):
    ground = shaking(300)[0]
    ground[at] = -7
    spectrum = response_spectrum(ground, DT, [0], [0, 0.05], free_vibration=True)
    assert spectrum.sa.tolist() == spectrum.psa.tolist() == [[7], [7]]
    assert not np.any([spectrum.sd, spectrum.sv, spectrum.psv])
    history = response_history(ground, DT, 0)
    assert np.array_equal(history.acceleration[0], ground)
    assert not np.any([history.displacement, history.velocity])


def test_pseudo_spectra_follow_from_sd_and_without_damping_sa_is_psa(backend):
    spectrum = response_spectrum(shaking(800)[0], DT, PERIODS, 0)
    omega = 2 * np.pi / np.array(PERIODS)
    np.testing.assert_allclose(spectrum.psv, omega * spectrum.sd, rtol=1e-14)
    np.testing.assert_allclose(spectrum.psa, omega**2 * spectrum.sd, rtol=1e-14)
    np.testing.assert_allclose(spectrum.sa, spectrum.psa, rtol=1e-14)


@pytest.mark.parametrize(
    ("dt", "period", "count"),
    [(0.01, 0.1, 1), (0.01, 0.099, 2), (0.007, 0.01, 7), (0.035, 0.05, 7), (1.0, 1e-4, 1000)],
)
def test_a_step_is_cut_until_a_period_holds_ten_points(dt, period, count):
    assert oscillator_grid(dt, period, 0.05).bank.substeps == count


def test_leading_axes_are_kept_and_only_a_list_of_dampings_adds_one(backend):
    ground = shaking(200, 6).reshape(2, 3, 200)
    assert response_spectrum(ground, DT, [1, 2, 3, 4]).sd.shape == (2, 3, 4)
    assert response_spectrum(ground[:0], DT, [1, 2]).sd.shape == (0, 3, 2)
    assert response_history(ground, DT, [1, 2], [0.05]).velocity.shape == (2, 3, 1, 2, 200)
    stacked = response_spectrum(np.asfortranarray(ground), DT, [0.05, 1], [0.02, 0.1, 0.2])
    alone = response_spectrum(ground[1, 2].tolist(), DT, [0.05, 1], 0.1)
    assert np.array_equal(stacked.sv[1, 2, 1], alone.sv)


def test_a_grid_too_large_to_take_at_once_gives_the_same_bits(backend):
    ground, periods = shaking(40)[0], np.geomspace(0.09, 10, 4200)
    whole = response_spectrum(ground, DT, periods).sv
    assert np.array_equal(whole[::97], response_spectrum(ground, DT, periods[::97]).sv)


def test_histories_are_those_of_the_plain_recurrence(backend):
    ground = shaking(700)[0] + 0.1
    ground.flags.writeable = False
    history = response_history(ground, DT, [0.1, 2.0], 0.05)
    for index, period in enumerate([0.1, 2.0]):
        found = history.displacement, history.velocity, history.acceleration
        for ours, plain in zip(found, plain_response(ground, DT, period, 0.05), strict=True):
            np.testing.assert_allclose(ours[index], plain, rtol=0, atol=1e-11 * abs(plain).max())


@pytest.mark.parametrize("damping", [0.0, 0.05, 1.0, 2.0])
def test_free_vibration_is_what_trailing_zeros_would_add(backend, damping):
    ground, dt, periods = np.sin(np.linspace(0, np.pi, 251)), 0.001, [1.0, 2.5, 8.0]
    free = peaks(response_spectrum(ground, dt, periods, damping, free_vibration=True))
    padded = plain_peaks(np.pad(ground, (0, 8000)), dt, periods, damping)
    np.testing.assert_allclose(free, padded, rtol=1e-5)
    assert free[0, -1] > 1.2 * response_spectrum(ground, dt, periods, damping).sd[-1]


def test_band_limited_interpolation_recovers_a_burst_near_the_nyquist_frequency(backend):
    def burst(rate):
        time = np.arange(4 * rate + 1) / rate
        return np.sin(2 * np.pi * 40 * time + 1) * np.exp(-(((time - 2) / 0.3) ** 2))

    for period, rate in [(0.025, 400), (0.034, 300), (0.002, 1000)]:
        found = peaks(response_spectrum(burst(100), DT, period, interpolation="sinc"))
        np.testing.assert_allclose(found, plain_peaks(burst(rate), 1 / rate, [period], 0.05), 1e-9)
    sinc, linear = (
        response_spectrum(burst(100), DT, [0.025, 0.1], interpolation=kind).psa
        for kind in ("sinc", "linear")
    )
    assert sinc[0] > 1.5 * linear[0]
    assert sinc[1] == linear[1]


def test_rates_that_share_their_interpolated_points_give_what_each_gives_alone():
    ground, periods = np.random.default_rng(0).normal(size=300), 10 * DT / np.arange(1, 12)
    alone = [response_spectrum(ground, DT, [T], interpolation="sinc").sd[0] for T in periods]
    together = response_spectrum(ground, DT, periods, interpolation="sinc").sd
    np.testing.assert_array_equal(together, alone)


def test_changing_a_result_or_an_argument_does_not_change_later_results():
    ground, periods = shaking(100)[0], np.array([0.5, 1.0])
    first = response_spectrum(ground, DT, periods)
    kept = first.sd.copy()
    first.sd[:] = first.periods[:] = 9
    assert np.array_equal(response_spectrum(ground, DT, periods).sd, kept)
    periods[:] = 1
    assert response_spectrum(ground, DT, periods).sd[0] == kept[1]


def test_the_backends_agree_on_a_real_record(real_data, monkeypatch):
    (record,) = read_records(*real_data("peer/new_header").glob("RSN77_*"))
    results = []
    for name in ("numba", "numpy"):
        monkeypatch.setenv("YURE_BACKEND", name)
        results.append(peaks(response_spectrum(record.acceleration, record.dt, DEFAULT_PERIODS)))
    np.testing.assert_allclose(*results, rtol=1e-11)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"acceleration": [0, np.nan]}, "finite"),
        ({"acceleration": []}, "at least one sample"),
        ({"dt": 0}, "dt must be above zero"),
        ({"periods": [-1]}, "zero or more"),
        ({"periods": []}, "one or more"),
        ({"periods": [1e-12]}, "0 for a rigid oscillator"),
        ({"periods": [1e300]}, "out of range"),
        ({"damping": -0.1}, "zero or more"),
        ({"damping": 1e9}, "at most 1000"),
        ({"damping": [[0.05]]}, "one ratio, or a list"),
        ({"interpolation": "cubic"}, "'linear', 'sinc' or 'band-limited'"),
        ({"periods": np.ones(2000), "damping": np.ones(2000)}, "4,000,000 oscillators"),
        ({"acceleration": np.ones(10**6), "periods": np.full(2000, 1e-4)}, "fewer periods"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        response_spectrum(**{"acceleration": [0, 1], "dt": DT, "periods": [1]} | arguments)


def test_histories_too_large_for_memory_are_refused():
    with pytest.raises(ValueError, match="fewer periods"):
        response_history(np.ones(10**6), DT, np.ones(1000))
