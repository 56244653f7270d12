"""Find the hosts whose galaxies cannot be told from a neighbour's."""

import numpy as np

from massest.constants import LIGHT_SPEED
from massest.groups import Array, Groups

# Chosen on the N-body box, where they flag one host in seven, and most of those that are wrong threefold.
NEAR_ON_THE_SKY = 1.5  # times the larger r200
NEAR_IN_VELOCITY = 2.5  # times the larger v200
_RIVAL = 0.7  # a neighbour with less than this share of a host's richness does it little harm

_LEAN = 0.3  # the length of the members' mean direction from the centre, which is 1 if all lie one way
_SURE_LEAN = 20  # N lean^2, Rayleigh's statistic; the few slit masks of a real cluster reach 17

_NEIGHBOURS = 16  # the nearest hosts that are examined


def nearest_hosts(centres: Array, velocity: Array) -> Array:
    """For each host, itself and its nearest others on the sky and in cz. Centres are unit vectors, (3, n).

    v200 = 10 H r200, so at a distance of cz / H both limits above are one length along these axes.
    """
    from scipy.spatial import KDTree

    depth = np.log(velocity) * NEAR_ON_THE_SKY / (10 * NEAR_IN_VELOCITY)
    points = np.vstack([centres, depth]).T
    ranks = np.arange(min(_NEIGHBOURS + 1, len(points))) + 1
    return KDTree(points).query(points, ranks)[1]


def blended_with(centres: Array, velocity: Array, angle: Array, v200: Array, richness: Array) -> Array:
    """The richest neighbour that each host is blended with, or -1. `angle` is r200, in radians.

    The larger of the two haloes sets the limits, so that a host which has swallowed its neighbour is
    caught too. For the same reason `richness` must be counted within a fixed radius.
    """
    own = np.arange(len(velocity))[:, None]
    other = nearest_hosts(centres, velocity)
    separation = np.linalg.norm(centres[:, other] - centres[:, own], axis=0)
    speed = np.abs(velocity[other] - velocity[own]) / (1 + velocity[own] / LIGHT_SPEED)
    rival = (
        (other != own)
        & (separation < NEAR_ON_THE_SKY * np.maximum(angle[own], angle[other]))
        & (speed < NEAR_IN_VELOCITY * np.maximum(v200[own], v200[other]))
        & (richness[other] > _RIVAL * richness[own])
    )
    richest = np.argmax(np.where(rival, richness[other], -1), axis=1)
    return np.where(rival.any(axis=1), other[own[:, 0], richest], -1)


def lopsided(groups: Groups, position: Array) -> Array:
    """Whether each group's members lie to one side of its centre, as they do by an unlisted neighbour."""
    outward = position / np.linalg.norm(position, axis=1, keepdims=True)
    lean = np.hypot(groups.mean(outward[:, 0]), groups.mean(outward[:, 1]))
    return (lean > _LEAN) & (groups.counts * lean**2 > _SURE_LEAN)
