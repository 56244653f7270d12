"""Separate a host's members from a field that is uniform in velocity.

The field's density is counted in sidebands, beyond the speeds that members reach. A clean sample
has empty sidebands, so it keeps all its tracers whatever the shape of its velocity distribution.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from massest.groups import Array, Groups

_NEAR = 3.0  # sigma: the sidebands start here
_FAR = 12.0  # sigma: the sidebands end here, and what lies beyond is simply rejected
_LEAST_SIDEBAND = 8.0  # sigma, both sides together
_LEAST_FIELD = 14.0  # sigma: the field's full width, where no tracer shows it to be wider
_FIELD_PRIOR = ((0.003, 0.5), (0.05, 0.3), (0.25, 0.2))  # interlopers per member, and its probability
_LEAST_ODDS = 1e-7  # with no field at all, a tracer is as likely out as in at 5.7 sigma
_MOST_LOST = 0.5  # of the information, to doubtful members
_LEAST_KEPT = 0.2  # of it, in a crowded field; few members would otherwise seem at times to keep none
_CURVED_FIELD = 2.25  # the variance of a parabola at its middle, over that of a constant
_SHAPE_ERROR = 0.3  # of the rejected share: how far tails that are not Gaussian may move the mass
_RANGE_TO_SIGMA = 0.33  # a Gaussian's central share p spans about 2.5 p sigma; the narrowest range, less
_ROUGH_STEPS = 10


@dataclass(frozen=True, eq=False)
class Mixture:
    """Velocities against a model of the members. `exposure` is the field's relative strength at each."""

    groups: Groups
    offset: Array
    sigma: Array
    weight: Array
    exposure: Array | float = 1.0

    @cached_property
    def _z(self) -> Array:
        return np.abs(self.offset) / self.sigma

    def _count(self, membership: Array) -> tuple[Array, Array]:
        """The interlopers in each group's sidebands, and how many a field of 1 would put there."""
        groups = self.groups
        members = self.weight * membership
        seen = groups.sum((self.weight - members) * ((self._z > _NEAR) & (self._z < _FAR)))
        reach = (groups.per_row(np.abs(edge(self.offset))) / self.sigma for edge in (groups.min, groups.max))
        width = np.maximum(sum(np.clip(side, _NEAR, _FAR) - _NEAR for side in reach), _LEAST_SIDEBAND)
        return seen, groups.sum(members * self.exposure * width * self.sigma)

    def field(self, membership: Array) -> Array:
        """Each group's interlopers per member, unit velocity and unit exposure."""
        seen, unit = self._count(membership)
        return seen / unit

    def membership(self, field: Array) -> Array:
        odds = self.groups.per_row(field) * self.exposure * np.sqrt(2 * np.pi) * self.sigma + _LEAST_ODDS
        return 1 / (1 + odds * np.exp(np.minimum(self._z**2 / 2, 300)))

    def variance_factor(self, membership: Array) -> Array:
        """On the mass's variance, for the information that doubtful members lose."""
        z2 = np.minimum(self._z, _FAR) ** 2
        lost = self.groups.mean((1 - membership) * (z2 - 1) ** 2 / 2, self.weight * membership)
        return 1 / (1 - np.minimum(lost, _MOST_LOST)) ** 2

    def crowding_factor(self, membership: Array) -> Array:
        """`variance_factor` for a field that may outnumber the members, whose own level is then in doubt.

        The information on ln sigma^2 is that of known members, less what is missing (Louis 1982).
        """
        groups = self.groups
        score = (np.minimum(self._z, _FAR) ** 2 - 1) / 2
        doubt = self.weight * membership * (1 - membership)
        members = groups.sum(self.weight * membership)
        field = groups.sum(self.weight * (1 - membership) * (self._z < _FAR))
        on_level = members * field / (field + _CURVED_FIELD * members) - groups.sum(doubt)
        to_doubt = groups.sum(doubt * score**2)
        to_level = groups.sum(doubt * score) ** 2 / np.maximum(on_level, 1)
        kept = np.maximum(1 - 2 * np.array([to_doubt, to_doubt + to_level]) / members, _LEAST_KEPT)
        return 1 / (kept[0] * kept[1])

    def added_variance(self, membership: Array) -> Array:
        """Relative, of the mass: from the sidebands' Poisson error, and members that are not Gaussian."""
        groups = self.groups
        z2 = np.minimum(self._z, _FAR) ** 2
        seen, unit = self._count(membership)
        each = groups.mean(self.weight)
        counts = np.maximum(seen - np.sqrt(seen * each), 0), seen + np.sqrt((seen + each) * each)
        fewer, more = (groups.mean(z2, self.weight * self.membership(count / unit)) for count in counts)
        most = np.minimum(0.1 + 4 / groups.sum(membership), 0.3)  # few members hide their shape
        rejected = np.minimum(seen / groups.sum(self.weight * membership), most)
        return (np.log(fewer / more) / 2) ** 2 + (_SHAPE_ERROR * rejected) ** 2

    def averaged(self, membership: Array) -> tuple[Array, Array]:
        """Membership averaged over the dispersion and the field's share, and the factor in variance.

        With few tracers the likelihood has several peaks, and iteration finds only one of them.
        """
        groups = self.groups
        members = self.weight * membership
        weight = self.weight / groups.per_row(groups.mean(self.weight))
        exposure = self.exposure / groups.per_row(groups.mean(self.exposure + 0 * members, members))
        typical = groups.mean(self.sigma, members)
        seen = np.minimum(groups.max(self.offset) - groups.min(self.offset), 2 * _FAR * typical)
        error = np.sqrt(2 / groups.sum(membership))
        total = np.zeros((3, len(groups)))  # the likelihood's moments in `step`, relative to the best
        best = np.full(len(groups), -np.inf)
        mean = np.zeros(len(members))
        for step in np.arange(-8.0, 5.1):
            widening = np.exp(step * error / 2)
            sigma = self.sigma * groups.per_row(widening)
            inside = np.exp(-np.minimum((self.offset / sigma) ** 2 / 2, 300)) / (np.sqrt(2 * np.pi) * sigma)
            outside = exposure / groups.per_row(np.maximum(seen, _LEAST_FIELD * typical * widening))
            for share, prior in _FIELD_PRIOR:
                both = inside + share * outside
                score = groups.sum(weight * np.log(both / (1 + share * exposure))) + np.log(prior)
                old = np.exp(np.minimum(best - score, 0))
                new = np.exp(np.minimum(score - best, 0))
                best = np.maximum(best, score)
                total = total * old + new * np.array([[1], [step], [step**2]])
                mean = mean * groups.per_row(old) + groups.per_row(new) * inside / both
        return mean / groups.per_row(total[0]), np.maximum(
            total[2] / total[0] - (total[1] / total[0]) ** 2, 1
        )


def _densest(groups: Groups, velocity: Array) -> tuple[Array, Array]:
    """A centre and a dispersion from the narrowest range that holds a good part of each group."""
    span = np.maximum(groups.counts // 4, np.minimum(12, (2 * groups.counts) // 3))
    span = np.minimum(span, groups.counts - 1)
    ordered = groups.sorted(velocity)
    fits = groups.rank + groups.per_row(span) < groups.per_row(groups.counts)
    ends = np.minimum(np.arange(len(ordered)) + groups.per_row(span), len(ordered) - 1)
    first = groups.argmax(np.where(fits, ordered - ordered[ends], -np.inf))
    low, high = ordered[first], ordered[first + span]
    return (low + high) / 2, (high - low) * groups.counts / np.maximum(span, 1) * _RANGE_TO_SIGMA


def rough_membership(
    groups: Groups, velocity: Array, noise: Array | float, weight: Array, v_sys: Array
) -> Array:
    """Membership probabilities for a dispersion that does not vary with radius. No group may be empty."""
    fitted = np.isnan(v_sys)
    centre, sigma = _densest(groups, velocity)
    centre = np.where(fitted, centre, v_sys)
    offset = velocity - groups.per_row(centre)
    nearest = groups.sorted(np.abs(offset))[groups.starts + np.minimum(2, groups.counts - 1)]
    variance = np.maximum(np.maximum(sigma, nearest), 1e-6) ** 2
    membership = (offset**2 <= 9 * (groups.per_row(variance) + noise)).astype(float)
    for _ in range(_ROUGH_STEPS):
        sigmas = np.sqrt(groups.per_row(variance) + noise) + np.zeros_like(offset)
        mixture = Mixture(groups, offset, sigmas, weight)
        membership = mixture.membership(mixture.field(membership))
        members = weight * membership
        centre = np.where(fitted, groups.mean(velocity, members), v_sys)
        offset = velocity - groups.per_row(centre)
        scatter = groups.mean(offset**2, members)
        variance = np.maximum(groups.mean(offset**2 - noise, members), 0.25 * scatter + 1e-12)
    return membership
