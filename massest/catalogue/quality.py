"""The quality flags of surveys, by their data models. To teach massest another, add it to FLAGS."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from massest.catalogue import values
from massest.catalogue.measurements import Measurements
from massest.catalogue.names import bare, key
from massest.formats.sheet import Column
from massest.groups import Array
from massest.notes import Note, note

_MANY_OUTLIERS = 16  # the bit of SDSS's ZWARNING that bright, good spectra raise too
_SECURE = 3  # the lowest grade of a secure redshift in GAMA and DEEP2


def _is_set(column: Column) -> Array:
    return np.nan_to_num(values.flags(column, [])) != 0


def _sdss_warns(column: Column) -> Array:
    return ~np.isin(np.nan_to_num(values.flags(column, [])), (0, _MANY_OUTLIERS))


def _is_insecure(column: Column) -> Array:
    return values.numbers(column, []) < _SECURE


def _says_photometric(column: Column) -> Array:
    """SIMBAD's p, NED's PHOT and its three-letter codes that start with P, and the word itself."""
    cells = values.load(column)
    if values.is_numeric(cells):
        return np.zeros(len(cells), bool)
    form = re.compile(r"(?i:p|photo?.*|zphot.*)|P[A-Z]{2}")
    return np.array([bool(form.fullmatch(cell)) for cell in values.as_text(cells)], bool)


@dataclass(frozen=True)
class Flag:
    names: str
    is_bad: Callable[[Column], Array]
    reason: str  # for the count of dropped rows; {} is the column's name
    of: str  # a pattern for the names of the velocities that it judges


_REDSHIFTS = "z|redshift"
_SET = Flag("zwarn", _is_set, "with {} set", _REDSHIFTS)  # DESI's, and how any unknown flag is read
FLAGS = (
    _SET,
    Flag("zwarning", _sdss_warns, "with {} set", f"^(?!.*noqso).*({_REDSHIFTS})"),  # SDSS
    Flag("zwarningnoqso", _sdss_warns, "with {} set", "noqso"),  # BOSS galaxies
    Flag("rvswarn", _is_set, "with {} set", "^vrad$"),  # DESI's stars
    Flag("nq zquality", _is_insecure, f"with {{}} under {_SECURE}", _REDSHIFTS),  # GAMA, DEEP2
    Flag("rvznature redshiftflag zflag ztype redshifttype fz", _says_photometric, "photometric by {}", ""),
)


def _as_named_by_user(column: Column) -> Flag:
    """A survey's flag keeps its meaning. The names that may mark photometric redshifts are too common to."""
    known = (flag for flag in FLAGS if key(column.name) in flag.names.split())
    return next((flag for flag in known if flag.is_bad is not _says_photometric), _SET)


def _flags(table: Measurements, roles: Collection[str]) -> list[tuple[Column, Flag]]:
    """The flags that judge the velocity in use. One that --where names is left to the user."""
    if "quality" in table.match.given:
        column = table.match.given["quality"]
        return [(column, _as_named_by_user(column))] if column else []
    speeds = [key(table.match.column(role).name) for role in ("v_los", "redshift") if role in roles]
    return [
        (column, flag)
        for column in table.match.free
        for flag in FLAGS
        if key(column.name) in flag.names.split()
        and any(re.search(flag.of, name) for name in speeds)
        and column not in table.selecting.values()
    ]


def bad_rows(
    table: Measurements, roles: Collection[str]
) -> tuple[dict[Column, tuple[Array, str]], list[Note]]:
    """For each flag that condemns any row: those rows and the reason. Then notes to say so."""
    flags = _flags(table, roles)
    table.sheet.prefetch([column for column, _ in flags])
    found = {column: (flag.is_bad(column), flag.reason.format(bare(column))) for column, flag in flags}
    found = {column: (bad, reason) for column, (bad, reason) in found.items() if bad.any()}
    notes = [
        note(f"Rows {reason} are left out; --col quality=none keeps them.") for _, reason in found.values()
    ]
    return found, notes
