"""Two epochs, the hardest case: many binaries agree with themselves by chance."""

import numpy as np
import pytest

from massest.geometry import variability
from massest.groups import Groups

STARS = 20_000


def epochs(sigma, amplitude, share):
    rng = np.random.default_rng(0)
    orbit = (rng.random((STARS, 1)) < share) * amplitude * np.sin(rng.uniform(0, 2 * np.pi, (STARS, 2)))
    return rng.normal(0, sigma, (STARS, 1)) + orbit + rng.normal(0, 1, (STARS, 2))


def measured(velocity, clipped=False):
    stars = Groups(np.full(STARS, 2))
    return variability.measure(Groups.single(STARS), stars, velocity.ravel(), np.ones(2 * STARS), clipped)


@pytest.mark.parametrize("amplitude", [10, 20])
def test_the_dispersion_is_that_of_the_centres_of_mass(amplitude):
    velocity = epochs(4, amplitude, 0.3)
    found = measured(velocity)
    noise = (1 + found.jitter) / 2
    sigma2 = np.average(velocity.mean(axis=1) ** 2 - noise, weights=found.weight / (16 + noise) ** 2)
    assert sigma2 == pytest.approx(16, rel=0.05)


def test_steady_stars_are_seldom_called_variable_and_gain_little():
    found = measured(epochs(4, 0, 0))
    assert found.variable.mean() == pytest.approx(0.001, abs=0.0007) and found.jitter.mean() < 0.2


def test_a_foregrounds_pulsators_add_little_where_outliers_are_clipped():
    velocity = epochs(100, 80, 0.1)
    kept, clipped = (measured(velocity, clipped) for clipped in (False, True))
    steady = ~kept.variable
    assert clipped.jitter[steady].mean() < kept.jitter[steady].mean() / 5
    assert clipped.jitter[~steady] == pytest.approx(kept.jitter[~steady], rel=0.05)
