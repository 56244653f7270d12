import numpy as np
import pytest

from massest.groups import Groups
from massest.membership.mixture import Mixture


@pytest.mark.parametrize("field", [0, 1500])
def test_the_crowding_factor_gives_the_scatter_of_a_fitted_dispersion(field):
    """The dispersion and the members' share are fitted by brute force, on a flat field of 10 sigma."""
    rng = np.random.default_rng(field)
    velocity = np.hstack([rng.normal(size=(150, 600)), rng.uniform(-10, 10, (150, field))])
    variance, share = np.ones((150, 1)), 600 / (600 + field)
    for _ in range(30):
        peak = share * np.exp(-(velocity**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
        member = peak / (peak + (1 - share) / 20)
        share = member.mean(axis=1, keepdims=True)
        variance = np.average(velocity**2, axis=1, weights=member, keepdims=True)
    as_if_known = np.sum((member * (velocity**2 - variance)) ** 2, axis=1) / member.sum(axis=1) ** 2

    z = (velocity / np.sqrt(variance)).ravel()
    mixture = Mixture(Groups(np.full(150, 600 + field)), z, np.ones(len(z)), np.ones(len(z)))
    factor = mixture.crowding_factor(member.ravel())

    assert np.sqrt(np.mean(factor * as_if_known)) == pytest.approx(variance.std(), rel=0.17)
    assert (factor.mean() > 3) == bool(field)
