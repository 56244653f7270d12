"""The Jeans model with a field of interlopers."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from nfw_host import HALO, KMS, NFW, TRACERS, half_widths, mass, mock, surveyed, trial
from scipy import stats

from massest import estimate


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


CLIPPED = {"clip": "auto", "beta": 0, "tracer_profile": TRACERS}


@pytest.mark.parametrize(("size", "share"), [(100, 0.4), (300, 0.75)], ids=["a minority", "a crowd"])
def test_the_interval_covers_the_doubt_about_members(size, share):
    table = surveyed("projected", size, groups=45_000 // size, interlopers=share)
    assert trial(table, **CLIPPED).covered == pytest.approx(0.68, abs=0.08)


def test_many_tracers_do_not_remove_the_doubt_about_their_tails():
    table = surveyed("projected", 20_000, interlopers=0.15)
    members = ~table["true_interloper"].astype(bool)
    table["v_los"][members] *= np.sqrt(np.random.default_rng(0).choice([0.7, 1.3], members.sum()))
    width, rows = half_widths(table, **CLIPPED)
    bias = np.log(rows["mass_msun"] / half_widths(table[members], beta=0)[1]["mass_msun"]).value
    assert abs(bias) < width


def test_a_small_group_doubts_a_fast_tracer_by_degrees():
    """Each group has the same eleven members, and one more tracer that is 13% faster than the last's."""
    members = np.random.default_rng(0).permutation(100 * stats.norm.ppf((np.arange(11) + 0.5) / 11))
    table = Table({"group": np.repeat(np.arange(20), 12)})
    table["R_proj"] = np.tile([*np.geomspace(10, 40, 11), 20], 20) * u.kpc
    table["v_los"] = np.concatenate([[*members, speed] for speed in np.geomspace(200, 2000, 20)]) * KMS
    rows = estimate(table, group_by="group", tracer_table=True, **HALO | CLIPPED)
    membership = rows.tracers["membership"][11::12]
    assert membership[0] > 0.9
    assert membership[-1] < 0.01
    assert np.abs(np.diff(membership)).max() < 0.4


def test_a_small_groups_interval_spans_the_peaks_of_its_likelihood():
    """Two interlopers among ten often pass for members, so even this interval falls short of 95%."""
    table = surveyed("projected", 10, groups=5000, interlopers=0.2)
    assert trial(table, confidence=0.95, **CLIPPED).covered > 0.85


def test_a_fast_tracer_at_the_very_centre_is_no_interloper():
    """The model's dispersion falls to zero at the centre of a cusp, where it is not trusted."""
    table = surveyed("r-vr", 100)
    table.add_row([0.001 * u.kpc, 250 * KMS])
    assert estimate(table, **HALO | CLIPPED)["n_clipped"][0] == 0
