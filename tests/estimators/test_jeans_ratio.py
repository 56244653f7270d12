"""The ratio of observed to modelled squares."""

import numpy as np
import pytest
from conftest import G
from nfw_host import HALO, KMS, NFW, TRACERS, half_widths, mass, mock, surveyed

from massest import estimate, make_mock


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


def test_noise_is_subtracted_and_can_swamp_the_signal():
    noisy = mock("projected", 20_000, error="150km/s")
    assert mass(noisy, at="20kpc", **NFW) == pytest.approx(2e11, rel=0.06)
    swamped = mock("projected", 30, mass="1e8Msun", error="50km/s")
    swamped["e_v_los"] *= 1.2
    row = estimate(swamped, **NFW)[0]
    assert (row["status"], row["upper_limit"], row["mass_lo_msun"].value) == ("upper limit", True, 0)
    assert np.isnan(row["mass_msun"]) and row["mass_hi_msun"].value > 1e8 and "upper limit" in row["notes"]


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


def test_a_wide_core_keeps_the_inner_anisotropy_out_of_the_boundary_term(monkeypatch):
    table = surveyed("6d", 4000, r_min="15kpc", r_max="200kpc", beta="step:-3:0.7:30kpc")
    bias = mass(table, boundary="model", **HALO) / 2e11 - 1
    monkeypatch.setattr("massest.estimators.jeans_ratio._WIDE_CORE", 0.1)
    assert abs(bias) < abs(mass(table, boundary="model", **HALO) / 2e11 - 1) - 0.02


def test_noisy_tracers_beside_good_ones_never_widen_the_interval():
    table = surveyed("projected", 400, error="1km/s")
    table["v_los"][200:] += np.random.default_rng(0).normal(0, 500, 200) * KMS
    table["e_v_los"][200:] = 500 * KMS
    told = {"beta": 0, "tracer_profile": TRACERS}
    assert half_widths(table, **told)[0] < 1.05 * half_widths(table[:200], **told)[0]
