"""Cylindrical components come out spherical."""

import numpy as np
import pytest
from made_up import SKY, catalogue

from massest import MassestError

POSITION, MOTION = np.random.default_rng(2).normal(0, [[[20]], [[100]]], (2, 3, 40))
RADIUS = np.linalg.norm(POSITION, axis=0)
V_R = (POSITION * MOTION).sum(0) / RADIUS
ACROSS = np.hypot(*POSITION[:2])
OUTWARD = (POSITION[:2] * MOTION[:2]).sum(0) / ACROSS
AROUND = (POSITION[0] * MOTION[1] - POSITION[1] * MOTION[0]) / ACROSS
KPC = {"kind_units": {"length": "kpc"}}


def cylinder(names):
    return dict(zip(names.split(), (ACROSS, OUTWARD, AROUND, POSITION[2], MOTION[2]), strict=True))


@pytest.mark.parametrize("sky", [{}, SKY], ids=["alone", "beside the sky"])
@pytest.mark.parametrize(
    "names", ["R vR vT z vz", "R V_R V_PHI Z V_Z", "r vr vtheta z vz", "Rcyl vrho vphi z vz"]
)
def test_components(names, sky):
    one = catalogue(sky | cylinder(names) | {"e_vz": np.full(40, 5.0)}, **KPC)
    assert one.get("r") == pytest.approx(RADIUS)
    assert one.get("v_r") == pytest.approx(V_R)
    assert one.get("v_theta") ** 2 + one.get("v_phi") ** 2 == pytest.approx((MOTION**2).sum(0) - V_R**2)
    assert one.error("v_r") == pytest.approx(5 * np.abs(POSITION[2]) / RADIUS)
    assert "v_t" not in one and "redshift" not in one


def test_spherical_components_beside_z_and_vz_stand():
    tangential = np.sqrt((MOTION**2).sum(0) - V_R**2)
    one = catalogue({"r": RADIUS, "v_r": V_R, "v_t": tangential, "z": POSITION[2], "vz": MOTION[2]}, **KPC)
    assert one.get("r") == pytest.approx(RADIUS) and "v_t" in one


def test_with_no_height_they_are_refused():
    table = cylinder("R vR vT height vz")
    with pytest.raises(MassestError, match="cylindrical"):
        catalogue(table, **KPC).get("r")
    assert catalogue(table, roles={"r": "R"}, **KPC).get("r") == pytest.approx(ACROSS)
