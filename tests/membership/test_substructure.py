import numpy as np
import pytest

from massest.groups import Groups
from massest.membership.substructure import substructure_p_value


@pytest.mark.parametrize("size", [25, 60, 200])
def test_the_p_value_is_uniform_without_substructure(size):
    rng = np.random.default_rng(size)
    rows = 400 * size
    chance = substructure_p_value(Groups(np.full(400, size)), rng.normal(size=(rows, 2)), rng.random(rows))
    assert np.mean(chance < 0.5) == pytest.approx(0.5, abs=0.08)
    assert 0.02 < np.mean(chance < 0.05) < 0.08


def test_only_the_group_with_an_infalling_clump_is_picked_out():
    rng = np.random.default_rng(0)
    position = rng.normal(0, 500, (200, 2))
    velocity = rng.normal(0, 800, 200)
    position[:25] = rng.normal(700, 80, (25, 2))
    velocity[:25] = rng.normal(1400, 250, 25)
    clumped, smooth = substructure_p_value(Groups(np.array([100, 100])), position, velocity)
    assert clumped < 1e-3
    assert smooth > 0.01
