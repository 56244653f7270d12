"""The typical cluster on a field that is even on the sky and in velocity, and one step of its fit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from massest.groups import Array, ByGroup, Groups
from massest.membership.typical_cluster import sigma_and_sparseness

DEPTH = 6000.0  # km/s either way: what lies beyond is rejected outright
ANCHOR_ERROR = 200.0  # km/s: how far a catalogue's redshift, often one galaxy's, is from the mean
V200_RANGE = (50.0, 3500.0)  # km/s; the top is 1.5e16 Msun at z = 0, several times any known cluster

_SIDEBANDS = (3.0, 8.0)  # sigma; in the N-body box, wider ones reach past the host's surroundings
_MEMBERS_PART = 0.7  # of a range of velocity that is too short for those, the rest being its sidebands


@dataclass(frozen=True, eq=False)
class Galaxies:
    """Around each host, in kpc and km/s. Velocities are in the rest frame of its anchor."""

    groups: Groups
    radius: Array
    velocity: Array
    noise: Array  # the variance of each measurement
    weight: Array
    hubble: Array  # for each group: H(z), in km/s/kpc

    def _take(self, rows: Array | slice, groups: Groups) -> "Galaxies":
        radius, velocity = self.radius[rows], self.velocity[rows]
        return Galaxies(groups, radius, velocity, self.noise[rows], self.weight[rows], self.hubble)

    def keep(self, mask: Array) -> "Galaxies":
        return self if mask.all() else self._take(np.flatnonzero(mask), self.groups.keep(mask))

    def inside(self, radius: Array) -> "Galaxies":
        return self.keep(self.radius < self.groups.per_row(radius))

    def select(self, chosen: Array) -> "Galaxies":
        part = self._take(self.groups.rows_of(chosen), Groups(self.groups.counts[chosen]))
        return replace(part, hubble=self.hubble[chosen])

    def r200(self, cluster: "Cluster") -> Array:
        return cluster.v200 / (10 * self.hubble)

    @cached_property
    def ends(self) -> Array:
        """The range of velocity that each group covers, (2, groups).

        It is taken as the full depth, unless galaxies crowd up to an end and so show a cut there.
        """
        groups = self.groups
        extremes = np.nan_to_num([groups.min(self.velocity), groups.max(self.velocity)])
        crowd = np.array([groups.count(self.velocity / groups.per_row(end) > 0.8) for end in extremes])
        cut = np.clip((crowd - 3) / 5, 0, 1) * (crowd > groups.counts / 50)
        return cut * extremes + (1 - cut) * np.array([[-DEPTH], [DEPTH]])


@dataclass(frozen=True, eq=False)
class Cluster(ByGroup):
    velocity: Array  # from the anchor
    v200: Array
    field: Array  # galaxies in each v200 of velocity, over the members' surface density at r200 / 2

    def select(self, chosen: Array) -> "Cluster":
        return Cluster(self.velocity[chosen], self.v200[chosen], self.field[chosen])


class Seen:
    """A cluster's model at each of its galaxies."""

    def __init__(self, galaxies: Galaxies, cluster: Cluster) -> None:
        per_row = galaxies.groups.per_row
        sigma, sparseness = sigma_and_sparseness(np.log(galaxies.radius / per_row(galaxies.r200(cluster))))
        self.galaxies = galaxies
        self.cluster = cluster
        self.own_variance = (sigma * per_row(cluster.v200)) ** 2
        self.variance = self.own_variance + galaxies.noise
        self.offset = galaxies.velocity - per_row(cluster.velocity)
        self.square = self.offset**2 / self.variance
        # For a field of 1: its galaxies in each sigma of velocity, for each member.
        self.exposure = sparseness * np.sqrt(self.variance) / per_row(cluster.v200)
        odds = np.sqrt(2 * np.pi) * per_row(cluster.field) * self.exposure
        self.membership = 1 / (1 + odds * np.exp(np.minimum(self.square / 2, 300)))

    def sidebands(self, weight: Array, ends: Array, start: float = _SIDEBANDS[0]) -> tuple[Array, Array]:
        """The sum of `weight` over each group's sidebands, and their whole width in sigma.

        A neighbour that fills one side is no measure of the field. So the level may not exceed that of
        either side by more than two standard errors.
        """
        groups = self.galaxies.groups
        sigma = np.sqrt(groups.mean(self.variance, self.membership + 1e-30))
        far = np.clip(np.abs(ends - self.cluster.velocity) / sigma, 1, _SIDEBANDS[1])
        near = np.minimum(start, _MEMBERS_PART * far.mean(axis=0))
        widths = np.maximum(far - near, 0.1)

        beside = weight * ((self.square > groups.per_row(near**2)) & (self.square < _SIDEBANDS[1] ** 2))
        counts = np.array([groups.sum(beside * (self.offset < 0)), groups.sum(beside * (self.offset > 0))])
        highest_level = np.min((counts + 1 + 2 * np.sqrt(counts)) / widths, axis=0)
        width = widths.sum(axis=0)
        return np.minimum(counts.sum(axis=0), highest_level * width), width

    def _mean_velocity(self, members: Array) -> tuple[Array, Array]:
        """The host's velocity, and the part of a degree of freedom that fitting it takes.

        The anchor is a prior with the tails of Student's t for 4 degrees, so a poor one can be left behind.
        """
        groups = self.galaxies.groups
        precision = members / self.variance
        own = groups.sum(precision)
        total = own + 5 / (4 * ANCHOR_ERROR**2 + self.cluster.velocity**2)
        return groups.sum(precision * self.galaxies.velocity) / total, own / total

    def refitted(self, aperture: Array | float, ends: Array, least_field: float) -> Cluster:
        """One step of expectation-maximisation, with each galaxy weighted by the `aperture`."""
        groups = self.galaxies.groups
        weight = aperture * self.galaxies.weight
        members = weight * self.membership + 1e-30

        outsiders, width = self.sidebands(weight * (1 - self.membership), ends)
        field = outsiders / (width * groups.sum(members * self.exposure))

        velocity, lost = self._mean_velocity(members)
        count = np.maximum(groups.sum(members), 1.5)
        square = (self.galaxies.velocity - groups.per_row(velocity)) ** 2 / self.variance
        surplus = square * groups.per_row(count / (count - lost)) - 1
        signal = self.own_variance / self.variance
        growth = 1 + groups.sum(members * signal * surplus) / groups.sum(members * signal**2)
        v200 = np.clip(self.cluster.v200 * np.sqrt(np.fmax(growth, 0.25)), *V200_RANGE)
        return Cluster(velocity, v200, np.clip(np.nan_to_num(field), least_field, 1e6))
