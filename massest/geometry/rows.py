"""Catalogue -> the rows that a plan can use, sorted by group."""

from dataclasses import dataclass, replace

import numpy as np

from massest.catalogue import uncertainties, values, where
from massest.catalogue.catalogue import Catalogue
from massest.catalogue.names import bare, find
from massest.catalogue.vocabulary import ROLES, SENTINELS, WITH_ERRORS
from massest.errors import MassestError
from massest.formats.grid import NO_ROWS
from massest.geometry import crosschecks, plans, repeats
from massest.geometry.frame import Frame
from massest.geometry.plans import Plan
from massest.groups import Array, Groups
from massest.notes import Note
from massest.options.settings import Settings

_MEASURED = set(WITH_ERRORS) - {"R_proj", "x", "y", "z"}  # the roles whose errors are used


@dataclass(frozen=True, eq=False)
class Rows:
    catalogue: Catalogue
    plan: Plan
    frame: Frame
    labels: Array | None  # of the groups
    totals: Array  # each group's rows in the file
    notes: list[Note]


def _prefetch(catalogue: Catalogue, settings: Settings, named: list[str]) -> None:
    """Ask for every column that may be needed at once, so that a text file is parsed once."""
    sheet, offered = catalogue.sheet, plans.possible(catalogue, settings)
    roles = {role for plan in offered for role in plan.roles} | {"name", "weight", "membership"}
    roles |= {"ra", "dec", "glon", "glat"}  # for the cross-checks, even where no plan uses them
    columns = [column for role in roles if role in catalogue for column in catalogue.match.columns_of(role)]
    for role in offered[0].roles if offered else ():
        if role in _MEASURED:
            columns += uncertainties.find(catalogue.match, role)[1]
    sheet.prefetch(columns + [find(sheet.columns, name, "--where or --group-by") for name in named])


def _optional_roles(catalogue: Catalogue, plan: Plan, grouped: bool) -> list[str]:
    roles = ["pm_corr"] * ("pmra" in plan.roles) + ["v_t"] * (plan.roles == ("r", "v_r"))
    if plan.layout in ("sky", "separation", "nearby"):
        roles += [
            role for role in ROLES if role.startswith("host_") and (grouped or role in catalogue.match.given)
        ]
    return [role for role in roles if role in catalogue]


def _group(frame: Frame, catalogue: Catalogue, name: str) -> tuple[Frame, Array]:
    labels, present = values.labels(find(catalogue.sheet.columns, name, "--group-by"))
    if labels.dtype.kind == "i" and labels.min() < 0:
        present &= ~((labels < 0) & np.isin(labels, (-1, *SENTINELS)))
    if not present.any():
        raise MassestError(f"No row has a value in the --group-by column {name!r}.")
    frame = frame.keep(present, "in no group")
    return frame.grouped(labels if present.all() else labels[present])


def _gather(catalogue: Catalogue, settings: Settings) -> Rows:
    sheet, group_by = catalogue.sheet, settings.options.group_by
    named = settings.where.columns() if settings.where else []
    _prefetch(catalogue, settings, [*named, group_by] if group_by else named)
    if not sheet.rows():
        raise MassestError(NO_ROWS)
    wanted = None
    if settings.where:
        wanted = where.evaluate(
            settings.where, {n: find(sheet.columns, n, "--where") for n in named}, sheet.rows()
        )
        if not wanted.any():
            raise MassestError(
                f"--where keeps none of the {sheet.rows():,} rows. It compares in the file's own units."
            )
    plan, notes = plans.choose(catalogue, settings, wanted)

    weights = [role for role in ("weight", "membership") if role in catalogue]
    roles = (*plan.roles, *weights, *_optional_roles(catalogue, plan, bool(group_by)))
    columns = {role: catalogue.get(role) for role in roles}
    columns |= {
        f"e_{role}": e for role in roles if role in _MEASURED and (e := catalogue.error(role)) is not None
    }
    frame, labels = Frame(columns, Groups.single(sheet.rows())), None
    if group_by:
        frame, labels = _group(frame, catalogue, group_by)
    totals = frame.groups.counts
    if wanted is not None:
        frame = frame.keep(wanted if frame.row is None else wanted[frame.row], "left out by --where")
    for role in (*plan.roles, *weights):
        frame = frame.keep(~np.isnan(frame[role]), f"missing {role}")
    for role in weights:
        frame = frame.keep(frame[role] > 0, f"with {role} 0")
    if "name" in catalogue and len(frame) and not settings.options.keep_repeats:
        column = catalogue.match.columns_of("name")[0]
        names, present = (part if frame.row is None else part[frame.row] for part in values.labels(column))
        frame, merged = repeats.merge(frame, names, present, column.name)
        notes += merged
    if weights:
        weight = np.prod([frame[role] for role in weights], axis=0)
        frame = replace(
            frame, values=frame.values | {"weight": weight / frame.groups.spread(frame.groups.mean(weight))}
        )
    return Rows(catalogue, plan, frame, labels, totals, notes)


def _without_separations(catalogue: Catalogue, settings: Settings, doubt: str) -> Rows:
    """Fall back on the sky positions. Lengths may be right all the same, in a stack of several hosts."""
    insist = f"--col R_proj={bare(catalogue.match.column('R_proj'))}"
    angular = catalogue.is_angle("R_proj")
    catalogue = catalogue.without("R_proj")
    if not plans.possible(catalogue, settings):
        raise MassestError(
            f"{doubt}. Name the positions with --col ra=NAME --col dec=NAME, or pass {insist}."
        )
    if not angular:
        raise MassestError(f"{doubt}. Pass --col R_proj=none to use the positions, or {insist} to use it.")
    rows = _gather(catalogue, settings)
    return replace(rows, notes=[Note(f"{doubt}, so it is not used; {insist} uses it."), *rows.notes])


def gather(catalogue: Catalogue, settings: Settings) -> Rows:
    rows = _gather(catalogue, settings)
    if "R_proj" in rows.frame and (doubt := crosschecks.doubt_separations(catalogue, rows.frame)):
        rows = _without_separations(catalogue, settings, doubt)
    return replace(rows, notes=rows.notes + crosschecks.check(rows.catalogue, rows.frame))
