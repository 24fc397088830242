import numpy as np
import pytest
from faulty import quake
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, signal

from yure.kernels.measures import numba_loops, numpy_loops, time_domain
from yure.kernels.oscillator.spectrum import response_spectrum

DT = 0.002
TIME = DT * np.arange(10_001)


def test_arias_intensity_and_cav_of_a_sine():
    sine = 3 * np.sin(2 * np.pi * TIME)
    assert time_domain.arias_intensity(sine, DT) == pytest.approx(
        np.pi / 19.6133 * 9 * 10, rel=1e-12
    )
    assert time_domain.cumulative_absolute_velocity(sine, DT) == pytest.approx(
        120 / np.pi, rel=2e-5
    )


def test_significant_duration_of_an_exponential_decay():
    decay = np.exp(-TIME)
    assert time_domain.significant_duration(decay, DT) == pytest.approx(np.log(19) / 2, rel=1e-6)
    shorter = time_domain.significant_duration(decay, DT, end=0.75)
    assert shorter == pytest.approx(np.log(0.95 / 0.25) / 2, rel=1e-6)


@given(st.integers(0, 300), st.floats(1e-6, 1e3))
def test_duration_does_not_depend_on_scale_or_on_silence_around_the_record(silence, scale):
    motion = np.pad(np.random.default_rng(1).normal(size=500), 1)
    padded = time_domain.significant_duration(scale * np.pad(motion, silence), DT)
    assert padded == pytest.approx(time_domain.significant_duration(motion, DT), rel=1e-9)


def test_the_whole_energy_spans_the_motion_and_silence_has_no_duration():
    assert_allclose(time_domain.energy_times([0, 0, 1, 1, 0, 0], 1, [0, 1]), [1, 4])
    durations = time_domain.significant_duration([np.zeros(11), np.ones(11)], 1)
    assert_allclose(durations, [np.nan, 9])


def test_velocity_and_displacement_of_a_wave_packet_are_recovered_despite_an_offset():
    t, omega = TIME - 10, 2 * np.pi
    bell, sine, cosine = np.exp(-(t**2) / 2), np.sin(omega * t), np.cos(omega * t)
    acceleration = bell * ((t**2 - 1 - omega**2) * cosine + 2 * omega * t * sine)
    motion = time_domain.ground_motion(acceleration + 0.7, DT)
    assert_allclose(motion.velocity, -bell * (t * cosine + omega * sine), atol=2e-4)
    assert_allclose(motion.displacement, bell * cosine, atol=5e-5)
    assert motion.pgd == pytest.approx(1, rel=5e-5)


@pytest.mark.parametrize("samples", [7, 300, 5000, 14_000])
def test_filtered_motion_equals_padding_filtering_and_integrating_in_time(samples):
    acceleration = np.random.default_rng(2).normal(size=samples)
    padded = np.pad(acceleration - acceleration.mean(), 15_000)
    filtered = signal.sosfiltfilt(signal.butter(4, 0.1, "high", fs=100, output="sos"), padded)
    velocity = integrate.cumulative_trapezoid(filtered, dx=0.01, initial=0)
    displacement = integrate.cumulative_trapezoid(velocity, dx=0.01, initial=0) - filtered / 12e4
    motion, span = time_domain.ground_motion(acceleration, 0.01), slice(15_000, -15_000)
    assert_allclose(motion.velocity, velocity[span], atol=1e-5 * motion.pgv)
    assert_allclose(motion.displacement, displacement[span], atol=1e-5 * motion.pgd)


@pytest.mark.parametrize("order", [2, 3, 4, 7, 12])
@pytest.mark.parametrize("corner", [0.02, 1.0, 25.0, 40.0])
def test_the_recurrences_equal_the_filter_applied_to_a_widely_padded_transform(
    backend, order, corner
):
    ground, length = np.random.default_rng(order).normal(size=(2, 501)), 2**18
    tangent = np.tan(np.pi * np.fft.rfftfreq(length)[1:])
    gain = 1 / (1 + (np.tan(np.pi * corner * 0.01) / tangent) ** (2 * order))
    trapezoid = 0.01 / (2j * tangent)
    spectrum = np.fft.rfft(ground - ground.mean(axis=1, keepdims=True), length)[:, 1:] * gain
    motion = time_domain.ground_motion(ground, 0.01, corner, order)
    pairs = (motion.velocity, trapezoid), (motion.displacement, trapezoid**2 - 0.01**2 / 12)
    for found, factor in pairs:
        expected = np.fft.irfft(np.pad(spectrum * factor, ((0, 0), (1, 0))))[:, :501]
        assert_allclose(found, expected, atol=1e-9 * abs(expected).max())


@pytest.mark.parametrize("samples", [1, 2, 999])
def test_the_compiled_integrals_equal_their_plain_twins(samples):
    ground = np.random.default_rng(samples).normal(size=(3, samples))
    ground.flags.writeable = False
    for name, given_too in (("integrals_from_rest", [DT]), ("energy_build_up", [])):
        fast, plain = (getattr(m, name)(ground, *given_too) for m in (numba_loops, numpy_loops))
        assert_allclose(fast, plain, rtol=1e-12, atol=1e-18)


def test_unfiltered_peaks_are_those_of_an_oscillator_without_a_spring():
    record = quake(seconds=30)
    motion = time_domain.ground_motion(record.acceleration, record.dt, highpass=None)
    limp = response_spectrum(record.acceleration, record.dt, [1e7], 0)
    assert_allclose(motion.pgd, limp.sd[:, 0], rtol=1e-8)
    assert_allclose(motion.pgv, limp.sv[:, 0], rtol=1e-8)


def test_the_vector_peak_of_circular_motion_is_its_radius():
    assert time_domain.vector_peak(2 * np.array([np.cos(TIME), np.sin(TIME)])) == pytest.approx(2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: time_domain.significant_duration(TIME, DT, 5, 95), "write 0.95"),
        (lambda: time_domain.significant_duration(TIME, DT, 0.9, 0.1), "less than"),
        (lambda: time_domain.ground_motion(TIME, DT, -1), "corner"),
        (lambda: time_domain.ground_motion(TIME, DT, order=1), "order"),
        (lambda: time_domain.arias_intensity([], DT), "at least one sample"),
    ],
)
def test_impossible_requests_are_refused_with_their_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
