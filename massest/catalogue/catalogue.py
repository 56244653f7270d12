"""A sheet whose columns have roles. Values are converted when first asked for, and that is recorded."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from massest.catalogue import values
from massest.catalogue import vocabulary as words
from massest.catalogue.match import Match, find, key, match_columns, stated_unit
from massest.catalogue.vocabulary import ROLES
from massest.errors import MassestError
from massest.formats.headings import split_unit
from massest.formats.sheet import Column, Sheet
from massest.groups import Array
from massest.notes import Note, counted
from massest.units import Unit, common_unit, parse_unit

_NEVER_NEGATIVE = ("r", "R_proj", "weight", "membership")


@dataclass(frozen=True)
class Choices:
    """What the user says about the columns."""

    roles: Mapping[str, str] = field(default_factory=dict)
    column_units: Mapping[str, str] = field(default_factory=dict)
    kind_units: Mapping[str, str] = field(default_factory=dict)
    missing: tuple[float, ...] | None = None
    little_h: float | None = None
    redshift: float | None = None


class Catalogue:
    def __init__(self, sheet: Sheet, choices: Choices) -> None:
        self.sheet, self.choices = sheet, choices
        self.read: dict[str, tuple[str, str]] = {}  # for each role that was asked for: column and unit
        self.notes: dict[str, list[Note]] = {}  # for each such role
        self._values: dict[str, Array] = {}
        self._own_units: dict[Column, str] = {}
        self._given_units = {find(sheet.columns, n, "--unit"): u for n, u in choices.column_units.items()}
        units = {column: common_unit(self.unit_text(column)) for column in sheet.columns}
        kinds = {column: unit.kind for column, unit in units.items() if unit and unit != Unit("number")}
        self.match: Match = match_columns(sheet.columns, choices.roles, kinds)
        self._split = self._split_coordinates()

    def _split_coordinates(self) -> dict[str, list[Column]]:
        by_key = {key(column.name): column for column in self.sheet.columns}
        split = {
            role.strip(): [by_key.get(n) for n in names]
            for role, names in words.SPLIT.items()
            if names[0] in by_key and names[1] in by_key
        }
        signs = [column for column in self.sheet.columns if column.name.lower() in words.SIGNS]
        for role in split:
            rivals = [
                column for column in self.match.best.get(role, []) if column not in (*signs, *split[role])
            ]
            if rivals or role in self.match.given:
                self.match.best[role] = rivals or self.match.best.get(role, [])
            else:
                self.match.best.pop(role, None)
        self._signs = signs
        return {role: [c for c in parts if c] for role, parts in split.items() if role not in self.match}

    def __contains__(self, role: str) -> bool:
        return role in self.match or role in self._split

    @property
    def wrong_units(self) -> list[str]:
        """Columns that have a role's name, and would play it but for their unit."""
        return [text for role, text in self.match.wrong_units.items() if role not in self]

    def columns_of(self, role: str) -> list[Column]:
        if role in self._split:
            return self._split[role] + self._signs * (role == "dec")
        return self.match.best.get(role, [])

    def unit_text(self, column: Column) -> str:
        return self._given_units.get(column) or stated_unit(column)

    def states_unit(self, role: str) -> bool:
        return bool(
            self.unit_text(self.match.best[role][0]) or ROLES[role].kinds[0] in self.choices.kind_units
        )

    def _default_unit(self, column: Column, role: str, notes: list[Note]) -> str:
        kinds = ROLES[role].kinds
        if kinds == words.NUMBER:
            return ""
        coordinate = kinds[0] == "angle" and role != "parallax"  # --unit arcmin is meant for separations
        for kind in kinds:
            if kind in self.choices.kind_units and not (
                coordinate and self.choices.kind_units[kind].startswith("arc")
            ):
                return self.choices.kind_units[kind]
        if kinds[0] == "length":
            raise MassestError(
                f"Column {column.name!r} states no unit, and the unit of a length is never assumed. "
                f"Pass --unit kpc (or pc, Mpc), or --unit {split_unit(column.name)[0]}=UNIT for this column alone."
            )
        unit = "mas" if role == "parallax" else words.ASSUMED_UNITS[kinds[0]]
        notes.append(Note(f"assumed-unit:{column.name} in {unit}"))
        return unit

    def _unit(self, column: Column, role: str, notes: list[Note], fallback: str = "") -> tuple[Unit, str]:
        """The column's unit as a factor to the standard one, and as text."""
        text = self.unit_text(column)
        if not text or common_unit(text) == Unit("number"):
            text = fallback or self._default_unit(column, role, notes)
        fix = f"Pass --unit {split_unit(column.name)[0]}=UNIT"
        unit, kinds = parse_unit(text), ROLES[role].kinds
        if unit is None:
            raise MassestError(
                f"The unit {text!r} of column {column.name!r} is not one that massest knows. {fix}."
            )
        if unit.kind not in kinds:
            raise MassestError(
                f"Column {column.name!r} is in {text}, which is not a unit of {kinds[0]}. {fix}."
            )
        headed = common_unit(split_unit(column.name)[1])
        if (
            column not in self._given_units
            and headed
            and headed.kind == unit.kind != "number"
            and not np.isclose(headed.factor, unit.factor, 1e-6, 0)
        ):
            raise MassestError(
                f"Column {column.name!r} has one unit in its name and another, {text}, in the file. {fix}."
            )
        factor = unit.factor * (15 if unit.kind == "time" else 1)
        if unit.per_h:
            if self.choices.little_h is None:
                raise MassestError(
                    f"Column {column.name!r} is in {text}, which needs the Hubble parameter. Pass --little-h 0.7, with the catalogue's own value."
                )
            factor /= self.choices.little_h
            notes.append(Note(f"Lengths in {text} are converted with h = {self.choices.little_h:g}."))
        if unit.comoving:
            if self.choices.redshift is None:
                raise MassestError(
                    f"Column {column.name!r} is comoving ({text}). Pass the --redshift of the snapshot."
                )
            factor /= 1 + self.choices.redshift
        return Unit(unit.kind, factor), text

    def is_angle(self, role: str) -> bool:
        return self._unit(self.match.column(role), role, [])[0].kind == "angle"

    def _joined(self, role: str, notes: list[Note]) -> Array:
        whole, *parts = self._split[role]
        size = sum(np.abs(values.numbers(column, notes)) / 60**k for k, column in enumerate((whole, *parts)))
        self.read[role] = (" ".join(column.name for column in self.columns_of(role)), "sexagesimal")
        if role == "ra":
            return 15 * np.asarray(size)
        sign = values.as_text(values.load((self._signs or [whole])[0], as_written=True))
        return np.where([cell[:1] in ("-", "−") for cell in sign], -1, 1) * size

    def _convert(self, role: str, notes: list[Note]) -> Array:
        if role in self._split:
            return self._joined(role, notes)
        column, assumed = self.match.column(role), list[Note]()
        unit, text = self._unit(column, role, assumed)
        self._own_units[column] = text
        factor = unit.factor
        if role.removeprefix("host_") in ("ra", "dec", "glon", "glat"):
            out, sexagesimal = values.angles(column, factor, role.endswith("ra"), notes)
            factor, text, assumed = 1.0, *(("sexagesimal", []) if sexagesimal else (text, assumed))
            out[np.isin(out, (-99, -999, -9999, 999, 9999, np.inf, -np.inf))] = np.nan
        else:
            out = (values.flags if role == "membership" else values.numbers)(column, notes)
            if role not in ("weight", "membership") and not role.startswith("host_"):
                values.blank_sentinels(column, out, self.choices.missing, notes)
            else:
                out[(out < 0) & np.isin(out, words.SENTINELS + (-1,) * (role == "membership"))] = np.nan
        notes += assumed
        self.read[role] = (column.name, text)
        if factor != 1:
            out *= factor
        return _checked(role, column, out, notes)

    def get(self, role: str) -> Array:
        """The role's values in standard units; NaN where missing."""
        if role not in self._values:
            notes = self.notes[role] = (
                [Note(self.match.guesses[role], True)] if role in self.match.guesses else []
            )
            self._values[role] = self._convert(role, notes)
        return self._values[role]

    def error(self, role: str) -> Array | None:
        """The standard error of each of the role's values; NaN where missing."""
        form, columns = self.match.errors(role) if role in self.match else ("", [])
        if not columns:
            return None
        self.get(role)
        notes, own, sides = (
            self.notes.setdefault(f"e_{role}", []),
            self._own_units[self.match.column(role)],
            [],
        )
        for column in columns:
            out = values.numbers(column, notes)
            if form == "ivar":
                stated = common_unit(self.unit_text(column))
                factor = (
                    stated.factor**-0.5
                    if stated and stated.kind == "inverse variance"
                    else self._unit(self.match.column(role), role, [])[0].factor
                )
                out, text = np.where(out > 0, out, 1e-16) ** -0.5 + 0 * out, "inverse variance"
            else:
                values.blank_sentinels(column, out, self.choices.missing, notes)
                unit, text = self._unit(column, role, [], fallback=own)
                factor, out = unit.factor, np.abs(out) if form == "sides" else np.where(out < 0, np.nan, out)
            sides.append(out * factor)
        self.read[f"e_{role}"] = (" and ".join(column.name for column in columns), text)
        if len(sides) == 1:
            return sides[0]
        return (np.fmin.reduce(sides) + np.fmax.reduce(sides)) / 2


def _checked(role: str, column: Column, out: Array, notes: list[Note]) -> Array:
    """Refuse values that the role cannot have."""
    if role in _NEVER_NEGATIVE and np.fmin.reduce(out, initial=0) < 0:
        bad = np.flatnonzero(out < 0)
        raise MassestError(
            f"Column {column.name!r} has {counted(len(bad), 'negative value')} (first in row {bad[0] + 1}), but "
            f"{role} cannot be negative. Choose another column with --col, or declare a null with --missing."
        )
    limit = {"dec": 90, "glat": 90, "host_dec": 90, "ra": 360, "glon": 360, "pm_corr": 1}.get(role)
    if limit and np.fmax.reduce(np.abs(out), initial=0) > limit * (1 + 1e-9):
        raise MassestError(
            f"Column {column.name!r} runs beyond {limit}, so it is no {role}. Check --col and --unit."
        )
    if role == "membership" and (top := np.fmax.reduce(out, initial=0)) > 1 + 1e-6:
        if top > 100 or (top < 10 and not np.any(out % 1 > 0)):
            raise MassestError(
                f"Column {column.name!r} reaches {top:g}, so it is no probability, per cent or yes/no flag. "
                "Select the members with --where, and pass --col membership=none."
            )
        notes.append(Note(f"Membership in {column.name!r} is taken as per cent."))
        return out / 100
    return out
