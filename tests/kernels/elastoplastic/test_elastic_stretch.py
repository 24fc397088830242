"""The loop that crosses elastic stretches, against its plain twin, which takes every sub-step."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from yure.kernels.elastoplastic import numba_loops, step
from yure.kernels.elastoplastic.bank import build_bank


@pytest.mark.parametrize(("seed", "substeps"), [(4, 1), (0, 2), (1, 3), (2, 8), (3, 32)])
def test_crossing_gives_the_state_that_every_sub_step_gives(seed, substeps):
    generator, time, count = np.random.default_rng(seed), np.arange(707), 150
    bursts = np.exp(-(((time - 150) / 40) ** 2)) + 0.4 * np.exp(-(((time - 520) / 15) ** 2))
    ground = generator.normal(size=time.size) * (bursts + 0.01) + 0.02
    bank = build_bank(
        0.01,
        0.8 / substeps * generator.uniform(1, 1.3, count),
        np.where(np.arange(count) % 5, np.geomspace(0.01, 5, count), np.inf),
        generator.choice([0, 0.02, 0.5], count),
        0.0,
        80,
    )
    rule = step.step_rule(
        bank.omega,
        bank.damping,
        bank.rule[step.LIMIT],
        generator.choice([0, 0.3], count),
        np.full(count, 0.01 / substeps),
    )
    case = np.zeros((step.STATE_ROWS, count)), rule, ground, substeps, 0.01 / substeps, "energies"
    crossed, plain = numba_loops.integrate(*case), step.integrate(*case)
    scale = np.abs(plain).max(axis=1, keepdims=True)
    np.testing.assert_allclose(crossed / scale, plain / scale, rtol=1e-9, atol=1e-11)
    np.testing.assert_allclose(crossed[step.PEAK], plain[step.PEAK], rtol=1e-10)


@pytest.mark.parametrize("samples", [40, 641, 700])
@pytest.mark.parametrize("substeps", [1, 4])
def test_a_family_of_strengths_gives_the_bits_that_each_gives_alone(samples, substeps):
    generator, time = np.random.default_rng(samples), np.arange(samples)
    ground = generator.normal(size=samples) * (time / samples) ** 2  # they yield one after another
    periods = 0.8 / substeps * np.linspace(1, 1.3, 5)
    strengths = generator.permutation([np.inf, np.inf, 0.1, *np.geomspace(0.01, 10, 10)])
    hardening = generator.choice([0, 0.3], (13, 1))
    rule = build_bank(0.01, periods, strengths[:, None], 0.05, hardening, 80).rule
    how = ground, substeps, 0.01 / substeps, "energies"
    together = numba_loops.integrate(np.zeros((step.STATE_ROWS, 65)), rule, *how)
    rest = np.zeros((step.STATE_ROWS, 5))
    alone = [numba_loops.integrate(rest, each, *how) for each in np.split(rule, 13, axis=1)]
    np.testing.assert_array_equal(together, np.hstack(alone))
    assert 0 < np.count_nonzero(together[step.Q]) < 55


@given(seed=st.integers(0, 10**6), substeps=st.sampled_from([1, 3, 6]), split=st.booleans())
@settings(max_examples=15)
def test_the_peak_that_is_foreseen_is_never_more_than_the_true_one(seed, substeps, split):
    generator, time, rest = np.random.default_rng(seed), np.arange(900), np.zeros((7, 18))
    # A jolt is the strongest shaking, and resonance may bring the peak long after it.
    ground = generator.normal(size=time.size) * np.exp(-(((time - 150) / 60) ** 2))
    ground += generator.choice([0, 0.2]) * np.sin(2 * np.pi * substeps / 80 * time) * (time > 600)
    periods, how = 0.8 / substeps * np.array([1, 1.1, 1.25]), (substeps, 0.01 / substeps, "peaks")
    elastic = build_bank(0.01, periods, np.inf, 0.02, 0.0, 80)
    elastic_peak = step.integrate(rest[:, :3], elastic.rule, ground, *how)[step.PEAK]
    shares = np.array([0.2, 0.6, 0.9, 0.999, 1.001, np.inf])[:, None]
    rule = step.step_rule(
        np.tile(elastic.omega, 6),
        np.full(18, 0.02),
        (shares * elastic_peak).ravel(),
        generator.choice([-0.02, 0, 0.3], 18),
        np.full(18, 0.01 / substeps),
    )
    start = numba_loops.integrate(rest, rule, ground[:171], *how) if split else rest
    found = numba_loops.integrate(start, rule, ground[170 * split :], *how)
    plain = step.integrate(rest, rule, ground, *how)
    np.testing.assert_allclose(found[step.PEAK], plain[step.PEAK], rtol=1e-10)
    np.testing.assert_allclose(found[step.Q], plain[step.Q], atol=1e-10 * elastic_peak.max())
