"""Find each host among its projected tracers, before any mass model is fitted.

A group or cluster of galaxies is sought at its redshift. Any other host is sought only if a field
outnumbers it. The rest are left to the mixture that is fitted together with the Jeans model.
"""

from dataclasses import dataclass, replace

import numpy as np

from massest.constants import LIGHT_SPEED, G
from massest.groups import Array, ByGroup, gather
from massest.membership import substructure
from massest.membership.blends import lopsided
from massest.membership.cluster_model import Galaxies
from massest.membership.clusters import find_cluster_members
from massest.membership.crowd_model import Stars
from massest.membership.crowded import EVEN, find_outnumbered
from massest.membership.narrow_fields import judge_profile
from massest.membership.typical_cluster import SIGMA
from massest.physics.cosmology import Cosmology
from massest.tracers import LIKELY, Tracers

FEWEST_IN_A_CROWD = 12  # fewer tracers cannot show a peak on a field
_CORE = 200.0  # kpc: richness is counted inside this, where even a poor group outnumbers its surroundings
_BESIDE_THE_ANCHOR = 2.5  # widths of a peak; a given velocity this near it is a poor value for that peak
_FEWEST_FOR_EVEN = 100  # tracers, whose evenness on the sky is then good to 0.03
_FLAT = 2.25  # the kurtosis of a flat field is 1.8; a Gaussian sample of that size is below this once in 100


@dataclass(frozen=True, eq=False)
class Found(ByGroup):
    """What the search learnt of each group. A value is NaN or False where it does not apply."""

    absent: Array  # no host lies at the anchor
    velocity: Array  # of the peak that was found
    sigma: Array
    members: Array
    margin: Array  # by which the evidence for a peak in a crowd sufficed
    v200: Array
    r200: Array
    richness: Array
    even: Array  # no peak was found, and the tracers do not thin out with radius
    lopsided: Array
    two_peaks: Array
    substructure: Array  # the p-value of Dressler & Shectman's test
    steep: Array  # the members thin out faster than a cluster's galaxies do
    tracer_scale: Array  # of the NFW profile that they are taken to follow

    @classmethod
    def of(cls, groups: int, **known: Array) -> "Found":
        flags = dict.fromkeys(("absent", "even", "lopsided", "two_peaks", "steep"), np.zeros(groups, bool))
        numbers = dict.fromkeys(cls.__dataclass_fields__, np.full(groups, np.nan))
        return cls(**numbers | flags | known)


def _clumping(members: Tracers) -> Array:
    chance = np.full(len(members.groups), np.nan)
    chosen = np.flatnonzero(members.groups.counts >= substructure.FEWEST)
    if members.position is not None and len(chosen):
        some = members.select(chosen).thinned()
        assert some.position is not None
        chance[chosen] = substructure.substructure_p_value(some.groups, some.position, some.velocity)
    return chance


@np.errstate(all="ignore")
def search_clusters(tracers: Tracers, anchor: Array, cosmology: Cosmology) -> tuple[Array, Found]:
    """Each tracer's membership, and what was found. `anchor` is the velocity at which to seek each host."""
    groups = tracers.groups
    boost = 1 + anchor / LIGHT_SPEED
    velocity = (tracers.velocity - groups.per_row(anchor)) / groups.per_row(boost)
    noise = np.zeros(len(tracers)) + tracers.noise / groups.per_row(boost**2)
    hubble = cosmology.hubble(tracers.redshift)
    galaxies = Galaxies(groups, tracers.radius, velocity, noise, tracers.weights, hubble)
    cluster = find_cluster_members(galaxies)

    members = tracers.keep((cluster.membership >= LIKELY) & (tracers.radius < groups.per_row(cluster.r200)))
    steep, measured = judge_profile(tracers, cluster.membership, cluster.r200)
    aside = members.position is not None and lopsided(members.groups, members.position)
    concentration = cosmology.concentration(cluster.v200**2 * cluster.r200 / G, tracers.redshift)
    return cluster.membership, Found.of(
        len(groups),
        absent=~cluster.found,
        velocity=anchor + boost * cluster.velocity,
        sigma=SIGMA * cluster.v200,
        members=1.0 * members.groups.counts,
        v200=cluster.v200,
        r200=cluster.r200,
        richness=groups.sum(cluster.membership * (tracers.radius < _CORE)),
        lopsided=cluster.found & aside,
        two_peaks=cluster.two_peaks,
        substructure=_clumping(members),
        steep=steep,
        tracer_scale=np.where(measured, np.nan, cluster.r200 / concentration),
    )


def _outnumbered(tracers: Tracers, anchor: Array) -> tuple[Array, Found]:
    groups = tracers.groups
    noise = np.zeros(len(tracers)) + tracers.noise
    peak = find_outnumbered(Stars(groups, tracers.velocity, noise, tracers.radius, anchor))
    membership = np.where(groups.per_row(peak.found), peak.membership, np.nan)
    velocity = groups.mean(tracers.velocity, membership)
    sigma = np.sqrt(groups.mean((tracers.velocity - groups.per_row(velocity)) ** 2, membership))
    return membership, Found.of(len(groups), velocity=velocity, sigma=sigma, margin=peak.margin)


def _like_a_field(tracers: Tracers) -> tuple[Array, Array]:
    """Whether each group is even on the sky; and whether it is flat in velocity too."""
    groups = tracers.groups
    inner, outer = tracers.edges
    even = groups.mean((tracers.radius / groups.per_row(outer)) ** 2) > EVEN
    even &= (groups.counts >= _FEWEST_FOR_EVEN) & (inner < outer / 4)
    square = (tracers.velocity - groups.per_row(groups.mean(tracers.velocity))) ** 2
    return even, even & (groups.mean(square**2) < _FLAT * groups.mean(square) ** 2)


@np.errstate(all="ignore")
def search_crowds(tracers: Tracers) -> tuple[Array, Found]:
    """Each tracer's membership, or NaN in a group whose host is not outnumbered; and what was found.

    The host is absent if the only peak is far from a given systemic velocity, or if all is a flat field.
    """
    groups = tracers.groups
    if tracers.huge and np.isnan((found := search_crowds(tracers.thinned())[1]).velocity[0]):
        return np.full(len(tracers), np.nan), found
    membership, found = _outnumbered(tracers, tracers.v_sys)
    missed = np.flatnonzero(np.isnan(found.velocity) & ~np.isnan(tracers.v_sys))
    if len(missed):
        unknown = np.full(len(missed), np.nan)
        membership[groups.rows_of(missed)], elsewhere = _outnumbered(tracers.select(missed), unknown)
        found = gather([(slice(None), found), (missed, elsewhere)], len(groups))
    astray = np.abs(found.velocity - tracers.v_sys) > _BESIDE_THE_ANCHOR * found.sigma
    even, flat = np.isnan(found.velocity) & _like_a_field(tracers)
    return membership, replace(found, absent=astray | flat, even=even)
