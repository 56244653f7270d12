"""Find a table's names and units among the titles, rules and column numbers above its data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from massest.errors import MassestError
from massest.formats import cells
from massest.formats.grid import NO_ROWS, SAMPLE, Row, from_rows, is_rule, trimmed
from massest.formats.headings import split_unit
from massest.formats.sheet import Reading, Sheet, check_width
from massest.notes import Note
from massest.units import common_unit

_TYPES = {"char", "str", "string", "int", "long", "real", "float", "double"}
_TYPES |= {"int32", "int64", "float32", "float64"}


@dataclass(frozen=True)
class Heading:
    names: list[str]
    units: list[str]
    first: int  # the first row of data
    notes: list[Note]


def _is_units(row: Row) -> bool:
    filled = [cell for cell in row if cell]
    if any(cell != "1" and cells.looks_numeric(cell) and not re.search("[a-z]{2}", cell) for cell in filled):
        return False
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


def _counts_columns(row: Row, form: str) -> bool:
    filled = [cell.strip() for cell in row if cell.strip()]
    return len(filled) > 1 and filled == [form.format(k + 1) for k in range(len(filled))]


def _without_column_numbers(rows: Sequence[Row]) -> tuple[list[Row], list[Note]]:
    """Blank a row such as (1) (2) (3). One with no brackets must stand above rows that are unlike it."""
    rows = [[] if k < SAMPLE and _counts_columns(row, "({})") else row for k, row in enumerate(rows)]
    if not any(_counts_columns(row, "{}") for row in rows[:SAMPLE]):
        return rows, []
    first = _first_data_row(rows)[0]
    below = [row for row in rows[first + 1 : first + 6] if not is_rule(row)]
    unlike = all(
        sum(bool(cell) and not cell.lstrip("+-").isdigit() for cell in trimmed(row)) > 2 for row in below
    )
    if not (below and unlike and _counts_columns(rows[first], "{}")):
        return rows, []
    return [*rows[:first], [], *rows[first + 1 :]], [Note("Left out the row that numbers the columns.")]


def find_heading(rows: Sequence[Row], comments: Sequence[Row], reading: Reading) -> Heading:
    """The names and units. `comments` are the commented lines above the data, split as rows are."""
    rows, notes = _without_column_numbers(rows)
    comments = [row for row in comments if not _counts_columns(row, "({})")]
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

    def only_words(row: Row) -> bool:
        return may_name(row) and not any(k < len(row) and cells.looks_numeric(row[k]) for k in numeric)

    above = [trimmed(row) for row in (*comments, *rows[:first])]
    choices = [
        k for k, row in enumerate(above) if may_name(row) and (k >= len(comments) or len(row) >= width)
    ]
    choices = [k for k in choices if not _is_units(above[k]) or sum(map(reading.knows, above[k])) > 1]

    def merit(k: int) -> tuple[int, bool, bool, bool, int]:
        known = sum(map(reading.knows, above[k])) if len(above[k]) >= width - 1 else 0
        return known, k >= len(comments), len(above[k]) >= width, only_words(above[k]), k

    if not choices:
        if not reading.names and not reading.unnamed:
            raise MassestError(
                f"The file has no header that names its {width} columns. Name them in order, "
                "for example --names R_proj,v_los,e_v_los."
            )
        return Heading(list(reading.names) or [""] * width, [], first, notes)
    best = max(choices, key=merit)
    names, units, after = above[best], Row(), best + 1
    while after < len(above) and (
        is_rule(above[after]) or only_words(above[after]) or _is_units(above[after]) or after < len(comments)
    ):
        units = above[after] if _is_units(above[after]) and not units else units
        after += 1
    if reading.names:
        units = units or ([split_unit(name)[1] for name in names] if len(names) == len(reading.names) else [])
    return Heading(list(reading.names) or names, units, after - len(comments), notes)


def from_grid(rows: Sequence[Row], reading: Reading, name: str = "") -> Sheet:
    """A sheet of rows that begin with titles and a header."""
    heading = find_heading(rows, [], reading)
    sheet = from_rows(heading.names, heading.units, rows[heading.first :], reading.decimal, name)
    sheet.notes.extend(heading.notes)
    return sheet
