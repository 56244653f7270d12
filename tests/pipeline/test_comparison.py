"""`compare` accounts for every group."""

import pytest

from massest import compare, make_mock


def test_groups_that_fail_are_kept_and_set_the_exit_status(massest):
    table = make_mock(variant="projected", tracers=30, groups=3)
    table["v_los"][table["group"] == 1] *= 0
    table[:-29].write("t.fits")
    rows = massest.rows("t.fits --group-by group --beta 0", status=3, command="compare")
    ours = {row["group"]: row["status"].partition(":")[0] for row in rows if row["estimator"] == "an-evans"}
    assert ours == {1: "failed", 2: "ok", 3: "skipped"}
    assert "group 1" in massest("compare t.fits --group-by group --beta 0", status=3).stderr


def row_of(rows, estimator):
    return rows[rows["estimator"] == estimator][0]


def test_the_jeans_fit_contracts_its_halo_too():
    told = {"baryons": "hernquist:6e10Msun:3kpc", "scale_radius": "25kpc", "beta": 0}
    rows = compare(
        make_mock(tracers=5000, r_max="30kpc", **told), contract=True, boundary="model", bootstrap=0, **told
    )
    jeans = row_of(rows, "jeans")
    assert jeans["mass_msun"].value == pytest.approx(jeans["an_evans_mass_msun"].value, rel=0.04)


def test_watkins_fits_its_slope_inside_each_limit():
    halo = {"profile": "isothermal", "beta": 0}
    survey = {
        "r_min": "10kpc",
        "r_max": "100kpc",
        "tracer_profile": "power-law:3.5",
        "r_limit": "15kpc..200kpc",
    }
    table = make_mock(tracers=10_000, mass="1e12Msun", at="100kpc", **halo, **survey)
    assert row_of(compare(table, bootstrap=0, **halo), "watkins")["mass_msun"].value == pytest.approx(
        1e12, rel=0.06
    )
