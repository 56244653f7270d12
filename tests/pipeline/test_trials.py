"""Uncertain assumptions reach the interval."""

import numpy as np
import pytest

from massest import estimate, make_mock


@pytest.fixture(scope="module")
def dwarf():
    return make_mock(host="dwarf", profile="isothermal", mass="1e8Msun", at="2kpc", tracers=20_000)


def half_width(row, name, unit):
    return np.log(row[f"{name}_hi_{unit}"] / row[f"{name}_lo_{unit}"]).value / 2


def test_a_mass_inside_an_angle_has_the_error_of_the_distance(dwarf):
    """An isothermal M is v_c^2 r / G, and the velocities do not depend on the distance."""
    told = {
        "profile": "isothermal",
        "beta": 0,
        "center": "40 -34.5",
        "distance": "140+-28kpc",
        "budget": True,
    }
    by_angle, by_length = estimate(dwarf, at=["20arcmin", "0.8kpc"], **told)
    assert half_width(by_angle, "mass", "msun") == pytest.approx(0.2, abs=0.005)
    assert half_width(by_length, "mass", "msun") < 0.02
    assert half_width(by_angle, "v_circ", "kms") < 0.01
    assert (by_angle["budget_distance_hi_msun"] / by_angle["mass_msun"]).value == pytest.approx(
        1.2, abs=0.005
    )
