"""Samples that are limited in flux."""

import numpy as np
import pytest
from astropy import units as u

from massest import MassestError, estimate, make_mock

HALO = {"scale_radius": "20kpc", "at": "20kpc"}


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
