"""Catalogue -> Selection: read the rows, locate their hosts, place them, cut, and find the members."""

from dataclasses import replace
from typing import Any

import numpy as np

from massest.catalogue.catalogue import Catalogue
from massest.catalogue.names import bare
from massest.constants import LIGHT_SPEED
from massest.errors import MassestError, about
from massest.geometry import crosschecks, layouts
from massest.geometry.anchors import anchor_velocity, rough_radius
from massest.geometry.epochs import unseen_binaries
from massest.geometry.host_list import HostList, by_label, in_cones, in_order
from massest.geometry.hosts import Hosts, known_hosts, locate
from massest.geometry.layouts import Geometry
from massest.geometry.placing import place
from massest.geometry.reading import in_common_terms, read_rows, reading_notes
from massest.geometry.rows import Rows
from massest.geometry.selection import Selection, blur_warnings, cut, to_tracers, usable_groups
from massest.groups import Array
from massest.membership.crowd_model import Stars
from massest.membership.placing import likely_members
from massest.notes import Note
from massest.options.given import spelled
from massest.options.settings import Settings
from massest.pipeline.members import with_membership
from massest.pipeline.opening import Opened, open_catalogue, open_host_table
from massest.pipeline.stacking import stacked
from massest.tracers import Tracers

_MOST_PASSES = 6  # towards a host's redshift
_SETTLED = 0.002  # the relative change in it that ends them


def _read(catalogue: Catalogue, settings: Settings) -> tuple[Catalogue, Rows]:
    """If the sky positions contradict a column of separations, read again without it."""
    rows = read_rows(catalogue, settings)
    doubt = crosschecks.doubt_separations(catalogue, rows) if "R_proj" in rows else ""
    if not doubt:
        return catalogue, rows
    insist = f"--col R_proj={bare(catalogue.match.column('R_proj'))}"
    catalogue = catalogue.without("R_proj")
    if not layouts.possible(catalogue, settings):
        raise MassestError(
            f"{doubt}. Name the positions with --col ra=NAME --col dec=NAME, or pass {insist}."
        )
    if not rows.layout.angular:  # lengths may be right all the same, in a stack of several hosts
        raise MassestError(f"{doubt}. Pass --col R_proj=none to use the positions, or {insist} to use it.")
    return catalogue, read_rows(catalogue, settings).noting(
        Note(f"{doubt}, so it is not used; {insist} uses it.")
    )


def _with_listed_hosts(rows: Rows, settings: Settings) -> tuple[Rows, HostList]:
    """Without --group-by, the groups are cones about the hosts."""
    if settings.host_table is None:
        return rows, HostList({})
    with about(f"--hosts {spelled(settings.host_table)}"):
        table = open_host_table(settings)
        if settings.group_by is not None and rows.labels is not None:
            return rows, by_label(table, settings.group_by, rows.labels)
        listed, names = in_order(table)
    return in_cones(rows, listed, names, settings)


@np.errstate(all="ignore")
def _members(
    rows: Rows, role: str, noise: Array | float, hosts: Hosts, anchor: Array, clip: bool
) -> tuple[Array | None, Array]:
    """Weights for placing the hosts, and the mean velocity that they give."""
    weight = rows.values.get("weight")
    if role not in rows:
        return weight, np.full(len(rows.groups), np.nan)
    if clip:
        projected = rows.layout.variant.projected
        radius = rough_radius(rows, hosts) if projected else np.ones(len(rows))
        stars = Stars(rows.groups, rows[role], noise + np.zeros(len(rows)), radius, hosts.v_sys)
        weight = likely_members(stars, weight, np.where(np.isnan(hosts.v_sys), anchor, np.nan), projected)
    return weight, rows.groups.mean(rows[role], weight)


def _place_and_cut(rows: Rows, known: Hosts, settings: Settings) -> tuple[Rows, Hosts]:
    """A redshift that comes from the tracers is that of the ones which the cuts keep.

    Otherwise the background of a wide field would set the distance of the cluster in it.
    """
    clip = settings.method.clip
    anchor = anchor_velocity(rows, known)
    members, velocity = _members(rows, "v_los", rows.variance("v_los"), known, anchor, clip)
    for _ in range(_MOST_PASSES):
        hosts = locate(known, rows, members, velocity, settings)
        kept = cut(place(rows, hosts, settings), hosts, settings)
        if len(kept) == len(rows) or not hosts.redshift_from_tracers.any():
            break
        inner_velocity = _members(kept, "velocity", kept.values.get("variance", 0.0), hosts, anchor, clip)[1]
        change = np.abs(inner_velocity / (LIGHT_SPEED * hosts.redshift) - 1)
        moved = hosts.redshift_from_tracers & (change > _SETTLED)
        if not moved.any():
            break
        velocity = np.where(moved, inner_velocity, velocity)
    return kept, hosts


def select_from(opened: Opened, settings: Settings) -> Selection:
    catalogue, rows = _read(opened.catalogue, settings)
    rows = rows.noting(*crosschecks.check(catalogue, rows))
    notes = [*catalogue.sheet.notes, *reading_notes(catalogue, rows, settings)]
    rows, listed = _with_listed_hosts(in_common_terms(rows), settings)
    known = known_hosts(rows, settings, listed.known)
    kept, hosts = _place_and_cut(rows, known, settings)
    tracers = to_tracers(kept, hosts)
    usable = usable_groups(kept, hosts, settings.min_tracers)
    notes += [*kept.notes, *hosts.notes, *blur_warnings(kept)]
    selection = Selection(
        opened.source, opened.checksum, catalogue, rows, hosts, tracers, usable, kept.drops, notes
    )
    selection = replace(selection, host_columns=listed.columns, skipped=listed.skipped)
    centred = ~np.isnan(known.ra) | (not rows.layout.outside)
    selection = with_membership(stacked(selection, centred, settings), settings)
    return replace(selection, notes=[*selection.notes, *unseen_binaries(selection.tracers)])


def select(source: Any, settings: Settings, checksum: bool = True) -> Selection:
    return select_from(open_catalogue(source, settings, checksum), settings)


def usable_tracers(selection: Selection) -> Tracers:
    tracers = selection.tracers
    return (
        tracers if len(tracers.groups) == 1 else replace(tracers, row=tracers.rows).select(selection.usable)
    )


def stretched(tracers: Tracers, factor: float, selection: Selection, settings: Settings) -> Tracers:
    """The same tracers of the usable groups, if all distances were larger by a factor."""
    rows = selection.rows
    if rows.layout.geometry is not Geometry.MILKY_WAY:
        lengths = {name: getattr(tracers, name) for name in ("radius", "position", "limit")}
        return replace(tracers, **{name: v * factor for name, v in lengths.items() if v is not None})
    farther = {
        role: rows[role] * factor for role in ("distance", "e_distance", "distance_limit") if role in rows
    }
    moved = to_tracers(place(rows.with_values(**farther), selection.hosts, settings), selection.hosts)
    return moved.keep(np.isin(moved.rows, tracers.rows)).select(selection.usable)
