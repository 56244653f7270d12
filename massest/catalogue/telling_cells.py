"""Unused columns that their cells give away: by their words, or by the sets of tracers that they make."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from massest.catalogue import values
from massest.catalogue.catalogue import Catalogue
from massest.catalogue.names import in_expression, key, quoted
from massest.catalogue.splits import Cloud
from massest.catalogue.vocabulary import DISTANCES
from massest.errors import MassestError
from massest.formats.sheet import EXCERPT, Column, held, spread
from massest.groups import Array
from massest.notes import Note, warning

_OUTSIDER = re.compile(
    r"(?i)(nm|field( star| galaxy)?|fg|bg|mw)\W*$"
    r"|.*\b(non.?mem|not.(a.)?mem|foreground|background|contamina|interloper|outlier|rejected)"
)
_INSIDER = re.compile(r"(?i)(\w+ )?(mem|memb|members?)$")
_FAULT = re.compile(r"(?i)(?!no[nt]?\b).*\b(binary|variable|rr ?lyr|bad|unreliable|duplicate|failed)")
_QUOTABLE = re.compile(r"[\w .,;:?/()+-]{1,40}")  # that are safe to repeat inside quotes in a shell
_POINTING = re.compile(
    "field|mask|plate|tile|pointing|chip|ccd|config|setup|expos|night|date|mjd|run|obs|prog"
)
_FIRST_LOOK = 100  # cells, in which a measured quantity shows itself
_LONGEST_TEST = 120  # characters of a --where that is suggested
_MOST_WARNINGS = 2  # since many columns may tell the same story


@dataclass(frozen=True)
class Sought:
    """What the user has not dealt with."""

    members: bool
    faults: bool
    hosts: bool


def _is_measured(cells: Array) -> bool:
    """Whether the cells hold fractions, which no label does."""
    first = cells[:_FIRST_LOOK]
    if values.is_numeric(first):
        return first.dtype.kind == "f" and bool(np.any(first[np.isfinite(first)] % 1 > 0))
    return any(re.fullmatch(r"[-+]?\d*\.\d*[1-9].*", cell) for cell in values.as_text(first))


def _labels(table: Catalogue, columns: list[Column], rows: Array) -> Iterator[tuple[Column, Array, Array]]:
    """Each column that may hold labels, with those of these rows, and which rows have one."""
    table.sheet.prefetch(columns)
    for column in columns:
        cells = values.load(column)[rows]
        if not _is_measured(cells):
            yield column, *values.labels(Column(column.name, held(cells)))


def _words(labels: Array, present: Array) -> list[str]:
    """The different texts in a column, if it holds more than one thing."""
    words = [] if labels.dtype.kind == "i" else values.as_text(np.unique(labels[present]))
    varies = len(words) > 1 or not present.all()
    return list(filter(_QUOTABLE.fullmatch, words)) if varies else []


def _test_against(column: Column, words: list[str], has_blanks: bool) -> str:
    """A --where test that leaves out the rows with these words."""
    name = in_expression(column)
    test = " and ".join(f"{name} != '{word}'" for word in words)
    return f"missing({name}) or {test}" if has_blanks else test


def _warning(column: Column, finding: str, advice: str) -> Note:
    return warning("unused-column", f"Not used: {column.name!r}, {finding}. {advice}.")


def _by_words(column: Column, labels: Array, present: Array, sought: Sought) -> Note | None:
    words = _words(labels, present)
    outsiders = list(filter(_OUTSIDER.match, words))
    insiders = list(filter(_INSIDER.match, words))
    faults = list(filter(_FAULT.match, words))
    marked = "non-members"
    if sought.members and outsiders:
        test = _test_against(column, outsiders, not present.all())
    elif sought.members and insiders:
        test = " or ".join(f"{in_expression(column)} == '{word}'" for word in insiders)
    elif sought.faults and faults:
        marked = "velocities that are not to be trusted"
        test = _test_against(column, faults, not present.all())
    else:
        return None
    test = test.replace("`", "\\`")  # which a shell would run
    advice = f'pass --where "{test}"' if len(test) <= _LONGEST_TEST else "select with --where"
    return _warning(column, f"whose words may mark {marked}", f"To heed it, {advice}")


def _by_sets(column: Column, labels: Array, present: Array, cloud: Cloud, sought: Sought) -> Note | None:
    is_pointing = bool(_POINTING.search(key(column.name)))
    if sought.hosts and cloud.is_split(labels, present, by_place=not is_pointing):
        advice = f"If they are of several hosts, pass --group-by {quoted(column)}, or select with --where"
        return _warning(
            column, "whose labels part tracers that lie far apart in velocity or position", advice
        )
    if sought.members and not is_pointing and cloud.has_hot_minority(labels, present):
        advice = "If those are non-members or bad measurements, leave them out with --where"
        return _warning(column, "one of whose labels marks tracers with a far greater dispersion", advice)
    return None


def _rows_in_use(table: Catalogue, kept: Array | None) -> Array:
    in_use = np.ones(table.sheet.rows(), bool) if kept is None else kept
    if "membership" in table:
        in_use = in_use & (table.get("membership") > 0.5)
    rows = np.flatnonzero(in_use)
    return rows[spread(len(rows))]


def _warnings(
    table: Catalogue, roles: list[str], columns: list[Column], kept: Array | None, sought: Sought
) -> list[Note]:
    rows = _rows_in_use(table, kept)
    cloud = Cloud(table, roles, rows)
    found = [
        _by_words(column, labels, present, sought) or _by_sets(column, labels, present, cloud, sought)
        for column, labels, present in _labels(table, columns, rows)
    ]
    return list(filter(None, found))[:_MOST_WARNINGS]


def candidates(table: Catalogue, passed: Collection[Column]) -> list[Column]:
    """The columns with no unit and no role but a name's, besides those `passed` and a mock's answers."""
    playing = {column for role, best in table.match.best.items() if role != "name" for column in best}
    known = {*playing, *table.kinds, *passed}
    return [
        column for column in table.match.free if column not in known and not column.name.startswith("true_")
    ]


def warnings(
    table: Catalogue, roles: list[str], columns: list[Column], kept: Array | None, sought: Sought
) -> list[Note]:
    """Look for what is `sought` in these columns' cells. Of a long table, an excerpt is seen."""
    if any(role in roles for role in DISTANCES):  # seen from inside, one host's fields differ greatly
        sought = replace(sought, hosts=False)
    if not columns:
        return []
    try:
        if table.sheet.rows() > EXCERPT:
            table = table.excerpt()
            names = {column.name for column in columns}
            columns = [column for column in table.match.free if column.name in names]
            kept = table.wanted
        return _warnings(table, roles, columns, kept, sought)
    except MassestError:  # a column that is not used need not be in order
        return []
