"""Text whose cells are told apart by how they line up."""

import re

import numpy as np

from massest.formats.grid import Row, is_rule
from massest.formats.text.body import is_comment

_MOST_LETTERS = 2**28  # that are laid out as one array: 1 GiB
_MOST_WORDS = 500  # of a line that are searched for, which bounds the pattern


def by_alignment(lines: list[str], columns: int) -> list[Row] | None:
    """Cut the lines where all of them are blank; None unless that gives this many columns."""
    lines = [line.rstrip().expandtabs() for line in lines if not is_comment(line) and not is_rule([line])]
    width = max(map(len, lines), default=0)
    if width * len(lines) > _MOST_LETTERS:
        return None
    letters = np.array(lines, f"U{width + 1}").view(np.uint32).reshape(len(lines), -1)
    edges = np.flatnonzero(np.diff((letters > ord(" ")).any(axis=0), prepend=False)).tolist()
    spans = list(zip(edges[::2], edges[1::2], strict=True))
    if len(spans) == columns + 1 and all(line[: spans[0][1]].strip().isalpha() for line in lines):
        spans[:2] = [(spans[0][0], spans[1][1])]  # a name such as NGC 104
    return [[line[a:b].strip() for a, b in spans] for line in lines] if len(spans) == columns else None


def _middles(words: Row, lines: list[str]) -> list[float]:
    """Where the middle of each word stands, in the first line that has them all."""
    pattern = re.compile(r"\s+".join(f"({re.escape(word)})" for word in words[:_MOST_WORDS]))
    for line in lines:
        if match := pattern.search(line.expandtabs()):
            return [sum(match.span(n + 1)) / 2 for n in range(pattern.groups)]
    return []


def units_under(lines: list[str], names: Row, units: Row) -> Row:
    """Give each unit of a row with gaps to the name that stands above it."""
    above = np.array(_middles(names, lines))
    nearest = [np.argmin(np.abs(above - middle)) for middle in _middles(units, lines) if len(above)]
    return [" ".join(u for u, k in zip(units, nearest, strict=False) if k == n) for n in range(len(names))]
