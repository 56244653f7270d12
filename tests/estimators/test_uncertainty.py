"""From resampled variance to an interval."""

import numpy as np
import pytest
from nfw_host import HALO, NFW, TRACERS, half_widths, mass, mock, surveyed
from scipy import stats
from scipy.optimize import brentq

from massest import estimate
from massest.estimators.uncertainty import chi2_quantile, shrunk_variance


@pytest.mark.parametrize("probability", [5e-4, 0.025, 0.16, 0.84, 0.975, 0.9995])
def test_chi2_quantiles_are_scipys(probability):
    nu = np.geomspace(2, 1e7, 40)
    exact = stats.chi2.ppf(probability, nu) / nu
    assert np.log(chi2_quantile(probability, np.sqrt(2 / nu))) == pytest.approx(np.log(exact), abs=1e-4)


@pytest.mark.parametrize("probability", [5e-4, 0.16, 0.975])
def test_the_closed_form_for_large_samples_is_good_to_a_millionth(probability):
    nu = np.geomspace(20001, 1e8, 10)
    exact = stats.chi2.ppf(probability, nu) / nu
    assert chi2_quantile(probability, np.sqrt(2 / nu)) == pytest.approx(exact, rel=1e-6)


def test_heavy_tails_widen_the_interval_beyond_the_gaussian_one():
    table = surveyed("projected", 5000)
    table["v_los"] *= np.random.default_rng(0).choice([0.3, 1.7], len(table))
    kurtosis = 3 * (0.3**4 + 1.7**4) / 2 / ((0.3**2 + 1.7**2) / 2) ** 2
    width, rows = half_widths(table, beta=0, tracer_profile=TRACERS)
    assert width[0] == pytest.approx(np.sqrt((kurtosis - 1) / rows["n_eff"][0]), rel=0.1)


def test_few_tracers_lean_on_the_gaussian_variance():
    width, _ = half_widths(
        surveyed("projected", 8, groups=300), beta=0, tracer_profile=TRACERS, v_sys="0km/s"
    )
    assert width.min() > 0.75 * np.sqrt(2 / 8)


def test_the_interval_repeats_and_follows_its_options():
    table = mock()
    assert mass(table, "mass_hi_msun", **NFW) == mass(table, "mass_hi_msun", **NFW)
    assert mass(table, "mass_hi_msun", seed=1, **NFW) != mass(table, "mass_hi_msun", **NFW)
    assert mass(table, seed=1, **NFW) == mass(table, **NFW)
    assert mass(table, "mass_hi_msun", confidence=0.95, **NFW) > mass(table, "mass_hi_msun", **NFW)
    assert np.isnan(mass(table, "mass_hi_msun", bootstrap=0, **NFW))


@pytest.mark.parametrize("components", [1, 3])
def test_gaussian_tracers_keep_their_variance_on_average(components):
    squares = np.random.default_rng(0).chisquare(components, (100_000, 6))
    resampled = 6 * squares.var(axis=1)
    gaussian = 6 * 2 * squares.mean(axis=1) ** 2 / components
    shrunk = shrunk_variance(resampled, gaussian, np.array(6.0), components)
    assert shrunk.mean() == pytest.approx(gaussian.mean(), rel=0.01)


def test_a_resampled_variance_is_trusted_as_soon_as_it_is_as_well_measured():
    def noise_at_half_trust(components):
        count = brentq(lambda count: shrunk_variance(0.0, 1.0, count, components) - 0.5, 2, 1000)
        return (stats.chi2.stats(components, moments="k") + 2) / count

    assert noise_at_half_trust(3) == pytest.approx(noise_at_half_trust(1))


def test_a_swamped_signal_has_an_upper_limit_that_holds_it():
    table = surveyed("projected", 30, groups=600, error="300km/s")
    rows = estimate(table, group_by="group", beta=0, tracer_profile=TRACERS, **HALO)
    assert np.mean(rows["mass_hi_msun"].value > 2e11) > 0.95
    assert (rows["upper_limit"] == (rows["mass_lo_msun"] == 0)).mean() > 0.99
