"""A cold peak on a crowded field, and its fit.

Near its peak the host is a Gaussian in velocity, on a field that may slope and curve. The odds of
membership fall with radius by a law that is fitted too. The likelihood is that of each velocity given
its radius, so it does not matter how the targets were spread over the sky.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from massest.groups import Array, Groups
from massest.membership.peaks import excess

_WINDOW = 10.0  # widths of the peak, either way: the field is fitted within this
_SIDEBANDS = (3.0, 10.0)  # in widths of the peak
_HARDLY_ANY = 0.2  # tracers in a sideband, for each in the peak
_NODES = np.arange(-39, 40, 2) / 40  # the middles of equal parts of the window
_SHAPE_PRIOR = np.array([4.0, 2.0])  # standard deviations of ln(field)'s slope and curve over the window
_FALL_PRIOR = (1.5, 1.0)  # mean and standard deviation of gamma, for odds of (1 + R^2 / a^2)^-gamma
_ROUNDS = 3  # each draws the window afresh
_STEPS = 8  # in each round


@dataclass(frozen=True, eq=False)
class Stars:
    """What the search needs of the tracers. The radii may be angles."""

    groups: Groups
    velocity: Array
    noise: Array  # the variance of each measurement
    radius: Array
    anchor: Array  # for each group: its systemic velocity, or NaN

    def take(self, rows: Array | slice, groups: Groups) -> "Stars":
        return Stars(groups, self.velocity[rows], self.noise[rows], self.radius[rows], self.anchor)

    def select(self, chosen: Array) -> "Stars":
        part = self.take(self.groups.rows_of(chosen), Groups(self.groups.counts[chosen]))
        return replace(part, anchor=self.anchor[chosen])


def isolation(stars: Stars, velocity: Array, width: Array) -> Array:
    """The evidence for a peak that has hardly any field on either side; 0 for any other.

    There the fitted field has nothing to follow but the peak, so the likelihoods cannot tell.
    """
    groups = stars.groups
    offset = (stars.velocity - groups.per_row(velocity)) / groups.per_row(width)
    near, far = _SIDEBANDS
    inside = groups.count(np.abs(offset) < 2)
    beside = np.maximum(*(groups.count((side * offset > near) & (side * offset < far)) for side in (-1, 1)))
    return np.where(beside < _HARDLY_ANY * inside, excess(inside, 2 * beside, (far - near) / 2), 0)


def _powers(place: Array) -> Array:
    return np.stack([place, place**2], axis=-1)


@dataclass(frozen=True, eq=False)
class Field:
    """Each group's field inside a window of velocity, where ln(density) is a parabola."""

    middle: Array
    reach: Array  # half the window
    shape: Array  # (groups, 2): the coefficients of the place in the window, and of its square

    @classmethod
    def flat(cls, stars: Stars, centre: Array, width: Array) -> "Field":
        """A catalogue may have been cut in velocity, and the step there must not pass for a peak.

        So the window stops short of its blurred ends, or at the last star if the peak is that near.
        An isolated peak has the whole window, whose emptiness shows that there is no field.
        """
        isolated = isolation(stars, centre, width) > 0

        def reach(last: Array) -> Array:
            short = np.minimum(np.clip(last - width, 4 * width, _WINDOW * width), np.abs(last) + width / 10)
            return np.where(isolated, _WINDOW * width, short)

        low = centre - reach(centre - stars.groups.min(stars.velocity))
        high = centre + reach(stars.groups.max(stars.velocity) - centre)
        return cls((low + high) / 2, (high - low) / 2, np.zeros((len(centre), 2)))

    def place(self, stars: Stars) -> Array:
        """From -1 to 1 across the window."""
        return (stars.velocity - stars.groups.per_row(self.middle)) / stars.groups.per_row(self.reach)

    @cached_property
    def _at_nodes(self) -> Array:
        return np.exp(self.shape @ _powers(_NODES).T)

    def log_density(self, stars: Stars) -> Array:
        place = np.clip(self.place(stars), -1, 1)
        slope, curve = (stars.groups.per_row(coefficient) for coefficient in self.shape.T)
        area = 2 * self.reach * self._at_nodes.mean(axis=1)
        return (slope + curve * place) * place - stars.groups.per_row(np.log(area))

    def refitted(self, stars: Stars, share: Array) -> "Field":
        """One step of Newton's method, for stars that each belong to the field by a `share`."""
        count = stars.groups.sum(share)[:, None]
        seen = np.transpose([stars.groups.sum(share * power) for power in _powers(self.place(stars)).T])
        density = self._at_nodes / self._at_nodes.sum(axis=1, keepdims=True)
        powers = _powers(_NODES)
        mean = density @ powers
        covariance = np.einsum("gn,ni,nj->gij", density, powers, powers) - mean[:, None] * mean[..., None]
        gradient = seen - count * mean - self.shape / _SHAPE_PRIOR**2
        curvature = count[..., None] * covariance + np.diag(_SHAPE_PRIOR**-2)
        return replace(self, shape=self.shape + _newton_step(curvature, gradient))


def _newton_step(curvature: Array, gradient: Array) -> Array:
    """A step of at most 2 in any parameter, which keeps a poor start from overshooting."""
    step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
    return step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1)


def _logistic(log_odds: Array) -> Array:
    return 1 / (1 + np.exp(-np.clip(log_odds, -300, 300)))


@dataclass(frozen=True, eq=False)
class Crowd:
    """Each group's host and field."""

    velocity: Array
    variance: Array  # the host's own, without the errors
    core: Array  # a, in the law of the odds
    odds: Array  # (groups, 2): ln(odds of membership) at the centre, and gamma
    field: Field

    def _depth(self, stars: Stars) -> Array:
        return np.log1p((stars.radius / stars.groups.per_row(self.core)) ** 2)

    def _prior_log_odds(self, stars: Stars) -> Array:
        central, gamma = (stars.groups.per_row(values) for values in self.odds.T)
        return central - gamma * self._depth(stars)

    def squares(self, stars: Stars) -> tuple[Array, Array]:
        """Each star's squared distance from the peak in sigma, and that sigma squared."""
        variance = stars.groups.per_row(self.variance) + stars.noise
        return (stars.velocity - stars.groups.per_row(self.velocity)) ** 2 / variance, variance

    def _log_odds(self, stars: Stars) -> Array:
        square, variance = self.squares(stars)
        member = -(square + np.log(2 * np.pi * variance)) / 2
        return self._prior_log_odds(stars) + member - self.field.log_density(stars)

    def membership(self, stars: Stars) -> Array:
        return _logistic(self._log_odds(stars)) * (np.abs(self.field.place(stars)) <= 1)

    def width(self, stars: Stars, membership: Array) -> Array:
        """The peak's standard deviation, with a well-measured star's error in it."""
        return stars.groups.mean(1 / self.squares(stars)[1], membership + 1e-30) ** -0.5

    def log_likelihood(self, stars: Stars) -> Array:
        mixed = np.logaddexp(0, self._log_odds(stars)) - np.logaddexp(0, self._prior_log_odds(stars))
        return stars.groups.sum(mixed + self.field.log_density(stars))

    def _refitted_odds(self, stars: Stars, membership: Array) -> Array:
        """One step of a logistic regression of the membership on radius."""
        total = stars.groups.sum
        depth = self._depth(stars)
        expected = _logistic(self._prior_log_odds(stars))
        miss = membership - expected
        leverage = expected * (1 - expected)
        mean, deviation = _FALL_PRIOR
        gradient = [total(miss), (mean - self.odds[:, 1]) / deviation**2 - total(miss * depth)]
        cross = -total(leverage * depth)
        curvature = [[total(leverage) + 0.1, cross], [cross, total(leverage * depth**2) + deviation**-2]]
        return self.odds + _newton_step(np.transpose(curvature), np.transpose(gradient))

    def refitted(self, stars: Stars) -> "Crowd":
        """One step of expectation-maximisation. All the stars must lie inside the window."""
        groups = stars.groups
        membership = self.membership(stars)
        square, variance = self.squares(stars)
        precision = membership / variance + 1e-30
        free = np.isnan(stars.anchor)
        velocity = np.where(free, groups.mean(stars.velocity, precision), stars.anchor)
        count = np.maximum(groups.sum(membership), 2)
        scatter = square * variance * groups.per_row(count / (count - free))
        own = groups.mean(scatter - stars.noise, precision / variance)
        least = 0.05 / groups.mean(1 / variance, precision)  # keeps an unresolved peak's width above zero
        return Crowd(
            velocity=np.where(np.isnan(velocity), self.velocity, velocity),
            variance=np.fmax(np.fmax(own, least), 0.25 * self.variance),
            core=self.core,
            odds=self._refitted_odds(stars, membership),
            field=self.field.refitted(stars, 1 - membership),
        )


def _inside(stars: Stars, field: Field) -> Stars:
    near = np.abs(field.place(stars)) <= 1
    return stars.take(near, stars.groups.keep(near))


def fit_crowd(stars: Stars, velocity: Array, width: Array) -> Crowd:
    """From a peak of this velocity and width in each group."""
    groups = stars.groups
    membership = 1.0 * (np.abs(stars.velocity - groups.per_row(velocity)) < 2 * groups.per_row(width))
    variance = np.maximum(width**2 - groups.mean(stars.noise, membership + 1e-30), width**2 / 4)
    odds = np.tile([0.0, _FALL_PRIOR[0]], (len(groups), 1))
    for _ in range(_ROUNDS):
        core = np.exp(groups.mean(np.log(stars.radius + 1e-30), membership + 1e-30))
        crowd = Crowd(velocity, variance, core, odds, Field.flat(stars, velocity, width))
        near = _inside(stars, crowd.field)
        for _ in range(_STEPS):
            crowd = crowd.refitted(near)
        membership = crowd.membership(stars)
        velocity, variance, odds = crowd.velocity, crowd.variance, crowd.odds
        width = crowd.width(stars, membership)
    return crowd


def evidence(stars: Stars, crowd: Crowd) -> Array:
    """ln(likelihood ratio) of the mixture against a field alone."""
    near = _inside(stars, crowd.field)
    field = crowd.field
    for _ in range(_STEPS):
        field = field.refitted(near, np.ones(len(near.velocity)))
    return crowd.log_likelihood(near) - near.groups.sum(field.log_density(near))
