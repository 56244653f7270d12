"""Values from Python keep their meaning."""

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st

from massest import MassestError, estimate, make_mock
from massest.options.given import Options
from massest.options.settings import parse

KMS = u.km / u.s
MASYR = u.mas / u.yr


def settings(**options):
    return parse(Options.of(options))


@given(st.floats(1e-3, 1e4), st.sampled_from(["pc", "kpc", "1000 pc", "1e-3 Mpc", "3 lyr", "10 AU", "km"]))
def test_a_quantity_in_any_unit_is_astropys_length(value, unit):
    length = value * u.Unit(unit)
    assert settings(at=length).at[0].value == pytest.approx(length.to_value(u.kpc), rel=1e-12)


@pytest.mark.parametrize(("given", "meant"), [("false", False), ("No", False), (0, False), ("true", True)])
def test_a_switch_may_be_spelled(given, meant):
    assert settings(budget=given).budget is meant


def test_a_switch_that_is_neither_is_refused():
    with pytest.raises(MassestError, match="True or False"):
        settings(budget="perhaps")


def test_zero_is_a_value():
    dwarf = make_mock(host="dwarf", v_sys="0km/s", tracers=2000)
    assert abs(np.mean(dwarf["v_los"].value)) < 2
    assert settings(redshift=0, v_sys=0 * KMS).host.v_sys == 0


def test_a_sky_coordinate_brings_all_that_it_holds():
    place = {"ra": 40 * u.deg, "dec": -34.5 * u.deg}
    motion = {"pm_ra_cosdec": 0.38 * MASYR, "pm_dec": -0.36 * MASYR}
    whole = SkyCoord(**place, **motion, distance=140 * u.kpc, radial_velocity=55 * KMS)
    host = settings(center=whole.galactic).host
    assert (*host.position, host.distance, host.v_sys, *host.motion) == pytest.approx(
        (40, -34.5, 140, 55, 0.38, -0.36)
    )
    assert settings(center=SkyCoord(**place, **motion)).host.v_sys is None
    assert settings(center=SkyCoord(**place, radial_velocity=55 * KMS)).host.motion is None
    assert settings(center=whole, distance="100kpc").host.distance == 100


def test_tables_may_be_in_memory():
    table = make_mock(host="cluster", groups=2, tracers=50)
    hosts = Table({"group": [1, 2], "ra": [195.0, 195.0], "dec": [28.0, 28.0], "redshift": [0.05, 0.051]})
    beta = Table({"r": [1, 1000] * u.kpc, "beta": [0.3, 0.3]})
    rows = estimate(table, group_by="group", hosts=hosts, beta=beta)
    assert (rows["distance_kpc"][1] / rows["distance_kpc"][0]).value == pytest.approx(1.02, abs=0.002)
    assert rows["mass_msun"].value == pytest.approx(
        estimate(table, group_by="group", hosts=hosts, beta=0.3)["mass_msun"].value, rel=0.01
    )


def test_the_recorded_options_repeat_the_run(massest):
    table = make_mock(tracers=50)
    table.write("t.fits")
    row = estimate(table, beta=[0.25], at=30_000 * u.pc, budget=True, confidence=0.9)[0]
    assert massest.one(f"t.fits {row['options']}")["mass_hi_msun"] == row["mass_hi_msun"].value


def test_endless_combinations_are_refused_at_once():
    many = np.linspace(0.1, 0.9, 500)
    with pytest.raises(MassestError, match="combinations"):
        settings(beta=many, scale_radius=many * u.kpc, at=many * u.kpc)
    with pytest.raises(MassestError, match="combinations"):
        settings(beta=many, at=many * u.kpc)
