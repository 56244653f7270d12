"""Rows of text cells -> a sheet: find the header among the titles, units and rules above the data."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from massest.errors import MassestError
from massest.formats import cells
from massest.formats.headings import split_unit
from massest.formats.sheet import Column, Reading, Sheet, check_width, held
from massest.groups import Array
from massest.notes import Note, counted
from massest.units import common_unit

Row = list[str]
SAMPLE = 300  # rows that are looked at to find a layout
NO_ROWS = "The table has no data rows, only a header or comments. Check the query or program that wrote it."
_RULE = re.compile(r"[-=+_|:\s]*")
_SUMMARY = re.compile(
    r"(?i)\W*((grand |sub)?totals?|sums?|mean|average|avg|median|std|stdev|min|max|count)\W*"
)
_TYPES = {
    "char",
    "double",
    "float",
    "int",
    "long",
    "real",
    "str",
    "string",
    "float32",
    "float64",
    "int32",
    "int64",
}


@dataclass(frozen=True)
class Heading:
    names: list[str]
    units: list[str]
    first: int  # the first row of data


def is_rule(row: Row) -> bool:
    """Whether the row is blank, or a line of dashes."""
    return bool(_RULE.fullmatch("".join(row)))


def is_summary(row: Row) -> bool:
    return bool(_SUMMARY.fullmatch(next((cell for cell in row if cell.strip()), "")[:40]))


def trimmed(row: Row) -> Row:
    row = [cell.strip() for cell in row]
    while row and not row[-1]:
        row.pop()
    return row


def _is_units(row: Row) -> bool:
    filled = [cell for cell in row if cell]
    known = sum(common_unit(cell) is not None or cell[0] + cell[-1] in ("[]", "()") for cell in filled)
    telling = any((unit := common_unit(cell)) and len(cell) > 1 and unit.kind != "number" for cell in filled)
    return telling and known >= 0.5 * len(filled)


def _first_data_row(rows: Sequence[Row]) -> tuple[int, list[int]]:
    """Where the numbers start, and which columns hold them."""
    numeric = [{k for k, cell in enumerate(row) if cells.looks_numeric(cell)} for row in rows[:SAMPLE]]
    counts = Counter(k for found in numeric for k in found)
    if not counts:
        raise MassestError(NO_ROWS)
    usual = {k for k, count in counts.items() if count > 0.5 * max(counts.values())}
    for place, found in enumerate(numeric):
        words = [k for k in usual - found if k < len(rows[place]) and not cells.is_null(rows[place][k])]
        if len(found & usual) > max(len(usual) / 2, len(words)):
            return place, sorted(usual)
    return next(place for place, found in enumerate(numeric) if found), sorted(usual)


def find_heading(rows: Sequence[Row], comments: Sequence[Row], reading: Reading) -> Heading:
    """The names and units. `comments` are the commented lines above the data, split as rows are."""
    first, numeric = _first_data_row(rows)
    width = Counter(
        len(trimmed(row)) for row in rows[first : first + SAMPLE] if not is_rule(row)
    ).most_common(1)[0][0]
    check_width(width)

    def may_name(row: Row) -> bool:
        words = sum(
            k < len(row) and not cells.is_null(row[k]) and not cells.looks_numeric(row[k]) for k in numeric
        )
        return words >= len(numeric) / 2 and not is_rule(row) and not set(row) <= _TYPES

    above = [trimmed(row) for row in (*comments, *rows[:first])]
    choices = [
        k for k, row in enumerate(above) if may_name(row) and (k >= len(comments) or len(row) >= width)
    ]
    choices = [k for k in choices if not _is_units(above[k]) or sum(map(reading.knows, above[k])) > 1]

    def merit(k: int) -> tuple[int, bool, bool, int]:
        known = sum(map(reading.knows, above[k]))
        return known if len(above[k]) >= width - 1 else 0, k >= len(comments), len(above[k]) >= width, k

    if not choices:
        if not reading.names and not reading.unnamed:
            raise MassestError(
                f"The file has no header that names its {width} columns. Name them in order, "
                "for example --names R_proj,v_los,e_v_los."
            )
        return Heading(list(reading.names) or [""] * width, [], first)
    best = max(choices, key=merit)
    names, units, after = above[best], Row(), best + 1
    while after < len(above) and (
        is_rule(above[after]) or may_name(above[after]) or _is_units(above[after]) or after < len(comments)
    ):
        units = above[after] if _is_units(above[after]) and not units else units
        after += 1
    if reading.names:
        units = units or ([split_unit(name)[1] for name in names] if len(names) == len(reading.names) else [])
    return Heading(list(reading.names) or names, units, after - len(comments))


def _file_decimal(samples: Sequence[Sequence[str]], semicolons: bool) -> str:
    marks = set().union(*map(cells.decimal_marks, samples)) - {"?"}
    if len(marks) == 1:
        return marks.pop()
    return "," if semicolons and not marks and any("," in cell for s in samples for cell in s) else "?"


def _split_columns(column: Column, sample: Sequence[str]) -> list[Column]:
    """Take a unit or an error out of cells that carry one, as in '12 kpc' and '12 ± 3'."""
    text = column.load_text or column.load
    filled = [cell for cell in sample if not cells.is_null(cell)]
    suffixes = {cells.split_suffix(cell)[1] for cell in filled}
    if len(suffixes) == 1 and (suffix := suffixes.pop()) and common_unit(suffix):

        def bare() -> Array:
            parts = ((cell, cells.split_suffix(cell)) for cell in text())
            return np.array([number if unit == suffix else cell for cell, (number, unit) in parts], object)

        return [Column(column.name, bare, suffix, decimal=column.decimal, load_text=text)]
    if not any(cells.split_error(cell)[1] for cell in filled):
        return [column]

    def errors() -> Array:
        parts = ([cells.number(e, column.decimal) for e in cells.split_error(cell)[1]] for cell in text())
        return np.array([np.mean(part) if part else np.nan for part in parts])

    def values() -> Array:
        return np.array([cells.split_error(cell)[0] for cell in text()], object)

    return [
        Column(column.name, values, column.unit, decimal=column.decimal),
        Column(f"e_{column.name}", errors, column.unit),
    ]


def text_columns(
    names: Sequence[str],
    units: Sequence[str],
    sample: Sequence[Row],
    loaders: Callable[[int, str], tuple[Callable[[], Array], Callable[[], Array]]],
    decimal: str | None,
    semicolons: bool = False,
) -> list[tuple[int, Column]]:
    """Each column with its place in the row. `loaders` gives its `load` and `load_text`."""
    samples = [[row[k] for row in sample if k < len(row)] for k in range(len(names))]
    commas = decimal is None and any("," in cell for row in sample for cell in row)
    usual = cache(lambda: _file_decimal([[cells.split_error(c)[0] for c in s] for s in samples], semicolons))
    columns = []
    for k, name in enumerate(names):
        mark = decimal or "."
        if commas:
            marks = cells.decimal_marks(samples[k])
            if len(marks - {"?"}) == 1:
                mark = (marks - {"?"}).pop()
            elif marks or usual() == ",":
                mark = "?" if len(marks - {"?"}) > 1 else usual()
        unit = units[k].strip() if k < len(units) else ""
        load, load_text = loaders(k, mark)
        column = Column(name.strip() or f"col{k + 1}", load, unit, decimal=mark, load_text=load_text)
        columns += [(k, part) for part in _split_columns(column, samples[k][:40])]
    return columns


def summary_note(count: int) -> list[Note]:
    return [Note(f"Left out {counted(count, 'summary row')} (a total or a mean) at the foot.", True)] * bool(
        count
    )


def from_rows(
    names: Sequence[str], units: Sequence[str], rows: Sequence[Row], decimal: str | None, name: str = ""
) -> Sheet:
    """A sheet of rows that are all in memory."""
    rows, count = [row for row in rows if not is_rule(row)], 0
    while rows and is_summary(rows[-1]):
        rows, count = rows[:-1], count + 1

    def loaders(k: int, _: str) -> tuple[Callable[[], Array], Callable[[], Array]]:
        def load() -> Array:
            return np.array([row[k].strip() if k < len(row) else "" for row in rows], object)

        return load, load

    columns = [column for _, column in text_columns(names, units, rows[:SAMPLE], loaders, decimal)]
    return Sheet(columns, held(len(rows)), name, summary_note(count))


def from_grid(rows: Sequence[Row], reading: Reading, name: str = "") -> Sheet:
    """A sheet of rows that begin with titles and a header."""
    heading = find_heading(rows, [], reading)
    return from_rows(heading.names, heading.units, rows[heading.first :], reading.decimal, name)
