"""Unused columns that their cells give away, whatever their names: words of membership, and hosts' labels."""

import re
from collections.abc import Collection, Iterator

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
_WORDS = re.compile(r"[\w .,;:?/()+-]{1,40}")  # that are safe to repeat inside quotes in a shell
_POINTING = re.compile(
    "field|mask|plate|tile|pointing|chip|ccd|config|setup|expos|night|date|mjd|run|obs|prog"
)
_FIRST_LOOK = 100  # cells, in which a measured quantity shows itself
_MOST_QUOTED = 3  # words of membership, in the test that is suggested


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


def _membership_test(column: Column, labels: Array, present: Array) -> str:
    """A --where test that keeps the members, if words in the column tell them from the other rows."""
    words = [] if labels.dtype.kind == "i" else values.as_text(np.unique(labels[present]))
    words = [word for word in words if _WORDS.fullmatch(word)]
    name = in_expression(column)
    if len(words) + (not present.all()) < 2:
        return ""
    if outsiders := list(filter(_OUTSIDER.match, words))[:_MOST_QUOTED]:
        test = " and ".join(f"{name} != '{word}'" for word in outsiders)
        return test if present.all() else f"missing({name}) or {test}"
    insiders = list(filter(_INSIDER.match, words))[:_MOST_QUOTED]
    return " or ".join(f"{name} == '{word}'" for word in insiders)


def _membership_warning(column: Column, test: str) -> Note:
    test = test.replace("`", "\\`")  # which a shell would run
    text = f"Not used: {column.name!r}, whose words may tell members from others"
    return warning("unused-column", f'{text}. To heed it, pass --where "{test}".')


def _hosts_warning(column: Column) -> Note:
    text = f"Not used: {column.name!r}, whose labels part tracers that lie far apart in velocity or position"
    advice = f"If they are of several hosts, pass --group-by {quoted(column)}, or select with --where"
    return warning("unused-column", f"{text}. {advice}.")


def _rows_in_use(table: Catalogue, kept: Array | None) -> Array:
    in_use = np.ones(table.sheet.rows(), bool) if kept is None else kept
    if "membership" in table:
        in_use = in_use & (table.get("membership") > 0.5)
    rows = np.flatnonzero(in_use)
    return rows[spread(len(rows))]


def _warnings(
    table: Catalogue, roles: list[str], columns: list[Column], kept: Array | None, members: bool, hosts: bool
) -> list[Note]:
    rows = _rows_in_use(table, kept)
    cloud = Cloud(table, roles, rows)
    worded = []
    splitting = []
    for column, labels, present in _labels(table, columns, rows):
        by_place = not _POINTING.search(key(column.name))
        if test := _membership_test(column, labels, present):
            worded.append(_membership_warning(column, test))
        elif hosts and cloud.is_split(labels, present, by_place):
            splitting.append(_hosts_warning(column))
    return (worded[:1] if members else []) + splitting[:1]


def candidates(table: Catalogue, passed: Collection[Column]) -> list[Column]:
    """The columns with no unit and no role but a name's, besides those `passed`."""
    playing = {column for role, best in table.match.best.items() if role != "name" for column in best}
    return [c for c in table.match.free if c not in table.kinds and c not in playing and c not in passed]


def warnings(
    table: Catalogue,
    roles: list[str],
    columns: list[Column],
    kept: Array | None,
    *,
    members: bool,
    hosts: bool,
) -> list[Note]:
    """Look for words of `members` and labels of `hosts` in these columns. Of a long table, see an excerpt."""
    hosts &= not any(
        role in roles for role in DISTANCES
    )  # seen from inside, one host's fields differ greatly
    if not columns or not (members or hosts):
        return []
    try:
        if table.sheet.rows() > EXCERPT:
            table = table.excerpt()
            names = {column.name for column in columns}
            columns = [column for column in table.match.free if column.name in names]
            kept = table.wanted
        return _warnings(table, roles, columns, kept, members, hosts)
    except MassestError:  # a column that is not used need not be in order
        return []
