"""The paper's own sum, against its formulae."""

import numpy as np
import pytest
from conftest import G
from nfw_host import HALO, NFW, mass, mock, nfw

from massest import make_mock


def test_plain_sum_is_the_papers_formula():
    table = mock()
    r, v = table["r"].value, table["v_r"].value
    x = r / 20
    h = (4 - 0.6 - (x / (1 + x)) ** 2 / nfw(x)) * r * nfw(x.max()) / nfw(x)
    expected = np.mean(h * v**2) / G
    assert mass(table, boundary="none", **NFW) == pytest.approx(expected, rel=1e-9)
    assert mass(table, "mass_plain_msun", **NFW) == pytest.approx(expected, rel=1e-9)
    assert mass(table, boundary="30km/s", **NFW) == pytest.approx(expected - 3 * r.max() * 900 / G, rel=1e-9)
    table.rename_column("v_r", "v_los")
    assert mass(table, boundary="none", v_sys="0km/s", **NFW) == pytest.approx(expected * 3 / 2.4, rel=1e-9)


@pytest.mark.parametrize(
    ("variant", "profile", "beta", "factor"),
    [
        ("projected", "kepler", 0, 16 / np.pi),
        ("projected", "kepler", 1, 32 / np.pi),
        ("projected", "kepler", "circular", 32 / 3 / np.pi),
        ("projected", "self-consistent", 0, 32 / np.pi),
        ("projected", "self-consistent", "circular", 64 / 3 / np.pi),
        ("r-vlos", "kepler", "circular", 3),
        ("r-vlos", "self-consistent", "circular", 6),
        ("r-vlos", "self-consistent", 0.5, 9),
        ("r-vr", "self-consistent", 0.5, 6),
    ],
)
def test_classic_estimators_are_cases_of_the_plain_sum(variant, profile, beta, factor):
    table = mock(variant)
    radius, v = (column.value for column in table.itercols())
    found = mass(table, profile=profile, beta=beta, boundary="none", v_sys="0km/s")
    assert found == pytest.approx(factor * np.mean(radius * v**2) / G, rel=1e-9)


def test_a_core_needs_the_delta_term():
    cored = {"profile": "plummer", "beta": 0} | HALO
    table = make_mock(
        variant="projected",
        tracers=40_000,
        tracer_profile="plummer:20kpc",
        mass="2e11Msun",
        r_max="3Mpc",
        **cored,
    )
    assert mass(table, boundary="none", **cored) == pytest.approx(2e11, rel=0.06)


@pytest.mark.parametrize("variant", ["r-vr", "projected"])
def test_baryons_are_taken_from_the_plain_sum(variant):
    told = {"baryons": "hernquist:2e11Msun:5kpc", "beta": 0} | HALO
    table = make_mock(
        variant=variant, tracers=20_000, tracer_profile="plummer:20kpc", mass="2e11Msun", r_max="3Mpc", **told
    )
    assert mass(table, "mass_dark_msun", boundary="none", **told) == pytest.approx(2e11, rel=0.05)
