"""Tables whose columns are given by position: MRT/CDS, IPAC, and aligned text with gaps."""

import re
from itertools import pairwise

import numpy as np

from massest.errors import MassestError
from massest.formats import grid
from massest.formats.body import check_line_length, decode, is_comment
from massest.formats.grid import Row
from massest.formats.sheet import Reading, Sheet
from massest.formats.source import Bytes

_DESCRIPTION = re.compile(r"\s*(\d+)(?:\s*-\s*(\d+))?\s+\d*[AIFED]\d+(?:\.\d+)?\s+(\S+)\s+(\S+)\s*(.*)")


def _lines(data: Bytes) -> list[str]:
    check_line_length(data)
    return decode(data[:]).splitlines()


def _cell(line: str, start: int, stop: int, null: str | None) -> str:
    cell = line[start:stop].strip()
    if null is None or cell == null:
        return cell * (null is None)
    try:
        return "" if float(cell) == float(null) else cell
    except ValueError:
        return cell


def read_mrt(data: Bytes, reading: Reading) -> list[Sheet]:
    lines = _lines(data)
    top = next(k for k, line in enumerate(lines) if "byte-by-byte description" in line.lower())
    rules = [k for k, line in enumerate(lines) if k > top and re.fullmatch(r"[-=]{20,}\s*", line)]
    rules = [k for k in rules if any(line.strip() for line in lines[k + 1 : k + 4])]
    if (
        len(rules) < 3
        or lines[rules[-1] + 1].startswith("(End)")
        or any(li.startswith("(End)") for li in lines[-3:])
    ):
        raise MassestError(
            "This is a CDS description with no data rows. Join the ReadMe's byte-by-byte section "
            "and the data in one file, or download the table from VizieR as FITS or VOTable."
        )
    fields = [match for line in lines[rules[1] + 1 : rules[2]] if (match := _DESCRIPTION.match(line))]
    spans, units = [], []
    for field in fields:
        null = re.search(r"\?=\s*(\S+)", field[5])
        spans.append((int(field[1]) - 1, int(field[2] or field[1]), null[1].strip("\"'") if null else None))
        logarithm = field[3].startswith("[") and "log" in (field[4] + field[5]).lower()
        units.append(f"log({field[3][1:-1]})" if logarithm else field[3])
    rows = [[_cell(line, *span) for span in spans] for line in lines[rules[-1] + 1 :]]
    return [grid.from_rows([field[4] for field in fields], units, rows, ".")]


def read_ipac(data: Bytes, reading: Reading) -> list[Sheet]:
    lines = [line for line in _lines(data) if line.strip() and not line.startswith("\\")]
    header = [line for line in lines[:4] if line.startswith("|")]
    spans = list(pairwise(k for k, mark in enumerate(header[0]) if mark == "|"))
    names, _, units, nulls = ([line[a + 1 : b].strip() for a, b in spans] for line in (header + [""] * 3)[:4])
    rows = [
        [_cell(line, a + 1, b + 1, null or None) for (a, b), null in zip(spans, nulls, strict=True)]
        for line in lines[len(header) :]
    ]
    return [grid.from_rows([name.strip("-") for name in names], units, rows, ".")]


def by_alignment(lines: list[str], columns: int) -> list[Row] | None:
    """Cut the lines where all of them are blank; None unless that gives this many columns."""
    lines = [
        line.rstrip().expandtabs() for line in lines if not is_comment(line) and not grid.is_rule([line])
    ]
    width = max(map(len, lines), default=0)
    if width * len(lines) > 2**28:
        return None
    letters = np.array(lines, f"U{width + 1}").view(np.uint32).reshape(len(lines), -1)
    edges = np.flatnonzero(np.diff((letters > 32).any(axis=0), prepend=False)).tolist()
    spans = list(zip(edges[::2], edges[1::2], strict=True))
    if len(spans) == columns + 1 and all(line[: spans[0][1]].strip().isalpha() for line in lines):
        spans[:2] = [(spans[0][0], spans[1][1])]  # a name such as NGC 104
    return [[line[a:b].strip() for a, b in spans] for line in lines] if len(spans) == columns else None


def units_under(lines: list[str], names: Row, units: Row) -> Row:
    """Give each unit of a row with gaps to the name that stands above it."""

    def find(words: Row) -> tuple[int, list[float]] | None:
        pattern = re.compile(r"\s+".join(f"({re.escape(word)})" for word in words[:500]))
        for k, line in enumerate(lines):
            if match := pattern.search(line.expandtabs()):
                return k, [sum(match.span(n + 1)) / 2 for n in range(len(match.groups()))]
        return None

    above, below = find(names), find(units)
    if above is None or below is None:
        return []
    nearest = [int(np.argmin(np.abs(np.array(above[1]) - middle))) for middle in below[1]]
    return [" ".join(u for u, k in zip(units, nearest, strict=False) if k == n) for n in range(len(names))]
