"""Delimited and aligned text: find the separator, the header, and where the data start and stop."""

import csv
import re
from collections import Counter
from itertools import accumulate

from massest.errors import MassestError
from massest.formats import cells, fixed, grid, header, name_lines
from massest.formats.body import Body, RaggedError, check_line_length, decode, is_comment, split
from massest.formats.grid import Row
from massest.formats.sheet import Reading, Sheet, check_width, cut_by_server
from massest.formats.source import Bytes

_DELIMITERS = ("\t", ";", "|", ",", "&")
_GLUED = re.compile(r"[-+]?[\d.]+([eEdD][-+]?\d+)?\s+[-+]?[\d.]+([eEdD][-+]?\d+)?(\s.*)?")
_FOOT = 12  # lines at the end that may be notes and totals


def _split_line(line: str, delimiter: str) -> Row:
    try:
        return next(split([line.rstrip("\r\n")], delimiter), [])
    except csv.Error:
        return [line]


def _merit(lines: list[str], delimiter: str) -> float:
    """The share of all digits that this separator leaves in cells that are numbers."""
    rows = [_split_line(line, delimiter) for line in lines]
    width, count = Counter(map(len, rows)).most_common(1)[0]
    if width < 2 or (delimiter == "\t" and count < 0.8 * len(rows) and any("\t\t" in line for line in lines)):
        return 0.0
    check_width(width)
    if (
        delimiter
        and sum(
            any(_GLUED.fullmatch(c.strip()[:80]) and not _spaced(c, delimiter) for c in row) for row in rows
        )
        > len(rows) / 2
    ):
        return 0.0
    numeric = "".join(cell for row in rows for cell in row[:60] if cells.looks_numeric(cell))
    everything = "".join(cell for row in rows for cell in row[:60])
    return sum(map(str.isdigit, numeric)) / max(sum(map(str.isdigit, everything)), 1)


def _spaced(cell: str, delimiter: str) -> bool:
    """Whether a cell with spaces between its digits is still one value."""
    return cells.looks_numeric(cell) and (delimiter != "," or len(cell.split()) > 2 or "." in cell)


def _delimiter(lines: list[str]) -> str:
    lines = [line for line in lines if re.search(r"\d", line)][-25:]
    if not lines:
        raise MassestError(grid.NO_ROWS)
    merits = {mark: _merit(lines, mark) for mark in _DELIMITERS if any(mark in line for line in lines)}
    best = max(merits, key=lambda mark: round(merits[mark], 1), default="")
    return best if best and merits[best] > 0.4 * _merit(lines, "") else ""


def _foot(data: Bytes, start: int, delimiter: str) -> tuple[int, int]:
    """Where the data stop, before any closing notes and totals, and how many totals there are."""
    stop, totals = len(data), 0
    for _ in range(_FOOT):
        begin = max(data.rfind(b"\n", start, stop - 1) + 1, start)
        line = decode(data[begin:stop]).strip("\x1a")
        row = grid.trimmed(_split_line(line, delimiter))
        remark = len(row) == 1 or (
            not delimiter and sum(map(cells.looks_numeric, row)) < min(2, len(row) / 2)
        )
        if begin <= start or not (
            grid.is_rule(row)
            or is_comment(line)
            or grid.is_summary(row)
            or (remark and not re.match(r"\S*\d", line))
        ):
            break
        stop, totals = begin, totals + (grid.is_summary(row) and not is_comment(line))
    return stop, totals


def _head(data: Bytes) -> list[bytes]:
    """The lines up to the end of the sample, however many comments come first."""
    lines, place, rows = [], 0, 0
    while place < len(data) and rows < grid.SAMPLE and (rows < 30 or place < 2**17):
        end = data.find(b"\n", place) + 1 or len(data)
        lines.append(data[place:end])
        rows, place = rows + (bool(lines[-1].strip()) and not lines[-1].startswith(b"#")), end
    return lines


def _row(line: str, delimiter: str) -> Row:
    bracketed = not delimiter and re.search(r"[\[(]", line)
    return name_lines.words(line) if bracketed else _split_line(line, delimiter)


def _other_names(lines: list[str], content: list[int], delimiter: str, reading: Reading) -> list[Row]:
    """What might name the columns, besides the rows above the data as they stand."""
    top = next(
        (k for k in content if re.search(r"(?<![\w.])\d+[.,]?\d*\W.*\d", lines[k][:2000])), content[-1]
    )
    remarks = [line.strip().lstrip("#%!/").strip(" ") for line in lines[:top] if is_comment(line)]
    last = [name_lines.unlabelled(remark) for remark in remarks[-100:]]
    found = [name_lines.one_to_a_line(remarks), *(_row(remark, delimiter) for remark in last)]
    if delimiter:  # a comment may be split on spaces although the data are not
        spaced = (name_lines.words(remark) for remark in last if delimiter == "\t" or delimiter not in remark)
        return found + [
            row for row in spaced if delimiter == "\t" or 2 * sum(map(reading.knows, row)) >= len(row)
        ]
    sample = [_row(lines[k], "") for k in content if k >= top][:10]
    return [name_lines.with_split_angles(names, sample) or names for names in found]


def read(data: Bytes, reading: Reading) -> list[Sheet]:
    if data.find(b"\n", 0, 2**20) < 0:
        data = data[:].replace(b"\r", b"\n")
    check_line_length(data)
    raw = _head(data)
    lines, offsets = [decode(line) for line in raw], [0, *accumulate(map(len, raw))]
    content = [k for k, line in enumerate(lines) if line.strip() and not is_comment(line)]
    delimiter = _delimiter([lines[k] for k in content])

    rows = [_row(lines[k], delimiter) for k in content]
    heading = header.find_heading(rows, _other_names(lines, content, delimiter, reading), reading)
    start = offsets[content[heading.first]] if heading.first < len(content) else len(data)
    stop, totals = _foot(data, start, delimiter)

    names, units = name_lines.with_row_names(heading.names, rows[heading.first :][:20]), heading.units
    body = Body(data, start, stop, delimiter, len(names))
    body.notes += heading.notes + grid.summary_note(totals)
    if re.search(rb"(?m)^#INFO.{0,80}(OVERFLOW|[Tt]runcated)", data[: 2**16] + data[-(2**12) :]):
        body.notes.append(cut_by_server(reading))
    if delimiter:
        if reading.names and len(grid.trimmed(rows[-1])) < len(names) > max(map(len, rows)):
            raise MassestError(
                f"--names gives {len(names)} names, but the rows have {max(map(len, rows))} cells."
            )
        return [body.sheet(names, units, reading)]
    if units and len(units) != len(names):
        units = fixed.units_under(lines[: content[heading.first]], names, units)
    sheet = body.sheet(names, units, reading)
    try:
        sheet.prefetch(
            [column for column in sheet.columns if reading.knows(column.name)] or sheet.columns[:1]
        )
    except RaggedError:
        aligned = fixed.by_alignment(decode(data[start:stop]).splitlines(), len(names))
        if aligned is None:
            raise
        sheet = grid.from_rows(names, units, aligned, reading.decimal)
        sheet.notes.extend(body.notes)
    return [sheet]
