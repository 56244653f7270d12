"""Sky observables of each kind of host give back the mass that made them."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table, vstack

from massest import MassestError, estimate, make_mock
from massest.geometry.layouts import Geometry, Layout
from massest.geometry.milky_way import galactocentric
from massest.geometry.rows import Rows
from massest.groups import Groups
from massest.options.host import Sun
from massest.variants import FULL

KMS = u.km / u.s


def ratio(table, **options):
    truth = table.meta
    row = estimate(
        table,
        at=truth["true_radius_kpc"] * u.kpc,
        scale_radius=truth["true_scale_radius_kpc"] * u.kpc,
        **options,
    )[0]
    return row["mass_msun"].value / truth["true_mass_msun"]


@pytest.mark.parametrize(
    ("made", "told"),
    [
        ({"host": "milky-way"}, {"center": "milky-way"}),
        (
            {"host": "milky-way", "variant": "r-vlos", "beta": 0.7, "r_max": "30kpc"},
            {"center": "milky-way", "beta": 0.7},
        ),
        (
            {"host": "milky-way", "pm_error": 0.4, "distance_error": 0.08, "r_min": "10kpc"},
            {"center": "milky-way"},
        ),
        ({"host": "m31", "beta": 0.4}, {"center": "m31", "beta": 0.4}),
        ({"host": "m31", "variant": "projected"}, {"center": "m31"}),
        ({"host": "dwarf", "error": "3km/s"}, {"distance": "140kpc", "host_pm": [0.38, -0.36]}),
        ({"host": "galaxy"}, {"center": "187.7 12.4", "distance": "16.5Mpc"}),
        ({"host": "cluster", "redshift": 0.4}, {}),
    ],
    ids=str,
)
def test_round_trip(made, told):
    assert ratio(make_mock(tracers=20_000, **made), **told) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(
    ("host", "variant", "told", "rel"),
    [
        ("milky-way", "6d", {"center": "milky-way"}, 1e-8),
        (
            "dwarf",
            "projected",
            {"center": "40 -34.5", "distance": "400kpc", "host_pm": "0.38 -0.36", "v_sys": "55km/s"},
            5e-3,
        ),
        ("cluster", "projected", {"center": "195 28", "redshift": 0.05, "v_sys": "14989.6229km/s"}, 1e-4),
    ],
)
def test_the_sky_gives_the_same_mass_as_the_hosts_own_frame(host, variant, told, rel):
    halo = {
        "variant": variant,
        "m200": "1e10Msun",
        "r_max": "3kpc",
        "tracer_profile": "plummer:1kpc",
        "tracers": 300,
        "redshift": told.get("redshift"),
    }
    own = ratio(make_mock(**halo), **({} if variant == "6d" else {"v_sys": "0km/s"}))
    assert ratio(make_mock(host=host, distance=told.get("distance"), **halo), **told) == pytest.approx(
        own, rel=rel
    )


def test_perspective_rotation_needs_the_proper_motion():
    table = make_mock(host="dwarf", distance="25kpc", host_pm="3 -3", tracers=3000)
    told = {"center": "40 -34.5", "distance": "25kpc"}
    assert ratio(table, **told) > 1.25
    assert ratio(table, host_pm="3 -3", **told) == pytest.approx(1, abs=0.08)


def test_the_sun_can_be_moved():
    sun = {"sun_distance": "8.5kpc", "sun_height": "0pc", "sun_velocity": [10, 180, 7] * KMS}
    moved = ratio(make_mock(host="milky-way", **sun), center="milky-way", **sun)
    assert moved == pytest.approx(ratio(make_mock(host="milky-way"), center="milky-way"), rel=1e-8)


def test_distance_modulus_and_parallax_equal_distance():
    table = make_mock(host="milky-way", tracers=100)
    expected, distance = ratio(table, center="milky-way"), table["distance"].value
    del table["distance"]
    for name, values in {"distance_modulus": 5 * np.log10(distance) + 10, "parallax": 1 / distance}.items():
        table[name] = values
        assert ratio(table, center="milky-way") == pytest.approx(expected, rel=1e-8)
        del table[name]


@pytest.mark.parametrize("correlation", [-0.9, 0.9])
def test_errors_are_propagated_as_a_monte_carlo_finds(correlation):
    rng, count = np.random.default_rng(0), 100_000
    noise = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], count).T * [[0.2], [0.3]]
    columns = {
        "pmra": 0.1 + noise[0],
        "pmdec": noise[1],
        "e_pmra": 0.2,
        "e_pmdec": 0.3,
        "pm_corr": correlation,
    }
    columns |= {"ra": 240.0, "dec": -5.0, "distance": rng.normal(9, 0.01, count), "e_distance": 0.01}
    columns |= {"v_los": rng.normal(50, 5, count), "e_v_los": 5.0}
    values = {name: np.broadcast_to(cells, count) for name, cells in columns.items()}
    rows = Rows(Layout(Geometry.MILKY_WAY, FULL, ()), values, Groups.single(count), np.array([count]))
    found = galactocentric(rows, Sun(8.1, 0.02, (0, 0, 0)))
    assert found["variance"].mean() == pytest.approx(found["velocity"].var(), rel=0.02)
    true_speed2 = 50**2 + (4.74047 * 0.9) ** 2
    measured = found["velocity"] ** 2 + found["tangential"] - found["variance"] - found["tangential_variance"]
    assert measured.mean() == pytest.approx(true_speed2, rel=0.005)


@pytest.fixture(scope="module")
def survey():
    hosts = Table(
        {
            "cluster": ["A", "B", "C"],
            "ra": [0.01, 120, 250],
            "dec": [-5, 89.9, 40],
            "redshift": [0.03, 0.1, 0.5],
        }
    )
    parts = [
        make_mock(
            host="cluster",
            center=(h["ra"], h["dec"]),
            redshift=h["redshift"],
            tracers=2500,
            r_max="5Mpc",
            seed=k,
        )
        for k, h in enumerate(hosts)
    ]
    for part, host in zip(parts, hosts, strict=True):
        part["cluster"], part.meta = host["cluster"], {}
    return vstack(parts), hosts


def test_each_group_has_its_own_centre_and_distance(survey, tmp_path):
    table, hosts = survey
    hosts.write(tmp_path / "hosts.csv")
    listed = estimate(table, group_by="cluster", hosts=tmp_path / "hosts.csv", beta=0)
    assert listed["m200_msun"].value == pytest.approx(1e15, rel=0.15)
    assert estimate(table, group_by="cluster", beta=0)["m200_msun"].value == pytest.approx(
        listed["m200_msun"].value, rel=0.03
    )
    table = table.copy()
    for name in ("ra", "dec", "redshift"):
        table[f"host_{name}"] = np.repeat(hosts[name], 2500)
    assert estimate(table, group_by="cluster", beta=0)["m200_msun"].value == pytest.approx(
        listed["m200_msun"].value
    )


def test_aperture_iterates_to_r200(survey):
    rows = estimate(survey[0], group_by="cluster", r_max="r200", beta=0)
    assert (rows["r_out_kpc"] / rows["r200_kpc"]).value == pytest.approx(1, abs=0.02)


def test_angles_as_radii_and_limits():
    table = make_mock(variant="projected", tracers=100, r_max="2kpc")
    expected = estimate(table, r_max="1kpc", at="0.5kpc")["mass_msun"].value
    angular = Table({"R": np.arcsin(table["R_proj"] / (100 * u.kpc)).to("arcmin"), "v_los": table["v_los"]})
    found = estimate(angular, distance="100kpc", r_max=np.arcsin(0.01) * u.rad, at=np.arcsin(0.005) * u.rad)
    assert found["mass_msun"].value == pytest.approx(expected, rel=1e-6)


def test_frames_that_would_give_a_wrong_mass_are_refused():
    galaxy = make_mock(host="milky-way", tracers=100)
    with pytest.raises(MassestError, match="--center milky-way"):
        estimate(galaxy)
    galaxy["r_gc"] = galaxy["distance"]
    with pytest.raises(MassestError, match="heliocentric"):
        estimate(galaxy)
    with pytest.raises(MassestError, match="--distance"):
        estimate(make_mock(host="dwarf"))
    with pytest.raises(MassestError, match="far outside"):
        estimate(make_mock(host="dwarf"), center="2.667 -34.5", distance="140kpc")


def test_a_simulation_box_must_be_recentred():
    table = make_mock(variant="6d")
    expected = ratio(table)
    table["x"] += 50 * u.Mpc
    table["vy"] += 400 * KMS
    with pytest.raises(MassestError, match="--recenter"):
        estimate(table)
    assert ratio(table, recenter=True) == pytest.approx(expected, rel=0.03)


def test_a_wrong_systemic_velocity_is_warned_of():
    assert "off the host's" in estimate(make_mock(variant="projected"), v_sys="80km/s")["notes"][0]
