"""Members against a uniform field, and what the doubt about them costs."""

import numpy as np
import pytest
from scipy import stats

from massest.groups import Groups
from massest.membership.mixture import Mixture, rough_membership

Z = np.linspace(-11.99, 11.99, 1200)  # velocities, in units of the members' dispersion
STEP = Z[1] - Z[0]
GAUSSIAN = stats.norm.pdf(Z) * STEP


def expected_sample(members, field):
    """A sample with no noise: each velocity has the weight of the tracers that are expected at it."""
    mixture = Mixture(Groups.single(len(Z)), Z, np.ones(len(Z)), members + field)
    return mixture, members / (members + field)


def variance_with_fixed_members(mixture, membership):
    """Of ln sigma^2: what a bootstrap finds, since it does not fit the membership again."""
    return np.sum(mixture.weight * (membership * (Z**2 - 1)) ** 2) / np.sum(mixture.weight * membership) ** 2


def cramer_rao(counts, *slopes):
    """The least variance of the first parameter, given the slope of Poisson counts in each."""
    return np.linalg.inv((np.array(slopes) / counts) @ np.transpose(slopes))[0, 0]


@pytest.mark.parametrize("field_share", [0.1, 0.3])
def test_doubtful_members_lose_the_information_that_fisher_says(field_share):
    members = 1000 * GAUSSIAN
    mixture, membership = expected_sample(members, field_share * 1000 / len(Z))
    found = mixture.variance_factor(membership)[0] * variance_with_fixed_members(mixture, membership)
    assert found == pytest.approx(cramer_rao(mixture.weight, members * (Z**2 - 1) / 2), rel=1e-3)


@pytest.mark.parametrize("field_share", [0.3, 0.7])
def test_a_crowded_field_of_unknown_level_and_curve_loses_more(field_share):
    members = 1000 * GAUSSIAN
    mixture, membership = expected_sample(members, field_share * 1000 / len(Z))
    found = mixture.crowding_factor(membership)[0] * variance_with_fixed_members(mixture, membership)
    least = cramer_rao(mixture.weight, members * (Z**2 - 1) / 2, members, Z**0, Z**2)
    assert found == pytest.approx(least, rel=0.05)


def fitted_variance(groups, velocity, weight):
    """The members' variance in each group, and the relative error that the mixture adds to it."""
    membership = rough_membership(groups, velocity, 0.0, weight, np.zeros(len(groups)))
    variance = groups.mean(velocity**2, weight * membership)
    mixture = Mixture(groups, velocity, groups.per_row(np.sqrt(variance)), weight)
    return variance, np.sqrt(mixture.added_variance(membership))


def quantiles(count):
    return (np.arange(count) + 0.5) / count


def test_the_added_error_covers_members_whose_tails_are_taken_for_field():
    """Student's t with 19 degrees of freedom has a kurtosis of 3.4, as mildly radial orbits do."""
    members = stats.t.ppf(quantiles(20_000), 19)
    velocity = np.concatenate([members, np.linspace(-12, 12, 4000)])
    variance, error = fitted_variance(Groups.single(len(velocity)), velocity, np.ones(len(velocity)))
    assert 0.01 < abs(np.log(variance / members.var())) < 2 * error


def settled(parts):
    """The mixture of groups whose members have a dispersion of 1, and its membership."""
    velocity = np.concatenate(parts)
    ones = np.ones(len(velocity))
    mixture = Mixture(Groups(np.array([len(part) for part in parts])), velocity, ones, ones)
    membership = (np.abs(velocity) < 3).astype(float)
    for _ in range(10):
        membership = mixture.membership(mixture.field(membership))
    return mixture, membership


def test_the_added_variance_holds_the_poisson_error_of_the_sidebands():
    """The field has one tracer in each sigma. A hundred copies of a sample have no such error to speak of."""
    rng = np.random.default_rng(0)
    fixed = np.concatenate([stats.norm.ppf(quantiles(400)), [-2.5, -1.5, -0.5, 0.5, 1.5, 2.5]])
    sidebands = (rng.uniform(3, 12, count) * rng.choice([-1, 1], count) for count in rng.poisson(18, 400))
    mixture, membership = settled([np.append(fixed, drawn) for drawn in sidebands])
    scatter = np.log(mixture.groups.mean(mixture.offset**2, membership)).std()

    typical = np.concatenate([fixed, np.arange(3.5, 12), -np.arange(3.5, 12)])
    mixture, membership = settled([typical, np.tile(typical, 100)])
    one, hundred = mixture.added_variance(membership)
    assert np.sqrt(one - hundred) == pytest.approx(scatter, rel=0.25)


def test_with_no_field_only_a_tracer_that_no_gaussian_could_give_is_rejected():
    velocity = np.append(stats.norm.ppf(quantiles(1000)), 20.0)
    membership = rough_membership(Groups.single(1001), velocity, 0.0, np.ones(1001), np.array([np.nan]))
    assert membership[:-1].min() > 0.99
    assert membership[-1] < 1e-6
