"""Rows of text cells -> a sheet, with each column's decimal mark, and any units or errors in its cells."""

import re
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from massest.formats import cells
from massest.formats.sheet import Column, Sheet, held
from massest.groups import Array
from massest.notes import Note, counted, warning
from massest.units import common_unit

Row = list[str]
SAMPLE = 300  # rows that are looked at to find a layout
NO_ROWS = "The table has no data rows, only a header or comments. Check the query or program that wrote it."
_RULE = re.compile(r"[-=+_|:\s]*")
_SUMMARY = re.compile(
    r"(?i)\W*((grand |sub)?totals?|sums?|mean|average|avg|median|std|stdev|min|max|count)\W*"
)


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
    return [
        warning("summary-rows", f"Left out {counted(count, 'summary row')} (a total or a mean) at the foot.")
    ] * bool(count)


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
