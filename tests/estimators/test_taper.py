"""Samples that are limited in flux."""

import numpy as np
import pytest
from astropy import units as u
from nfw_host import HALO, KMS, mass, surveyed, trial

from massest import MassestError, estimate, make_mock


def limited(variant, tracers, **options):
    return make_mock(
        variant=variant, tracers=tracers, mass="2e11Msun", r_limit="10kpc..200kpc", **HALO | options
    )


@pytest.mark.parametrize("boundary", ["taper", "model", "none"])
@pytest.mark.parametrize("variant", ["r-vr", "r-vlos", "6d"])
def test_own_limits_remove_the_bias_of_a_flux_limit(variant, boundary):
    table = limited(variant, 20_000, r_max="300kpc")
    assert estimate(table, boundary=boundary, **HALO)["mass_msun"].value == pytest.approx(2e11, rel=0.04)
    table.remove_column("r_limit")
    assert estimate(table, boundary=boundary, **HALO)["mass_msun"].value > 1.1 * 2e11


def test_small_samples_are_normalised_inside_their_limits():
    rows = estimate(limited("r-vr", 30, groups=600), group_by="group", boundary="model", **HALO)
    assert np.mean(rows["mass_msun"].value) == pytest.approx(2e11, rel=0.05)


def test_a_limit_from_the_sun_is_complete_inside_the_sphere_that_it_holds():
    table = make_mock(
        host="milky-way", tracers=20_000, mass="2e11Msun", distance_limit="15kpc..200kpc", **HALO
    )
    row = estimate(table, center="milky-way", **HALO)[0]
    assert row["mass_msun"].value == pytest.approx(2e11, rel=0.04)
    assert f"{row['n_rows'] - row['n_used']:,} past their own limit" in row["notes"]
    assert "incomplete" not in row["flags"]


def test_a_blank_limit_is_no_limit_and_one_from_the_sun_needs_the_sun():
    table = make_mock(tracers=600)
    whole = estimate(table, beta=0)["mass_msun"]
    table["r_limit"] = np.nan * u.kpc
    assert estimate(table, beta=0)["mass_msun"].value == pytest.approx(whole.value, rel=1e-3)
    table["distance_limit"] = 100 * u.kpc
    with pytest.raises(MassestError, match="from the Sun"):
        estimate(table)


def test_the_soft_core_tames_the_weights_of_a_cored_halo():
    """The Jeans ratio has the least variance that there can be, so it sets the standard."""
    table = surveyed("r-vr", 300, groups=400, profile="plummer")
    told = {"profile": "plummer", "beta": 0}
    tapered = trial(table, boundary="taper", **told)
    assert tapered.mean == pytest.approx(1, abs=0.02)
    assert tapered.scatter < 1.12 * trial(table, boundary="model", **told).scatter


def test_the_extreme_tracers_only_mark_the_edges():
    table = surveyed("r-vr", 50)
    expected = mass(table, boundary="taper", beta=0, **HALO)
    table["v_r"][[table["r"].argmin(), table["r"].argmax()]] = 400 * KMS
    assert mass(table, boundary="taper", beta=0, **HALO) == pytest.approx(expected, rel=1e-6)


def test_a_self_consistent_taper_counts_the_mass_inside_each_tracer():
    """In a core M grows as r^3, so its mean over the tracers is far from its value at their middle."""
    own = {"profile": "self-consistent", "tracer_profile": "plummer:60kpc", "at": "20kpc"}
    table = make_mock(tracers=40_000, mass="2e11Msun", r_max="60kpc", **own)
    assert mass(table, boundary="taper", beta=0, **own) == pytest.approx(2e11, rel=0.04)
