"""The members of groups and clusters of galaxies, at a known redshift.

In units of r200 and v200 all clusters look much alike, so one number sets both how far the members
reach and how fast they move. It is found from the inner galaxies, where the field is thinnest, and that
keeps a small group from growing into the structure around it.

The constants were chosen on equilibrium mocks in fields of many kinds, and on the N-body box along
other sight lines than those that measure its scatter.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from massest.groups import Array, gather
from massest.membership.cluster_model import DEPTH, V200_RANGE, Cluster, Galaxies, Seen
from massest.membership.ordering import Ordering
from massest.membership.peaks import excess
from massest.membership.two_peaks import find_two_peaks
from massest.membership.typical_cluster import SIGMA
from massest.tracers import LIKELY

# The first guess is the best of these Gaussians on a flat field, in km/s.
_BINS = 200 * np.sinh(np.linspace(-1, 1, 101) * np.arcsinh(DEPTH / 200))
_MEANS = 300 * np.sinh(np.linspace(-3, 3, 37))
_SIGMAS = np.geomspace(70, 1200, 9)
_SHARES = (0.3, 0.6, 0.95)  # of members
_SHARE_PRIOR = 4.0  # a power of that share: the middle of a cluster is seldom mostly field
_BROAD = 400.0  # the least sigma of a second guess, which must not fall for the same chance clump

_INNERMOST = 20  # galaxies that give the first guess
_APERTURE = (0.6, 1.2)  # of r200: where the search gives half weight; how far that moves to hold them
_FEWEST = 8  # galaxies that always count for something, lest the aperture close on a chance clump
_WARY_FIELD = 3e-3  # the least field that the search assumes: a galaxy is as likely out as in at 3.2 sigma
_LEAST_FIELD = 1e-5  # the same, for the members that it ends with
_SEARCH_STEPS = 6
_FINAL_STEPS = 2

_REAL = 4.0  # ln(likelihood ratio) of a host against its sidebands; 2% of empty fields reach it
_ALONE = 0.8  # a group with this share of members has no field to stand out from
_SWOLLEN = 2000.0  # km/s of v200; a cluster beside its anchor can swell to this, to reach across it
_SHRUNK = 0.5  # of that v200; a true cluster is found again at about its own
_PLAINLY_NEARER = 4  # times nearer to the anchor than the other peak


@cache
def _guesses() -> tuple[Array, Array, Array, Array]:
    """Each guess's mean, sigma and share, and its ln(density) in each bin."""
    mean, sigma, share = (values.ravel() for values in np.meshgrid(_MEANS, _SIGMAS, _SHARES))
    middle = (_BINS[1:] + _BINS[:-1])[:, None] / 2
    variance = sigma**2 + np.diff(_BINS)[:, None] ** 2 / 12
    peak = np.exp(-((middle - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    return mean, sigma, share, np.log(share * peak + (1 - share) / (2 * DEPTH))


def _first_guess(galaxies: Galaxies, rank: Array, anchored: bool) -> Cluster:
    """The best guess for the innermost galaxies: one that is centred on the anchor, or else a broad one."""
    groups = galaxies.groups
    bins = len(_BINS) - 1
    cell = groups.index * bins + np.digitize(galaxies.velocity, _BINS[1:-1])
    weight = 1 / (1 + (rank / _INNERMOST) ** 4)
    histogram = np.bincount(cell, weight, len(groups) * bins).reshape(-1, bins)

    mean, sigma, share, log_density = _guesses()
    allowed = np.flatnonzero(np.abs(mean) <= sigma / 2 if anchored else sigma > _BROAD)
    score = histogram @ log_density[:, allowed] + _SHARE_PRIOR * np.log(share[allowed])
    best = allowed[np.argmax(score, axis=1)]
    v200 = sigma[best] / SIGMA
    field = (1 - share[best]) / share[best] * v200 / (2 * DEPTH)
    return Cluster(mean[best], v200, np.maximum(field, _WARY_FIELD))


def _search(galaxies: Galaxies, anchored: bool) -> Cluster:
    """Fit inside an aperture that follows r200 and fades towards it, and at last inside r200 itself."""
    radii = Ordering(galaxies.groups, galaxies.radius)
    innermost = np.nan_to_num(radii.at(_INNERMOST - 1))
    least = np.nan_to_num(radii.at(_FEWEST - 1)) / 1.5
    cluster = _first_guess(galaxies, radii.rank, anchored)
    for _ in range(_SEARCH_STEPS):
        r200 = galaxies.r200(cluster)
        half = np.maximum(np.clip(innermost, _APERTURE[0] * r200, _APERTURE[1] * r200), least)
        near = galaxies.inside(2 * half)
        depth = (near.radius / near.groups.per_row(half)) ** 2
        cluster = Seen(near, cluster).refitted(1 / (1 + depth**2), galaxies.ends, _WARY_FIELD)

    near = galaxies.inside(np.maximum(galaxies.r200(cluster), half))
    for _ in range(_FINAL_STEPS):
        cluster = Seen(near, cluster).refitted(1.0, galaxies.ends, _LEAST_FIELD)
    return cluster


def _stands_out(galaxies: Galaxies, cluster: Cluster) -> Array:
    """Whether each cluster is more than its field would give by chance, or has no field at all.

    One away from its anchor had more places to be found in, so it needs twice the evidence.
    """
    groups = galaxies.groups
    seen = Seen(galaxies, cluster)
    evidence = np.zeros(len(groups))
    for aperture in (0.5, 1.2):
        inside = galaxies.radius < groups.per_row(aperture * galaxies.r200(cluster))
        beside, width = seen.sidebands(1.0 * inside, galaxies.ends, start=2)
        evidence = np.fmax(evidence, excess(groups.count(inside & (seen.square < 4)), beside, width / 4))
    astray = np.abs(cluster.velocity) > SIGMA * cluster.v200
    alone = (groups.mean(seen.membership) > _ALONE) & (cluster.v200 < V200_RANGE[1] / 2)
    return ((evidence > _REAL * (1 + astray)) | alone) & (cluster.v200 < V200_RANGE[1])


def _divide(galaxies: Galaxies, cluster: Cluster) -> tuple[Array, Array]:
    """Whether each group has two peaks; and the rows of any peak that is plainly not the anchor's.

    If the anchor lies between the two, they are one merging host, and both are kept.
    """
    groups = galaxies.groups
    likely = galaxies.keep(Seen(galaxies, cluster).membership >= LIKELY).inside(galaxies.r200(cluster))
    chosen = np.flatnonzero(likely.groups.counts)
    double = np.zeros(len(groups), bool)
    foreign = np.zeros(len(galaxies.radius), bool)
    if not len(chosen):
        return double, foreign

    likely = likely.select(chosen)
    double[chosen], peaks = find_two_peaks(likely.groups, likely.velocity)
    distance = np.abs(peaks.velocity)
    divided = double[chosen] & (_PLAINLY_NEARER * distance.min(axis=0) < distance.max(axis=0))

    some = galaxies.select(chosen)
    group = some.groups.index
    of_the_other = (
        peaks.log_densities(some.groups, some.velocity).argmax(axis=0) == distance.argmax(axis=0)[group]
    )
    on_its_side = some.velocity * peaks.velocity.sum(axis=0)[group] > 0
    foreign[groups.rows_of(chosen)] = divided[group] & of_the_other & on_its_side
    return double, foreign


@dataclass(frozen=True, eq=False)
class ClusterMembers:
    membership: Array  # for each row; the rest are for each group
    found: Array
    two_peaks: Array
    velocity: Array  # from the anchor
    v200: Array
    r200: Array


def find_cluster_members(everything: Galaxies) -> ClusterMembers:
    """The cluster at each group's anchor, or else near it. Groups may be empty."""
    shallow = np.abs(everything.velocity) < DEPTH
    galaxies = everything.keep(shallow)
    groups = galaxies.groups
    cluster = _search(galaxies, anchored=True)

    two_peaks, foreign = _divide(galaxies, cluster)
    divided = np.flatnonzero(groups.count(foreign))
    if len(divided):
        own = _search(galaxies.keep(~foreign).select(divided), anchored=True)
        cluster = gather([(slice(None), cluster), (divided, own)], len(groups))

    found = _stands_out(galaxies, cluster)
    doubtful = np.flatnonzero(~found | (cluster.v200 > _SWOLLEN))
    if len(doubtful):
        some = galaxies.select(doubtful)
        nearby = _search(some, anchored=False)
        real = _stands_out(some, nearby)
        better = ~found[doubtful] | (real & (nearby.v200 < _SHRUNK * cluster.v200[doubtful]))
        lost = doubtful[better]
        cluster = gather([(slice(None), cluster), (lost, nearby.select(better))], len(groups))
        found[lost] = real[better]
        two_peaks[lost] = False
        foreign[groups.rows_of(lost)] = False

    membership = np.zeros(len(shallow))
    membership[shallow] = np.where(foreign, 0, Seen(galaxies, cluster).membership)
    return ClusterMembers(
        membership, found, two_peaks, cluster.velocity, cluster.v200, galaxies.r200(cluster)
    )
