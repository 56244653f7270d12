"""Catalogue -> the rows that a layout can use, sorted by group."""

from dataclasses import replace

import numpy as np

from massest.catalogue import uncertainties, values, where
from massest.catalogue.catalogue import Catalogue
from massest.catalogue.names import bare, find, key
from massest.catalogue.vocabulary import ROLES, SENTINELS, WITH_ERRORS
from massest.constants import LIGHT_SPEED
from massest.errors import MassestError
from massest.formats.grid import NO_ROWS
from massest.geometry import layouts, repeats, sky
from massest.geometry.layouts import Geometry, Layout
from massest.geometry.rows import Rows
from massest.groups import Array, Groups
from massest.notes import Note, counted, warning
from massest.options.settings import Settings

_MEASURED = set(WITH_ERRORS) - {"R_proj", "x", "y", "z"}  # the roles whose errors are used
_SPEEDS = {"v_los", "v_r", "redshift"}
_POOREST_PARALLAX = 0.2  # relative error, past which 1 / parallax is a badly biased distance
_MAS_PER_DEGREE = 3.6e6


def _prefetch(catalogue: Catalogue, settings: Settings, named: list[str]) -> None:
    """Ask for every column that may be needed at once, so that a text file is parsed once."""
    offered = layouts.possible(catalogue, settings)
    roles = {role for layout in offered for role in layout.roles} | {"name", "weight", "membership"}
    roles |= {"ra", "dec", "glon", "glat"}  # for the cross-checks, even where no layout uses them
    columns = [column for role in roles if role in catalogue for column in catalogue.match.columns_of(role)]
    for role in _MEASURED.intersection(offered[0].roles if offered else ()):
        columns += uncertainties.find(catalogue.match, role)[1]
    columns += [find(catalogue.sheet.columns, name, "--where or --group-by") for name in named]
    catalogue.sheet.prefetch(columns)


def _wanted(catalogue: Catalogue, settings: Settings) -> Array | None:
    """The rows that pass --where."""
    sheet = catalogue.sheet
    named = settings.where.columns() if settings.where else []
    _prefetch(catalogue, settings, [*named, settings.group_by] if settings.group_by else named)
    if not sheet.rows():
        raise MassestError(NO_ROWS)
    if not settings.where:
        return None
    wanted = where.evaluate(
        settings.where, {n: find(sheet.columns, n, "--where") for n in named}, sheet.rows()
    )
    if not wanted.any():
        raise MassestError(f"--where keeps none of the {sheet.rows():,} rows. It uses the file's own units.")
    return wanted


def _described(layout: Layout, catalogue: Catalogue) -> Layout:
    """The layout, with what its columns' names and units say."""
    offsets = [role for role in ("R_proj", "x", "y", "z") if role in layout.roles]
    angles = [catalogue.is_angle(role) for role in offsets]
    if any(angles) and not all(angles):
        raise MassestError(f"{', '.join(offsets)} mix angles and lengths. Check their units, or pass --unit.")
    name = key(catalogue.match.column("v_los").name) if "v_los" in layout.roles else ""
    frame = next((frame for frame in ("gsr", "lsr") if frame in name), "heliocentric")
    return replace(layout, angular=any(angles), velocity_frame=frame)


def _optional_roles(catalogue: Catalogue, layout: Layout, settings: Settings) -> list[str]:
    grouped = bool(settings.group_by)
    roles = [] if layout.variant.projected else ["r_limit", "distance_limit"]
    if layout.geometry is Geometry.SKY and settings.use_proper_motions:
        roles += ["pmra", "pmdec", "pm_corr"]
    if "pmra" in layout.roles:
        roles.append("pm_corr")
    if layout.roles == ("r", "v_r"):
        roles.append("v_t")
    if layout.outside or layout.geometry is Geometry.SEPARATION:
        roles += [
            role for role in ROLES if role.startswith("host_") and (grouped or role in catalogue.match.given)
        ]
    return [role for role in roles if role in catalogue]


def _grouped(rows: Rows, catalogue: Catalogue, name: str) -> Rows:
    labels, present = values.labels(find(catalogue.sheet.columns, name, "--group-by"))
    if labels.dtype.kind == "i" and labels.min() < 0:
        present &= ~((labels < 0) & np.isin(labels, (-1, *SENTINELS)))
    if not present.any():
        raise MassestError(f"No row has a value in the --group-by column {name!r}.")
    rows = rows.keep(present, "in no group")
    rows = rows.grouped(rows.of(labels))
    if labels.dtype.kind == "i":
        return rows
    return replace(rows, labels=np.array(values.as_text(np.asarray(rows.labels)), object))


def _with_populations(rows: Rows, catalogue: Catalogue, name: str) -> Rows:
    labels, present = values.labels(find(catalogue.sheet.columns, name, "--populations"))
    rows = rows.keep(rows.of(present), "in no population")
    names, numbers = np.unique(rows.of(labels), return_inverse=True)
    return replace(rows.with_values(population=numbers), populations=tuple(values.as_text(names)))


def read_rows(catalogue: Catalogue, settings: Settings) -> Rows:
    wanted = _wanted(catalogue, settings)
    layout, notes = layouts.choose(catalogue, settings, wanted)
    weights = [role for role in ("weight", "membership") if role in catalogue]
    roles = (*layout.roles, *weights, *_optional_roles(catalogue, layout, settings))
    columns = {role: catalogue.get(role) for role in roles}
    errors = {f"e_{role}": catalogue.error(role) for role in roles if role in _MEASURED}
    columns |= {role: error for role, error in errors.items() if error is not None}
    everything = Groups.single(catalogue.sheet.rows())
    rows = Rows(_described(layout, catalogue), columns, everything, everything.counts, notes=tuple(notes))
    if settings.group_by:
        rows = _grouped(rows, catalogue, settings.group_by)
    if wanted is not None:
        rows = rows.keep(rows.of(wanted), "left out by --where")
    if settings.populations:
        rows = _with_populations(rows, catalogue, settings.populations)
    for role in (*layout.roles, *weights):
        rows = rows.keep(~np.isnan(rows[role]), f"missing {role}")
    for role in weights:
        rows = rows.keep(rows[role] > 0, f"with {role} 0")
    if "name" in catalogue and len(rows) and not settings.keep_repeats:
        column = catalogue.match.columns_of("name")[0]
        names, present = values.labels(column)
        rows = repeats.merge(rows, rows.of(names), rows.of(present), column.name)
    if weights:
        weight = np.prod([rows[role] for role in weights], axis=0)
        rows = rows.with_values(weight=weight / rows.groups.per_row(rows.groups.mean(weight)))
    return rows


def reading_notes(catalogue: Catalogue, rows: Rows, settings: Settings) -> list[Note]:
    """What was assumed of the columns, and which options they leave without effect."""
    notes = [note for role in rows.values for note in catalogue.notes.get(role, [])]
    read = [catalogue.read[role] for role in rows.values if role in catalogue.read]
    if assumed := [f"{name} in {scale.text}" for name, scale in read if scale.assumed]:
        notes.append(Note(f"The file states no unit, so assumed {', '.join(assumed)}; --unit changes that."))
    notes += [warning("wrong-unit", f"Column {text}, so it is not used.") for text in catalogue.wrong_units]
    for role, error in rows.values.items():
        if role.startswith("e_") and (absent := int(np.isnan(error).sum())):
            notes.append(Note(f"{counted(absent, 'row')} with no {role} count as exact."))
    for role in _SPEEDS.intersection(rows.layout.roles):
        if f"e_{role}" not in rows and (doubtful := uncertainties.doubtful(catalogue.match, role)):
            advice = f"if {doubtful[0].name!r} holds them, pass --col e_{role}={bare(doubtful[0])}"
            notes.append(warning("unused-column", f"No errors are subtracted; {advice}."))
    host = settings.host
    if host.v_sys is not None and host.name is None and not rows.layout.variant.line_of_sight:
        notes.append(warning("no-effect", "v_r is taken as it stands, so --v-sys has no effect."))
    if host.position and not rows.layout.outside:
        text = "The radii are the file's own, so the position in --center has no effect."
        notes.append(Note(text) if host.name else warning("no-effect", text))
    given = [role for role, column in catalogue.match.given.items() if column and role != "name"]
    unused = [role for role in given if role not in rows]
    return notes + [
        warning("no-effect", f"--col {role} has no effect with these columns.") for role in unused
    ]


def _converted(rows: Rows, source: str, role: str, value: Array, derivative: Array | float) -> Rows:
    errors = {f"e_{role}": rows[f"e_{source}"] * derivative} if f"e_{source}" in rows else {}
    return rows.with_values(**{role: value}, **errors)


def in_common_terms(rows: Rows) -> Rows:
    """Give every position as ra and dec, every distance in kpc, and every line-of-sight velocity as v_los."""
    if "glon" in rows:
        ra, dec = sky.coordinates(sky.from_galactic(rows["glon"], rows["glat"]))
        rows = rows.with_values(ra=ra, dec=dec)
    if "redshift" in rows:
        rows = _converted(rows, "redshift", "v_los", LIGHT_SPEED * rows["redshift"], LIGHT_SPEED)
    if "vz" in rows and rows.layout.variant.line_of_sight:
        rows = _converted(rows, "vz", "v_los", rows["vz"], 1.0)
    if "distance" in rows:
        return rows.keep(rows["distance"] > 0, "with a distance that is not positive")
    if "parallax" in rows:
        sound = rows.variance("parallax") <= (_POOREST_PARALLAX * rows["parallax"]) ** 2
        rows = rows.keep(sound & (rows["parallax"] > 0), "with a parallax under 5 sigma")
        distance = 1 / (rows["parallax"] * _MAS_PER_DEGREE)
        text = "Distances are 1 / parallax, with no zero point; that loses distant tracers."
        rows = rows.noting(warning("parallax", text))
        return _converted(rows, "parallax", "distance", distance, distance / rows["parallax"])
    if "distance_modulus" in rows:
        distance = 10 ** (rows["distance_modulus"] / 5 - 2)
        return _converted(rows, "distance_modulus", "distance", distance, distance * np.log(10) / 5)
    return rows
