"""Selection -> Selection: find each host among its tracers, and say what is amiss with it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from massest import threads
from massest.constants import LIGHT_SPEED
from massest.errors import MassestError
from massest.geometry import sky
from massest.geometry.anchors import anchor_velocity
from massest.geometry.selection import Selection
from massest.groups import Array, blocks_among, gather
from massest.membership import remarks, substructure
from massest.membership.blends import blended_with
from massest.membership.search import FEWEST_IN_A_CROWD, Found, search_clusters, search_crowds
from massest.options.settings import Settings
from massest.tracers import Tracers

_GALAXIES = 50.0  # kpc: tracers that mostly lie beyond this are galaxies, and not stars or star clusters

Search = Callable[[Array], tuple[Array, Found]]  # of some groups: their tracers' membership, and the rest


def _kinds(selection: Selection, settings: Settings) -> tuple[Array, Array]:
    """The groups to search as clusters of galaxies, and those to search for a cold peak."""
    tracers = selection.tracers
    counts = tracers.groups.counts
    usable = np.isin(np.arange(len(counts)), selection.usable)
    cluster = usable & ((tracers.redshift > 0) | (settings.method.clip and bool(settings.aperture)))
    if not settings.method.clip:  # then they are searched only for their flags
        worth_flagging = (counts >= substructure.FEWEST) | (selection.host_columns is not None)
        cluster &= worth_flagging & (counts <= threads.BLOCK_ROWS)
    if cluster.any():
        cluster &= tracers.groups.count(tracers.radius > _GALAXIES) > counts / 2
    crowd = usable & ~cluster & (counts >= FEWEST_IN_A_CROWD) & settings.method.clip
    return np.flatnonzero(cluster), np.flatnonzero(crowd)


def _searched(tracers: Tracers, searches: list[tuple[Array, Search]]) -> tuple[Array, Found]:
    """Each search of its groups, in blocks. The membership is NaN wherever none found it."""
    groups = tracers.groups
    membership = np.full(len(tracers), np.nan)
    parts: list[tuple[Array | slice, Found]] = [(slice(None), Found.of(len(groups)))]
    for chosen, search in searches:
        blocks = blocks_among(groups.counts, chosen)
        for block, (probability, found) in zip(blocks, threads.each(search, blocks), strict=True):
            membership[groups.rows_of(block)] = probability
            parts.append((block, found))
    return membership, gather(parts, len(groups))


def _neighbours(selection: Selection, found: Found) -> Array:
    """The group that each is blended with, or -1."""
    hosts = selection.hosts
    other = np.full(len(found.absent), -1)
    placed = np.flatnonzero(np.isfinite(hosts.ra + found.r200) & (hosts.redshift > 0) & ~found.absent)
    if len(placed) > 1:
        centres = sky.direction(hosts.ra[placed], hosts.dec[placed])
        velocity = LIGHT_SPEED * hosts.redshift[placed]
        angle = found.r200[placed] / hosts.distance[placed]
        among = blended_with(centres, velocity, angle, found.v200[placed], found.richness[placed])
        other[placed] = np.where(among < 0, -1, placed[among])
    return other


def with_membership(selection: Selection, settings: Settings) -> Selection:
    """With --clip, the tracers gain their membership, and a group with no host fails."""
    tracers = selection.tracers
    if not tracers.variant.projected:
        return selection
    clusters, crowds = _kinds(selection, settings)
    if not len(clusters) and not len(crowds):
        return selection

    given = anchor_velocity(selection.rows, selection.hosts)
    anchor = np.where(np.isnan(given), selection.hosts.velocity, given)
    membership, found = _searched(
        tracers,
        [
            (clusters, lambda some: search_clusters(tracers.select(some), anchor[some], settings.cosmology)),
            (crowds, lambda some: search_crowds(tracers.select(some))),
        ],
    )
    notes = remarks.of_disturbance(found, _neighbours(selection, found), selection.rows.labels)
    if not settings.method.clip:
        return replace(selection, notes=[*selection.notes, *notes])

    notes += remarks.of_members(found, given)
    if settings.assumptions[0].model.density is None:
        notes += remarks.of_profile(found)
        tracers = replace(tracers, tracer_scale=found.tracer_scale)
    failure = np.where(found.absent, remarks.no_host(found, anchor), selection.hosts.failure)
    usable = selection.usable[~found.absent[selection.usable]]
    if not len(usable):
        raise MassestError(failure[selection.usable[0]])
    return replace(
        selection,
        hosts=replace(selection.hosts, failure=failure),
        tracers=replace(tracers, membership=membership, rough_r200=found.r200),
        usable=usable,
        notes=[*selection.notes, *notes],
    )
