"""The estimators through the API: exact formulae, invariances, and the warnings."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table, vstack
from conftest import G

import massest
from massest import MassestError, estimate, make_mock, threads

NFW = {"scale_radius": "20kpc", "beta": 0.3}
KMS = u.km / u.s


def mock(variant="r-vr", tracers=200, **options):
    return make_mock(
        **{"variant": variant, "tracers": tracers, "mass": "2e11Msun", "at": "20kpc"} | NFW | options
    )


def mass(table, field="mass_msun", **options):
    return u.Quantity(estimate(table, **options)[field]).value[0]


def nfw(x):
    return np.log(1 + x) - x / (1 + x)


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


@pytest.mark.parametrize("variant", ["r-vr", "r-vlos", "projected"])
@pytest.mark.parametrize(("alpha", "gamma", "beta"), [(0, 3.5, 0.3), (0.55, 2.5, -1), (1, 4, 0.7)])
def test_power_law_tracers_give_the_estimator_of_watkins(variant, alpha, gamma, beta):
    model = {"profile": "power-law", "alpha": alpha, "beta": beta, "tracer_profile": f"power-law:{gamma}"}
    table = make_mock(variant=variant, tracers=4000, r_min="10kpc", r_max="200kpc", **model)
    radius, v = (column.value for column in table.itercols())
    k, outer = alpha + gamma - 2 * beta, radius.max()
    if variant == "projected":  # the Jeans equation and its projection, for power laws
        from scipy.special import beta as euler

        def along(n):
            return euler((n - 1) / 2, 0.5)

        k *= along(gamma) / (along(gamma + alpha) - beta * along(gamma + alpha + 2))
    expected = (
        k
        * outer ** (1 - alpha)
        * np.mean(v**2 * radius**alpha)
        / G
        * (3 / (3 - 2 * beta) if variant == "r-vlos" else 1)
    )
    found = mass(table, v_sys="0km/s", **model)
    assert found == pytest.approx(expected, rel=2e-3)
    assert found == pytest.approx(
        table.meta["true_mass_msun"] * (outer / table.meta["true_radius_kpc"]) ** (1 - alpha), rel=0.08
    )


@pytest.mark.parametrize("variant", ["r-vr", "r-vlos", "projected", "6d"])
@pytest.mark.parametrize(
    "options",
    [
        NFW,
        {},
        {"clip": "auto"},
        {"profile": "self-consistent"},
        {"beta": "om:50kpc", "baryons": "point:1e10Msun"},
        {"r_max": "r200"},
    ],
    ids=str,
)
def test_a_group_in_a_batch_equals_the_group_alone(variant, options):
    parts = [mock(variant, n, seed=n, error="10km/s", r_max=f"{50 + n}kpc") for n in (6, 20, 21, 150, 700)]
    for k, part in enumerate(parts):
        part["host"], part.meta = k, {}
    table = vstack(parts)
    interleaved = table[np.argsort(np.concatenate([np.arange(len(part)) for part in parts]), kind="stable")]
    batch = estimate(interleaved, group_by="host", **options)
    for row, part in zip(batch, parts, strict=True):
        alone = estimate(part, **options)[0]
        for name in (
            "mass_msun",
            "mass_lo_msun",
            "mass_hi_msun",
            "mass_plain_msun",
            "m200_hi_msun",
            "n_used",
        ):
            assert u.Quantity(row[name]).value == pytest.approx(
                u.Quantity(alone[name]).value, rel=1e-8, nan_ok=True
            )


@pytest.mark.parametrize("variant", ["r-vr", "projected"])
def test_mass_scales_as_radius_times_velocity_squared(variant):
    table = mock(variant)
    scaled = table.copy()
    scaled[table.colnames[0]] *= 7
    scaled[table.colnames[1]] *= 2
    common = {"beta": 0.3, "v_sys": "0km/s"}
    assert mass(scaled, scale_radius="140kpc", **common) == pytest.approx(
        28 * mass(table, scale_radius="20kpc", **common), rel=1e-6
    )


@pytest.mark.parametrize("options", [NFW, {"beta": 0.3}, {"beta": 0.3, "clip": "auto"}], ids=str)
@pytest.mark.parametrize("variant", ["r-vr", "projected"])
def test_a_catalogue_summed_in_pieces_gives_the_same_mass(variant, options, monkeypatch):
    table = mock(variant, 20_000)
    whole = estimate(table, **options)[0]
    monkeypatch.setattr(threads, "BLOCK_ROWS", 8192)
    monkeypatch.setattr(threads.blocks, "__defaults__", (8192,))
    pieces = estimate(table, **options)[0]
    rel = 0.015 if "clip" in options else 1e-3  # the mixture is fitted to one piece's worth of rows
    assert pieces["mass_plain_msun"].value == pytest.approx(whole["mass_plain_msun"].value, rel=rel)
    assert pieces["mass_msun"].value == pytest.approx(whole["mass_msun"].value, rel=0.015)
    assert pieces["mass_hi_msun"].value == pytest.approx(whole["mass_hi_msun"].value, rel=0.02)


@pytest.mark.parametrize("radius", [0, 1e-9, 1e-3])
@pytest.mark.parametrize("profile", ["nfw", "plummer"])
@pytest.mark.parametrize("variant", ["r-vr", "projected"])
def test_a_central_tracer_does_not_decide(variant, profile, radius):
    table = mock(variant, 100, profile=profile, beta=0)
    options = {"profile": profile, "scale_radius": "20kpc", "beta": 0}
    without = mass(table, **options)
    table.add_row([radius * u.kpc, 250 * KMS])
    assert mass(table, **options) == pytest.approx(without, rel=0.03)


def test_solved_halo_lies_on_the_relation_and_agrees_with_its_own_scale():
    table = make_mock(variant="projected", m200="1e14Msun", redshift=0.3, tracers=3000)
    row = estimate(table, beta=0, redshift=0.3)[0]
    m200, a = row["m200_msun"].value, 0.520 + 0.385 * np.exp(-0.617 * 0.3**1.21)
    assert np.log10(row["concentration"]) == pytest.approx(
        a + (-0.101 + 0.026 * 0.3) * np.log10(m200 * 0.6766 / 1e12), abs=1e-4
    )
    assert m200 == pytest.approx(1e14, rel=0.1)
    assert mass(table, beta=0, redshift=0.3, scale_radius=row["scale_radius_kpc"]) == pytest.approx(
        row["mass_msun"].value, rel=2e-3
    )
    assert mass(table, beta=0, redshift=0.3, boundary="none") == pytest.approx(
        row["mass_plain_msun"].value, rel=1e-6
    )
    assert not row["m200_extrapolated"]
    assert estimate(table, beta=0, r_max="100kpc")["m200_extrapolated"][0]
    assert mass(table, "concentration", profile="hernquist", concentration=3) == pytest.approx(3, rel=1e-3)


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


@pytest.mark.parametrize("remedy", ["weight", "tracer_profile"])
def test_uneven_selection_is_corrected(remedy):
    table = mock(tracers=40_000, tracer_profile="hernquist:20kpc", r_max="100kpc")
    chance = 1 / (1 + (table["r"].value / 25) ** 2)
    kept = np.random.default_rng(0).random(len(table)) < chance
    table, options = table[kept], NFW | {"at": "20kpc"}
    assert mass(table, **options) > 1.15 * 2e11
    if remedy == "weight":
        table["weight"] = 1 / chance[kept]
    else:
        options["tracer_profile"] = "hernquist:20kpc"
    assert mass(table, **options) == pytest.approx(2e11, rel=0.04)


def test_noise_is_subtracted_and_can_swamp_the_signal():
    noisy = mock("projected", 20_000, error="150km/s")
    assert mass(noisy, at="20kpc", **NFW) == pytest.approx(2e11, rel=0.06)
    swamped = mock("projected", 30, mass="1e8Msun", error="50km/s")
    swamped["e_v_los"] *= 1.2
    row = estimate(swamped, **NFW)[0]
    assert (row["status"], row["upper_limit"], row["mass_lo_msun"].value) == ("upper limit", True, 0)
    assert np.isnan(row["mass_msun"]) and row["mass_hi_msun"].value > 1e8 and "upper limit" in row["notes"]


def test_interlopers_are_warned_of_rejected_or_weighted_away():
    table, options = mock("projected", 2000, interlopers=0.15), NFW | {"at": "20kpc"}
    assert "--clip auto" in estimate(table, **options)["notes"][0]
    clipped = estimate(table, clip="auto", **options)[0]
    assert clipped["mass_msun"].value == pytest.approx(2e11, rel=0.1)
    assert 0.6 < clipped["n_clipped"] / table["true_interloper"].sum() < 1
    table["membership"] = 1 - table["true_interloper"]
    assert mass(table, **options) == pytest.approx(2e11, rel=0.1)
    clean = mock("projected", 2000)
    assert mass(clean, clip="auto", **options) == pytest.approx(mass(clean, **options), rel=0.01)


def test_a_decisive_tracer_is_named_with_the_mass_without_it():
    table = mock("r-vr", 15)
    table["name"] = [f"S{k}" for k in range(15)]
    table["v_r"][6] = 700 * KMS
    row = estimate(table, at="20kpc", **NFW)[0]
    assert row["decisive_tracer"] == "S6" and "S6" in row["notes"]
    table.remove_row(6)
    assert row["mass_without_msun"].value == pytest.approx(mass(table, at="20kpc", **NFW), rel=1e-9)


@pytest.mark.parametrize(
    ("variant", "boundary"),
    [("r-vr", "taper"), ("r-vr", "model"), ("projected", "model"), ("6d", "taper"), ("6d", "model")],
)
def test_baryons_are_separated_from_the_halo(variant, boundary):
    table = mock(variant, 10_000, baryons="hernquist:2e11Msun:5kpc")
    row = estimate(
        table,
        scale_radius="20kpc",
        beta=None if variant == "6d" else 0.3,
        at="20kpc",
        baryons="hernquist:2e11Msun:5kpc",
        boundary=boundary,
    )[0]
    assert row["mass_baryon_msun"].value == pytest.approx(2e11 * 0.64)
    assert row["mass_dark_msun"].value == pytest.approx(2e11, rel=0.08)
    assert row["mass_msun"].value == pytest.approx(row["mass_dark_msun"].value + 2e11 * 0.64)


def test_a_wrong_shape_is_noticed_and_a_right_one_is_not():
    table = mock(tracers=2000)
    assert "disagree" in estimate(table, profile="kepler", beta=0.3)["notes"][0]
    assert "disagree" not in estimate(table, **NFW)["notes"][0]


def test_uncertain_beta_and_distance_widen_the_interval_by_their_effect():
    table = mock(tracers=20_000, profile="isothermal", scale_radius=None, r_max="100kpc")
    ends = [mass(table, profile="isothermal", beta=beta) for beta in (0.1, 0.5)]
    row = estimate(table, profile="isothermal", beta="0.3+-0.2")[0]
    assert [row["mass_hi_msun"].value, row["mass_lo_msun"].value] == pytest.approx(ends, rel=0.01)
    dwarf = make_mock(host="dwarf", profile="kepler", mass="1e8Msun", at="2kpc", tracers=20_000)
    row = estimate(dwarf, profile="kepler", beta=0, center="40 -34.5", distance="140+-14kpc")[0]
    assert (row["mass_hi_msun"] / row["mass_msun"]).value == pytest.approx(np.exp(0.1), rel=0.01)


def test_budget_gives_the_masses_of_separate_runs():
    table, at = mock("projected", 500), "30kpc"
    row = estimate(table, budget=True, at=at, **NFW)[0]
    for source, trials in {
        "beta": [{"scale_radius": "20kpc", "beta": beta} for beta in (0, 0.3, 0.6)],
        "scale": [{"scale_radius": f"{scale}kpc", "beta": 0.3} for scale in (10, 20, 40)],
    }.items():
        found = [mass(table, at=at, **trial) for trial in trials]
        ends = [row[f"budget_{source}_{end}_msun"].value for end in ("lo", "hi")]
        assert ends == pytest.approx([min(found), max(found)], rel=0.01)
    assert row["r_in_kpc"] < row["robust_radius_kpc"] < row["r_out_kpc"]


def test_several_values_give_a_row_each():
    rows = estimate(
        mock(),
        profile=["nfw", "isothermal"],
        scale_radius=[10, 20] * u.kpc,
        beta=[0, 0.5],
        at=["5kpc", "9kpc"],
    )
    assert len(rows) == (2 + 1) * 2 * 2
    assert rows["mass_msun"][-1].value == pytest.approx(
        mass(mock(), profile="isothermal", beta=0.5, at="9kpc")
    )


def test_the_interval_repeats_and_follows_its_options():
    table = mock()
    assert mass(table, "mass_hi_msun", **NFW) == mass(table, "mass_hi_msun", **NFW)
    assert mass(table, "mass_hi_msun", seed=1, **NFW) != mass(table, "mass_hi_msun", **NFW)
    assert mass(table, seed=1, **NFW) == mass(table, **NFW)
    assert mass(table, "mass_hi_msun", confidence=0.95, **NFW) > mass(table, "mass_hi_msun", **NFW)
    assert np.isnan(mass(table, "mass_hi_msun", bootstrap=0, **NFW))


@pytest.mark.parametrize(
    ("variant", "options", "reason"),
    [
        ("r-vr", {"beta": "circular"}, "no radial velocity"),
        ("projected", {"boundary": "taper"}, "needs 3D radii"),
        ("r-vr", {"variant": "6d"}, "full velocities"),
        ("r-vr", {"profile": "homogeneous", "beta": 0.8, "boundary": "none"}, "not positive"),
        ("r-vr", {"tracer_profile": "power-law:1", "beta": 0.9}, "too slowly"),
        ("r-vr", {"baryons": "point:1e14Msun"}, "baryons alone"),
        ("r-vr", {"r_min": "1Mpc"}, "outside --r-min"),
        ("r-vr", {"betta": 0}, "Did you mean 'beta'"),
    ],
)
def test_what_has_no_meaning_is_refused(variant, options, reason):
    with pytest.raises(MassestError, match=reason):
        estimate(mock(variant), **options)


def test_identical_velocities_are_no_mass():
    with pytest.raises(MassestError, match="all the same"):
        estimate(Table({"R_proj": [1, 2, 3, 4] * u.kpc, "v_los": [7] * 4 * KMS}))


def test_api_returns_quantities_and_leaves_its_input_alone():
    table = Table(mock(), masked=True)
    table["v_r"].mask[3] = True
    before = table.copy()
    row = estimate(table, at=20_000 * u.pc, **NFW)[0]
    assert (row["n_used"], row["radius_kpc"], row["mass_msun"].unit) == (199, 20 * u.kpc, u.Msun)
    assert all((table[name] == before[name]).all() for name in table.colnames)
    assert sorted(massest.__all__) == [
        "MassestError",
        "MassestWarning",
        "__version__",
        "compare",
        "estimate",
        "fit",
        "make_mock",
    ]


def test_tracers_far_outside_r200_bring_a_warning():
    table = make_mock(variant="projected", r_max="4r200", tracer_profile="nfw:50kpc")
    assert "not in equilibrium" in estimate(table)["notes"][0]
    assert "not in equilibrium" not in estimate(table, r_max="r200")["notes"][0]
