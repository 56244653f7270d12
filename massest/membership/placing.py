"""Rough membership from the velocities alone, good enough to give each host a centre and a redshift."""

import numpy as np

from massest import threads
from massest.constants import LIGHT_SPEED
from massest.groups import Array, Groups, blocks_among
from massest.membership.crowd_model import Stars
from massest.membership.crowded import find_outnumbered
from massest.membership.mixture import rough_membership
from massest.membership.search import FEWEST_IN_A_CROWD

_NEAR = 3000.0  # km/s from a given redshift
_MOST_SEARCHED = 2**20  # tracers of one host; the search for a cold peak sorts them all


def _unanchored(stars: Stars, weight: Array, projected: bool) -> Array:
    groups = stars.groups
    membership = rough_membership(groups, stars.velocity, stars.noise, weight, stars.anchor)
    chosen = np.flatnonzero((groups.counts >= FEWEST_IN_A_CROWD) & (groups.counts <= _MOST_SEARCHED))
    if projected and len(chosen):
        some = stars.select(chosen)
        peak = find_outnumbered(some)
        rows = groups.rows_of(chosen)
        membership[rows] = np.where(some.groups.per_row(peak.found), peak.membership, membership[rows])
    return membership


@np.errstate(all="ignore")
def likely_members(stars: Stars, weight: Array | None, recession: Array, projected: bool) -> Array:
    """Weights that leave out the interlopers. `recession` is each given cz, or NaN. A group may be empty."""
    groups: Groups = stars.groups
    weight = np.ones(len(stars.velocity)) if weight is None else weight
    reach = _NEAR * (1 + recession / LIGHT_SPEED)
    membership = 1.0 * (np.abs(stars.velocity - groups.per_row(recession)) < groups.per_row(reach))
    chosen = np.flatnonzero((groups.counts > 0) & np.isnan(recession))
    blocks = blocks_among(groups.counts, chosen)

    def search(block: Array) -> Array:
        return _unanchored(stars.select(block), weight[groups.rows_of(block)], projected)

    for block, found in zip(blocks, threads.each(search, blocks), strict=True):
        membership[groups.rows_of(block)] = found
    return weight * np.maximum(np.nan_to_num(membership, nan=1), 1e-30)
