import numpy as np
import pytest

from massest.geometry.sky import direction
from massest.membership.blends import blended_with


def pair(apart=0.1, faster=0.0, richness=(10, 50)):
    """A group, and a cluster whose r200 is 0.2 degrees and whose v200 is 1000 km/s."""
    centres = direction(np.array([0.0, 360 - apart]), np.zeros(2))
    velocity = np.array([30_000, 30_000 + faster])
    return blended_with(centres, velocity, np.radians([0.05, 0.2]), np.array([250, 1000]), np.array(richness))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, [1, -1]),
        ({"apart": 0.29, "faster": 2700}, [1, -1]),
        ({"apart": 0.31}, [-1, -1]),
        ({"faster": 2800}, [-1, -1]),
        ({"richness": (45, 50)}, [1, 0]),
    ],
)
def test_a_host_is_blended_with_a_near_neighbour_that_rivals_it(given, expected):
    assert pair(**given).tolist() == expected


def test_a_lone_host_is_not_blended():
    one = np.ones(1)
    assert blended_with(direction(one, one), 9000 * one, one, one, one).tolist() == [-1]
