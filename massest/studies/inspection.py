"""What `run` would make of a file, found without stopping at what it would refuse."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from massest.catalogue import uncertainties, values
from massest.catalogue.catalogue import Catalogue
from massest.catalogue.vocabulary import ROLES, WITH_ERRORS
from massest.errors import MassestError
from massest.formats import cells
from massest.formats.sheet import Column
from massest.geometry.frame import Drop
from massest.geometry.sample import Sample, select
from massest.notes import Note, counted
from massest.opening import Opened, open_catalogue
from massest.options.settings import Settings
from massest.pipeline import fitted_to, usable_groups
from massest.records import Records
from massest.tracers import VARIANTS

_MOST_UNUSED = 40  # with more columns than this, only those with a role are read


@dataclass(frozen=True, eq=False)
class Inspection:
    summary: str
    columns: Records
    drops: tuple[Drop, ...]
    notes: list[Note]
    estimator: str
    refusal: str


def _roles(catalogue: Catalogue, sample: Sample | None) -> dict[Column, str]:
    found: dict[Column, list[str]] = {}
    for role in ROLES:
        claims = [(role, catalogue.match.columns_of(role))]
        if role in WITH_ERRORS and role in catalogue.match:
            with contextlib.suppress(MassestError):
                claims.append((f"e_{role}", uncertainties.find(catalogue.match, role)[1]))
        for name, columns in claims:
            tie = len(catalogue.match.best.get(name, ())) > 1
            unused = sample is not None and name not in sample.columns and name != "name"
            for column in columns:
                found.setdefault(column, []).append(name + "?" * tie + " (unused)" * unused)
    return {
        column: " or ".join([r for r in roles if "(" not in r] or roles) for column, roles in found.items()
    }


def _extent(column: Column) -> tuple[float, float, int]:
    """The least and greatest number as the file has them, and how many cells are empty."""
    loaded = values.load(column)
    if loaded.dtype.kind in "biuf":
        numbers = values.numbers(column, [])
        missing = int((~np.isfinite(numbers)).sum())
    else:
        text = values.as_text(loaded)
        numbers, missing = (
            cells.to_numbers(text, column.decimal.replace("?", ".")),
            sum(map(cells.is_null, text)),
        )
    numbers = numbers[np.isfinite(numbers)]
    return (numbers.min(), numbers.max(), missing) if len(numbers) else (np.nan, np.nan, missing)


def _describe(catalogue: Catalogue, sample: Sample | None) -> Records:
    roles, sheet, rows = _roles(catalogue, sample), catalogue.sheet, []
    read = sheet.columns if len(sheet.columns) <= _MOST_UNUSED else list(roles)
    with contextlib.suppress(MassestError):
        sheet.prefetch(read)
    for column in sheet.columns:
        extent: tuple[float, float, int | None] = (np.nan, np.nan, None)
        with contextlib.suppress(MassestError):
            extent = _extent(column) if column in read else extent
        rows.append((column.name, roles.get(column), catalogue.unit_text(column) or None, *extent))
    names = {
        "column": object,
        "role": object,
        "unit": object,
        "least": float,
        "most": float,
        "missing": object,
    }
    return Records(
        {name: np.array([row[k] for row in rows], kind) for k, (name, kind) in enumerate(names.items())}
    )


def _open(path: str, settings: Settings) -> tuple[Opened, str]:
    """The file, and why it is refused if it opens only without the user's choices or its header."""
    try:
        return open_catalogue(path, settings, checksum=False), ""
    except MassestError as error:
        plain = replace(settings, choices=replace(settings.choices, roles={}, column_units={}))
        plain = replace(plain, options=replace(plain.options, table=plain.options.table or "1"))
        reading = replace(plain.reading, names=(), unnamed=True, allow_truncated=True)
        try:
            return open_catalogue(path, replace(plain, reading=reading), checksum=False), str(error)
        except MassestError:
            raise error from None


def inspect(path: str, settings: Settings) -> Inspection:
    (opened, refusal), sample, estimator = _open(path, settings), None, ""
    catalogue, size = opened.catalogue, ""
    try:
        size = f"{counted(catalogue.sheet.rows(), 'row')}, "
        if not refusal:
            sample = select(catalogue, settings)
            usable, variant = usable_groups(sample, settings), sample.tracers.variant
            fitted_to(settings.assumptions[0], variant, settings.method)
            used = counted(int(sample.tracers.groups.counts[usable].sum()), "tracer")
            groups = f" in {len(usable):,} of {counted(len(sample.totals), 'group')}" * (
                sample.labels is not None
            )
            estimator = f"{variant}: {VARIANTS[variant]}, from {used}{groups}"
    except MassestError as error:
        refusal = refusal or str(error)
    notes = (
        sample.notes
        if sample
        else [note for found in catalogue.notes.values() for note in found if note.flag]
    )
    summary = f"{opened.source}: {opened.format}, {size}{counted(len(catalogue.sheet.columns), 'column')}"
    return Inspection(
        summary, _describe(catalogue, sample), sample.drops if sample else (), notes, estimator, refusal
    )
