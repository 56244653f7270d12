"""A sheet whose columns have roles. Values are converted when first asked for, and that is recorded."""

from dataclasses import replace

import numpy as np

from massest.catalogue import nulls, uncertainties, values
from massest.catalogue.match import Match
from massest.catalogue.names import find, key, stated_unit
from massest.catalogue.scales import Choices, Scale, scale_of
from massest.catalogue.vocabulary import ROLES
from massest.errors import MassestError
from massest.formats import cells
from massest.formats.sheet import Column, Sheet, held
from massest.groups import Array
from massest.notes import Note, counted, warning
from massest.units import Unit, common_unit

_NEVER_NEGATIVE = ("r", "R_proj", "weight", "membership")
_COORDINATES = ("ra", "dec", "glon", "glat", "host_ra", "host_dec")
_LARGEST = {"dec": 90, "glat": 90, "host_dec": 90, "ra": 360, "glon": 360, "pm_corr": 1}
_ROUNDING = 1 + 1e-6  # by which single precision may pass a limit
_MAGNITUDES = (8, 30)  # the range of tracers that have spectra
_MAGNITUDE_GAP = 90  # placeholders among magnitudes are larger, as 99 is
_LEAST_INVERSE_VARIANCE = 1e-16  # stands for 0, which means no measurement


class Catalogue:
    def __init__(self, sheet: Sheet, choices: Choices) -> None:
        self.sheet = sheet
        self.choices = choices
        self.read: dict[str, tuple[str, Scale]] = {}  # for each role that was asked for: column and unit
        self.notes: dict[str, list[Note]] = {}  # for each such role
        self._values: dict[str, Array] = {}
        self._given_units = {find(sheet.columns, n, "--unit"): u for n, u in choices.column_units.items()}
        units = {column: common_unit(self.unit_text(column)) for column in sheet.columns}
        kinds = {column: unit.kind for column, unit in units.items() if unit and unit != Unit("number")}
        self.match = Match(sheet.columns, choices.roles, kinds, choices.radius_role)

    def __contains__(self, role: str) -> bool:
        return role in self.match

    def without(self, role: str) -> "Catalogue":
        """The same table, read as if no column could play this role."""
        return Catalogue(self.sheet, replace(self.choices, roles={**self.choices.roles, role: ""}))

    @property
    def wrong_units(self) -> list[str]:
        """Columns that have a role's name, and would play it but for their unit."""
        return [text for role, text in self.match.wrong_units.items() if role not in self]

    def unit_text(self, column: Column) -> str:
        return self._given_units.get(column) or stated_unit(column)

    def states_unit(self, role: str) -> bool:
        by_kind = self.choices.kind_units.keys() & ROLES[role].kinds
        return bool(by_kind or self.unit_text(self.match.best[role][0]))

    def is_magnitude(self, role: str) -> bool:
        """Whether the role's column is a V or z whose values show it to be a magnitude."""
        column = self.match.best[role][0]
        if role in self.match.given or key(column.name) not in ("v", "z") or self.unit_text(column):
            return False
        sample = cells.to_numbers(values.as_text(values.load(column)[: values.SAMPLE]), ".")
        in_range = np.sum((sample > _MAGNITUDES[0]) & (sample < _MAGNITUDES[1]))
        measured = np.sum(np.abs(sample) < _MAGNITUDE_GAP)
        return bool(in_range > 0.9 * measured > 0.4 * np.isfinite(sample).sum())  # nearly all, of about half

    def _scale(self, role: str) -> Scale:
        column = self.match.column(role)
        return scale_of(column, role, self.unit_text(column), self.choices)

    def is_angle(self, role: str) -> bool:
        return self._scale(role).kind == "angle"

    def _joined(self, role: str, notes: list[Note]) -> Array:
        parts = self.match.split[role]
        size = sum(np.abs(values.numbers(part, notes)) / 60**k for k, part in enumerate(parts[:3]))
        self.read[role] = (" ".join(part.name for part in parts), Scale(1, "angle", "sexagesimal"))
        if role == "ra":
            return 15 * np.asarray(size)
        signs = values.as_text(values.load(parts[3 if len(parts) > 3 else 0], as_written=True))
        return np.where([cell[:1] in ("-", "−") for cell in signs], -1, 1) * size

    def _convert(self, role: str, notes: list[Note]) -> Array:
        column = self.match.column(role)
        scale = self._scale(role)
        if role in _COORDINATES:
            out, sexagesimal = values.angles(column, scale.factor, role.endswith("ra"), notes)
            scale = Scale(1, "angle", "sexagesimal") if sexagesimal else scale
            nulls.blank_impossible(out, role)
        else:
            out = (values.flags if role == "membership" else values.numbers)(column, notes)
            if role in ("weight", "membership") or role.startswith("host_"):
                nulls.blank_impossible(out, role)
            else:
                nulls.blank_sentinels(column, out, role, self.choices.missing, notes)
            if scale.factor != 1:
                out *= scale.factor
        self.read[role] = (column.name, scale)
        return _checked(role, column, out, notes)

    def get(self, role: str) -> Array:
        """The role's values in standard units; NaN where missing."""
        if role not in self._values:
            guess = self.match.guesses.get(role)
            notes = self.notes[role] = [warning("guessed-column", guess)] if guess else []
            self._values[role] = (self._joined if role in self.match.split else self._convert)(role, notes)
        return self._values[role]

    def peek(self, role: str, rows: Array) -> Array:
        """A coordinate in a few rows, without converting the whole column."""
        if role in self.match.split:
            return self.get(role)[rows]
        column = self.match.column(role)
        part = replace(column, load=held(values.load(column)[rows]))
        out = values.angles(part, self._scale(role).factor, role == "ra", [])[0]
        nulls.blank_impossible(out, role)
        return out

    def _error_values(self, role: str, form: str, column: Column, notes: list[Note]) -> tuple[Array, Scale]:
        out = values.numbers(column, notes)
        own = self._scale(role)
        stated = self.unit_text(column)
        if form == "ivar":
            unit = common_unit(stated)
            factor = unit.factor**-0.5 if unit and unit.kind == "inverse variance" else own.factor
            errors = np.maximum(out, _LEAST_INVERSE_VARIANCE) ** -0.5
            return errors, Scale(factor, own.kind, "inverse variance")
        nulls.blank_sentinels(column, out, f"e_{role}", self.choices.missing, notes)
        scale = scale_of(column, role, stated, self.choices) if stated else replace(own, assumed=False)
        return np.abs(out) if form == "sides" else np.where(out < 0, np.nan, out), scale

    def error(self, role: str) -> Array | None:
        """The standard error of each of the role's values, with two sides averaged; NaN where missing."""
        form, columns = uncertainties.find(self.match, role)
        if not columns:
            return None
        notes = self.notes[f"e_{role}"] = list[Note]()
        found = [self._error_values(role, form, column, notes) for column in columns]
        self.read[f"e_{role}"] = (" and ".join(column.name for column in columns), found[0][1])
        sides = [errors * scale.factor for errors, scale in found]
        return sides[0] if len(sides) == 1 else (np.fmin.reduce(sides) + np.fmax.reduce(sides)) / 2


def _checked(role: str, column: Column, out: Array, notes: list[Note]) -> Array:
    """Refuse values that the role cannot have."""
    if role in _NEVER_NEGATIVE and np.fmin.reduce(out, initial=0) < 0:
        bad = np.flatnonzero(out < 0)
        raise MassestError(
            f"Column {column.name!r} has {counted(len(bad), 'negative value')} (first in row "
            f"{bad[0] + 1}), but {role} cannot be negative. Choose another column with --col, or declare a "
            "null with --missing."
        )
    limit = _LARGEST.get(role)
    if limit and np.fmax.reduce(np.abs(out), initial=0) > limit * _ROUNDING:
        raise MassestError(
            f"Column {column.name!r} runs beyond {limit}, so it is no {role}. Check --col and --unit."
        )
    if role == "membership" and (top := np.fmax.reduce(out, initial=0)) > _ROUNDING:
        if top > 100 or (top < 10 and not np.any(out % 1 > 0)):
            raise MassestError(
                f"Column {column.name!r} reaches {top:g}, so it is no probability, per cent or yes/no flag. "
                "Select the members with --where, and pass --col membership=none."
            )
        notes.append(Note(f"Membership in {column.name!r} is taken as per cent."))
        return out / 100
    return out
