"""Noisy tracers count for less, and that does not bias the mass."""

import numpy as np
import pytest
from nfw_host import HALO, KMS

from massest import estimate, make_mock

CASES = [("r-vr", "taper"), ("6d", "taper"), ("6d", "model")]


def observed(variant, tracers, errors):
    """`errors` gives each tracer's, in km/s, from its radius."""
    table = make_mock(variant=variant, tracers=tracers, mass="2e11Msun", r_min="3kpc", **HALO)
    radius = table["r"] if variant == "r-vr" else np.sqrt(sum(table[axis] ** 2 for axis in "xyz"))
    error = errors(radius.value) * KMS
    rng = np.random.default_rng(1)
    for name in [name for name in table.colnames if name.startswith("v")]:
        table[name] += error * rng.standard_normal(tracers)
        table[f"e_{name}"] = error
    return table


def weighed(table, boundary):
    return estimate(table, boundary=boundary, **HALO)[0]


@pytest.mark.parametrize(("variant", "boundary"), CASES)
def test_one_useless_measurement_changes_nothing(variant, boundary):
    table = observed(variant, 300, lambda r: np.where(np.arange(len(r)) == 7, 8000.0, 2.0))
    row, without = weighed(table, boundary), weighed(table[np.arange(300) != 7], boundary)
    for name in ("mass_msun", "mass_hi_msun"):
        assert row[name].value == pytest.approx(without[name].value, rel=0.02)
    if variant == "6d":
        assert row["beta_measured"] == pytest.approx(without["beta_measured"], abs=0.01)


@pytest.mark.parametrize(("variant", "boundary"), CASES)
@pytest.mark.parametrize(
    "errors", [lambda r: 3 * r, lambda r: np.where(r > 40, 200.0, 5.0)], ids=["rise", "step"]
)
def test_errors_that_grow_with_radius_bring_no_bias(variant, boundary, errors):
    row = weighed(observed(variant, 50_000, errors), boundary)
    assert row["mass_msun"].value == pytest.approx(2e11, rel=0.035)
