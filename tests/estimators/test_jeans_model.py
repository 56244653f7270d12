"""What the model takes from the tracers, and predicts for each."""

import numpy as np
import pytest
from astropy import constants
from astropy import units as u
from astropy.table import Table
from nfw_host import KMS, NFW, mass, mock, nfw

from massest import estimate


@pytest.mark.parametrize("radius", [0, 1e-9, 1e-3])
@pytest.mark.parametrize("profile", ["nfw", "plummer"])
@pytest.mark.parametrize("variant", ["r-vr", "projected"])
def test_a_central_tracer_does_not_decide(variant, profile, radius):
    table = mock(variant, 100, profile=profile, beta=0)
    options = {"profile": profile, "scale_radius": "20kpc", "beta": 0}
    without = mass(table, **options)
    table.add_row([radius * u.kpc, 250 * KMS])
    assert mass(table, **options) == pytest.approx(without, rel=0.03)


def test_full_velocities_measure_beta_and_need_none():
    table = mock("6d", 5000, beta=0.6)
    row = estimate(table, scale_radius="20kpc", at="20kpc")[0]
    assert (row["variant"], row["beta_measured"]) == ("6d", pytest.approx(0.6, abs=0.03))
    assert row["mass_msun"].value == pytest.approx(2e11, rel=0.04)
    assert estimate(table, **NFW)["variant"][0] == "r-vr"


def test_tables_of_mass_beta_and_density_match_their_formulae(tmp_path):
    r = np.geomspace(0.01, 1e4, 80)
    curves = {"profile": nfw(r / 20), "beta": r**2 / (r**2 + 1600), "tracer_profile": 1 / (r * (r + 10) ** 3)}
    for name, values in curves.items():
        Table({"r [kpc]": r, "value": values}).write(tmp_path / f"{name}.csv")
    table = mock("projected", beta="om:40kpc")
    for field in ("mass_msun", "mass_plain_msun"):
        tabulated = mass(table, field, **{name: tmp_path / f"{name}.csv" for name in curves})
        formulae = mass(table, field, scale_radius="20kpc", beta="om:40kpc", tracer_profile="hernquist:10kpc")
        assert tabulated == pytest.approx(formulae, rel=5e-3)


@pytest.mark.parametrize("boundary", ["model", "none"])
def test_velocities_and_their_errors_are_taken_to_the_rest_frame(boundary):
    """Seen from z = 0.5, every cz and its error are stretched by 1 + z."""
    near = mock("projected", error="100km/s")
    far = near.copy()
    far["v_los"] = 0.5 * constants.c.to(KMS) + 1.5 * near["v_los"]
    far["e_v_los"] = 1.5 * near["e_v_los"]
    for field in ("mass_msun", "mass_hi_msun"):
        expected = mass(near, field, v_sys="0km/s", boundary=boundary, **NFW)
        found = mass(far, field, v_sys=0.5 * constants.c, boundary=boundary, **NFW)
        assert found == pytest.approx(expected, rel=1e-4)
