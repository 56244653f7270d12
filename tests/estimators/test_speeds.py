"""How extreme a tracer's motion is."""

import numpy as np
import pytest
from nfw_host import HALO, surveyed, trial

from massest import estimate
from massest.estimators.speeds import unbound
from massest.groups import Groups
from massest.tracers import Tracers
from massest.variants import RADIAL


@pytest.mark.parametrize("variant", ["r-vr", "r-vlos"])
def test_unbound_interlopers_still_tell_how_many_slow_ones_there_are(variant):
    table = surveyed(variant, 200, groups=100, interlopers=0.1)
    found = trial(table, clip="auto", beta=0)
    assert found.median == pytest.approx(1, abs=0.04)
    assert found.covered == pytest.approx(0.68, abs=0.1)


def test_with_full_velocities_the_escape_speed_keeps_members_from_being_lost_to_the_field():
    table = surveyed("6d", 200, groups=100, interlopers=0.2)
    assert trial(table, clip="auto").median == pytest.approx(1, abs=0.045)


def test_a_tracer_is_unbound_only_well_past_an_escape_speed_that_is_uncertain():
    tracers = Tracers(RADIAL, Groups.single(2), np.zeros(1), np.zeros(1), np.ones(2), np.array([550.0, 700]))
    assert unbound(tracers, tracers.velocity, np.full(2, 500.0**2)).tolist() == [False, True]


def test_the_round_centre_of_a_radial_halo_is_not_clipped():
    table = surveyed("r-vr", 2000, beta=0.9, r_min="15kpc")
    table.sort("r")
    v_r = table["v_r"]
    as_radial = np.hypot(np.roll(v_r, -1), np.roll(v_r, -2))  # its neighbours' v_r stand for two components
    table["v_t"] = as_radial * np.sqrt(np.where(np.arange(2000) < 100, 1, 1 - 0.9))
    assert estimate(table, clip="auto", **HALO)["n_clipped"][0] <= 3
