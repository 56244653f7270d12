"""Each part of an interval."""

import numpy as np
import pytest
from scipy import stats

from massest import estimate, make_mock
from massest.estimators.uncertainty import chi2_quantile


@pytest.mark.parametrize("probability", [5e-4, 0.025, 0.16, 0.84, 0.975, 0.9995])
def test_chi2_quantiles_are_scipys(probability):
    nu = np.geomspace(2, 1e7, 40)
    exact = stats.chi2.ppf(probability, nu) / nu
    assert np.log(chi2_quantile(probability, np.sqrt(2 / nu))) == pytest.approx(np.log(exact), abs=1e-4)


HALO = {"scale_radius": "20kpc", "at": "20kpc"}
TRACERS = "hernquist:20kpc"


def surveyed(variant, tracers, **options):
    return make_mock(
        variant=variant, tracers=tracers, mass="2e11Msun", tracer_profile=TRACERS, **HALO | options
    )


def half_widths(table, **options):
    """In ln M, and the results."""
    rows = estimate(table, group_by="group" if "group" in table.colnames else None, **HALO | options)
    return np.log(rows["mass_hi_msun"] / rows["mass_lo_msun"]).value / 2, rows


def test_gaussian_tracers_of_known_density_have_the_error_of_a_variance():
    width, rows = half_widths(surveyed("projected", 60_000), beta=0, tracer_profile=TRACERS)
    assert width[0] == pytest.approx(np.sqrt(2 / rows["n_eff"][0]), rel=0.05)


def test_an_unknown_density_sets_a_floor_that_more_tracers_do_not_lower():
    table = surveyed("projected", 100_000, r_max="2Mpc")
    known, unknown = (half_widths(table, beta=0, tracer_profile=told)[0] for told in (TRACERS, None))
    assert np.sqrt(unknown**2 - known**2) > 0.0068


def test_a_thin_shell_hides_the_density_and_the_interval_covers_that():
    table = surveyed("r-vr", 100, groups=300, r_min="20kpc", r_max="30kpc")
    width, rows = half_widths(table, beta=0)
    assert np.median(width) > 1.15 * np.sqrt(2 / 100)
    assert np.median(width) > 0.9 * np.log(rows["mass_msun"].value).std()


def test_one_measured_beta_costs_three_per_cent_at_the_boundary():
    table = surveyed("6d", 30_000)
    assert 0.03 < half_widths(table, boundary="model")[0] < 0.035
    assert half_widths(table, boundary="taper")[0] < 0.015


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


def test_circular_orbits_scatter_less_than_gaussian_ones():
    table = surveyed("r-vlos", 10, groups=2000, beta="circular", r_min="10kpc")
    width, rows = half_widths(table, beta="circular", v_sys="0km/s")
    assert np.median(width) == pytest.approx(np.std(rows["mass_msun"].value) / 2e11, rel=0.2)


def test_the_taper_counts_the_noise_of_the_positions():
    table = surveyed("6d", 12, groups=1500, r_min="20kpc", r_max="40kpc")
    rows = estimate(table, group_by="group", boundary="taper", confidence=0.95, **HALO)
    assert np.mean((rows["mass_lo_msun"].value < 2e11) & (rows["mass_hi_msun"].value > 2e11)) > 0.9


def test_the_scatter_of_concentrations_widens_a_mass_far_from_the_tracers():
    table = make_mock(tracers=20_000, r_max="20kpc")
    scattered, fixed = (estimate(table, beta=0, **told)[0] for told in ({}, {"concentration": 8.4}))
    assert scattered["m200_hi_msun"] / scattered["m200_msun"] > 1.3
    assert fixed["m200_hi_msun"] / fixed["m200_msun"] < 1.1


@pytest.mark.parametrize("field", ["mass_msun", "mass_plain_msun"])
def test_a_fitted_velocity_has_its_degree_of_freedom_restored(field):
    table = surveyed("projected", 4, groups=4000, r_min="10kpc")
    given, fitted = (
        np.nanmean(estimate(table, group_by="group", v_sys=v, **HALO)[field]) for v in ("0km/s", None)
    )
    assert (fitted / given).value == pytest.approx(1, abs=0.04)
