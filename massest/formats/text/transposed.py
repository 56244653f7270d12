"""Tables that are stored with one quantity to a line."""

from collections.abc import Sequence

from massest.formats import cells, grid
from massest.formats.grid import Row
from massest.formats.sheet import Reading, Sheet
from massest.notes import note

MOST_QUANTITIES = 30  # with more lines than this, each is a tracer
_LONGEST_LABEL = 3  # cells, as in "v_los (km s^-1)"


def _label_length(row: Row) -> int:
    """How many cells at the start of a line are words."""
    is_word = [not cells.looks_numeric(cell) for cell in row[: _LONGEST_LABEL + 1]]
    return [*is_word, False].index(False)


def _holds_numbers(row: Row) -> bool:
    return all(cells.looks_numeric(cell) or cells.is_null(cell) for cell in row[: grid.SAMPLE])


def read(rows: Sequence[Row], reading: Reading) -> Sheet | None:
    """The table, if each of these lines is a quantity; None if they are tracers, as usual."""
    if len(rows) > MOST_QUANTITIES:
        return None
    width = max((len(grid.trimmed(row)) for row in rows), default=0)
    rows = [[cell.strip() for cell in row[:width]] for row in rows if not grid.is_rule(row)]
    numeric = [row for row in rows if _label_length(row) <= _LONGEST_LABEL]
    if len(numeric) < 2:
        return None
    size = max(len(row) - _label_length(row) for row in numeric)
    rows = [row for row in rows if row in numeric or len(row) > size]  # without the titles
    if size <= len(rows) or any(not 0 <= len(row) - size <= _LONGEST_LABEL for row in rows):
        return None
    labels = [" ".join(row[:-size]).strip().rstrip(":=").strip() for row in rows]
    headed = any(len(cell) > 1 and reading.knows(cell) for cell in rows[0][-size:])
    quantities = {label for label, row in zip(labels, rows, strict=True) if _holds_numbers(row[-size:])}
    labelled = sum(map(reading.knows, quantities)) > 1 and len(set(labels)) == len(labels) and not headed
    named = len(reading.names) == len(rows) and rows == numeric
    if not labelled and not named:
        return None
    tracers = [list(tracer) for tracer in zip(*(row[-size:] for row in rows), strict=True)]
    sheet = grid.from_rows(reading.names or labels, [], tracers, reading.decimal)
    sheet.notes.append(note("The table is transposed: each line is read as one quantity."))
    return sheet
