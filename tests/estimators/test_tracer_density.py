"""The tracers' density, as their radii show it."""

import numpy as np
import pytest
from nfw_host import NFW, half_widths, mass, mock, surveyed, trial


@pytest.mark.parametrize("remedy", ["weight", "tracer_profile"])
def test_uneven_selection_is_corrected(remedy):
    table = mock(tracers=40_000, tracer_profile="hernquist:20kpc", r_max="100kpc")
    chance = 1 / (1 + (table["r"].value / 25) ** 2)
    kept = np.random.default_rng(0).random(len(table)) < chance
    table, options = table[kept], NFW | {"at": "20kpc"}
    assert mass(table, **options) > 1.15 * 2e11
    if remedy == "weight":
        table["weight"] = 1 / chance[kept]
    else:
        options["tracer_profile"] = "hernquist:20kpc"
    assert mass(table, **options) == pytest.approx(2e11, rel=0.04)


def test_a_thin_shell_hides_the_density_and_the_interval_covers_that():
    table = surveyed("r-vr", 100, groups=300, r_min="20kpc", r_max="30kpc")
    width, rows = half_widths(table, beta=0)
    assert np.median(width) > 1.15 * np.sqrt(2 / 100)
    assert np.median(width) > 0.9 * np.log(rows["mass_msun"].value).std()


def test_many_radii_sharpen_the_density_and_the_interval_with_it():
    found = trial(surveyed("projected", 3000, groups=60, r_max="100kpc"), beta=0)
    assert found.half_width == pytest.approx(found.scatter, rel=0.2)


def test_many_radii_in_a_thin_shell_outweigh_the_prior():
    found = trial(surveyed("r-vr", 3000, groups=40, r_min="20kpc", r_max="30kpc"), beta=0, boundary="model")
    assert found.mean == pytest.approx(1, abs=0.04)


def test_the_emphasis_on_the_likelihood_cuts_the_bias_of_few_tracers(monkeypatch):
    table = surveyed("r-vr", 10, groups=3000, r_max="100kpc")
    bias = trial(table, beta=0).mean - 1
    monkeypatch.setattr("massest.estimators.tracer_density._EMPHASIS", 1.0)
    assert abs(bias) < abs(trial(table, beta=0).mean - 1) - 0.01
