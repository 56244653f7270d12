"""Columns that look as if they mattered, and are not used: the net under what the vocabulary lacks."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from massest.catalogue import telling_cells, uncertainties, values
from massest.catalogue.catalogue import Catalogue
from massest.catalogue.measurements import Measurements
from massest.catalogue.names import bare, key, quoted
from massest.catalogue.vocabulary import DISTANCES
from massest.errors import MassestError, listing
from massest.formats.cells import is_null, to_numbers
from massest.formats.sheet import Column, held
from massest.groups import Array
from massest.notes import Note, warning

_SAMPLE = 5000  # rows in which a column is looked at
_MOST_LABELS = 200_000  # rows in which repeats of a label are looked for
_GRADES = 10  # the most values that a grade of quality has
_MOST_LOOKED_AT = 12  # columns of one kind
_ROWS_IN_A_GROUP = 2  # on average, for labels to be those of hosts and not of tracers
_SPEED = "(v|rv|hrv|vel|vlos|vhel|vhelio|vrad|cz|z|zspec|specz|redshift|rvz|spec|star|aspcap)"
_VERDICT = "(flags?|flg|qual|quality|qflag|qop|q|warn|warning|bad)"
_APPROVAL = "(conf|confidence|ok|good|use|clean|valid|success|grade|primary)"
_HOST = "(group|grp|gr|cluster|clus|cl|halo|host|fof|fofgrp|dwarf|galaxy|system|parent|sys)"
_AXIS = "(ra|de|dec|l|b|x|y|lon|lat|alpha|delta|a|d|e|n|w|phi[12]|east|north|west)"
_OUTSIDER = (
    "(non|not)mem[a-z]*|foreground|background|fg|bg|contam(inant|ination|inated)?|interloper|outlier"
    "|reject(ed)?|excluded?|discard(ed)?|clipped"
)
_WITH_ERRORS = (*DISTANCES, "pmra", "pmdec", "v_t", "v_theta", "v_phi")  # geometry reports the velocity's


@dataclass(frozen=True)
class Kind:
    looks_like: str
    advice: str  # {} is the column's name
    names: tuple[str, ...] = ()  # patterns
    ucds: tuple[str, ...] = ()  # likewise


MEMBERSHIP = Kind(
    "membership",
    "pass --col membership={}, or select with --where",
    names=(
        "(?!nmem|nummem|.*(memo|err|unc|nonmem|notmem)).*mem.*",
        f"(?!.*(err|unc|field|{_OUTSIDER}))[a-z]{{0,3}}prob(a|ability)?[a-z0-9]{{0,8}}",
        "p|pr|pmm|(em|b|mm)pr|logodds",
        "(p|is|in)(cl|clus|cluster|sat|dwarf|dsph|gal|bound|group|host)|bound|keep|accept(ed)?|selected",
    ),
    ucds=(r"meta\.code\.member.*",),
)
NON_MEMBERSHIP = Kind(
    "a mark of non-members",
    "leave them out with --where",
    names=(f"(is|p|prob|f|flag)?({_OUTSIDER})(flag|star|prob)?", "(is|p|prob)(field|mw)|field(star|prob)"),
)
QUALITY = Kind(
    "a quality flag",
    "select with --where, or pass --col quality={} to drop the rows where it is not 0",
    names=(f"{_SPEED}?{_VERDICT}{_SPEED}?", "(zwarn|rvswarn).*", "(is)?(binary|variable|dupl?|duplicate)"),
    ucds=(r"meta\.code\.qual(;spect.*|;src\.redshift)?",),
)
APPROVAL = Kind(  # for --col quality, which keeps the zeros, this would be upside down
    "a grade of quality",
    "select with --where",
    names=(f"(is|{_SPEED})?{_APPROVAL}{_SPEED}?", "insample"),
)
MOTION = Kind(
    "a proper motion",
    "name the pair with --col pmra=NAME --col pmdec=NAME",
    names=(f"(.*pm|mu){_AXIS}(cos.*|[0-9]|corr?)?",),
    ucds=(r"pos\.pm.*",),
)
GROUP = Kind(
    "the labels of several hosts, which are weighed as one",
    "pass --group-by {}, or select one with --where",
    names=(
        f"{_HOST}(id|name|nr|no|num|number|index|label)?",
        f"(id|name|i){_HOST}",
        ".*(group|grp|halo)id|cid|gid|cname|subhalogrnr",
    ),
    ucds=(r"meta\.id\.parent.*",),
)
SECTION = Kind(
    "a table's parts, which are weighed as one", "select with --where, or pass --group-by {}", ("section",)
)


def _named(table: Measurements, kind: Kind, used: Collection[Column]) -> list[Column]:
    speeds = [bare(column) for role in ("v_los", "redshift") for column in table.match.columns_of(role)]
    vizier_flags = {f"{prefix}_{name}" for prefix in "fluq" for name in speeds}

    def fits(column: Column) -> bool:
        unit_kind = table.kinds.get(column, "number")
        if kind is MOTION and unit_kind == "proper motion":
            return True
        if kind is QUALITY and column.name in vizier_flags:
            return True
        if any(re.fullmatch(form, column.ucd.lower()) for form in kind.ucds):
            return True
        return unit_kind == "number" and any(re.fullmatch(form, key(column.name)) for form in kind.names)

    return [column for column in table.match.free if column not in used and fits(column)][:_MOST_LOOKED_AT]


def _is_probability(cells: set[str]) -> bool:
    numbers = to_numbers(list(cells), ".")
    return not np.any((numbers < 0) | (numbers > 1))


def _labels_hosts(loaded: Array) -> bool:
    """Labels of hosts repeat, and those of tracers do not."""
    labels, present = values.labels(Column("", held(loaded)))
    return 1 < len(np.unique(labels[present])) <= present.sum() / _ROWS_IN_A_GROUP


def _matters(table: Measurements, column: Column, kind: Kind, rows: Array) -> bool:
    """A column with one value selects nothing. A P may be a period, and a q an axis ratio."""
    try:
        loaded = values.load(column)
    except MassestError:
        return False
    if kind is GROUP:
        return _labels_hosts(loaded[rows[:_MOST_LABELS]]) or _labels_hosts(loaded[_some(rows)])
    cells = values.as_text(loaded[_some(rows)])
    distinct = set(cells)
    if kind is MOTION:
        return len(distinct) > 1 and sum(map(is_null, cells)) < len(cells) / 2
    is_terse = len(key(column.name)) <= 2 and not column.ucd and column not in table.kinds
    if is_terse and not (_is_probability(distinct) if kind is MEMBERSHIP else len(distinct) <= _GRADES):
        return False
    return len(distinct) > 1


def _some(rows: Array) -> Array:
    return rows[:: len(rows) // _SAMPLE + 1]


def _warning(columns: list[Column], kind: Kind) -> Note:
    names = listing((repr(column.name) for column in columns), 3)
    advice = kind.advice.format(quoted(columns[0]))
    return warning(
        "unused-column", f"Not used: {names}, which may hold {kind.looks_like}. To heed it, {advice}."
    )


def _kinds(table: Measurements, roles: Collection[str], grouped: bool, chosen: list[Column]) -> list[Kind]:
    """The kinds of column that the user has not dealt with, and that could change the result."""
    given = table.match.given
    of_members = [*_named(table, MEMBERSHIP, ()), *_named(table, NON_MEMBERSHIP, ())]
    has_members = "membership" in table or "membership" in given or any(c in chosen for c in of_members)
    has_depth = any(role in roles for role in DISTANCES)
    has_motions = "pmra" in given or "pmdec" in given or ("pmra" in table and "pmdec" in table)
    open_kinds = {
        MEMBERSHIP: not has_members,
        NON_MEMBERSHIP: not has_members,
        QUALITY: "quality" not in given,
        APPROVAL: "quality" not in given,
        MOTION: has_depth and not has_motions,
        GROUP: not grouped,
        SECTION: not grouped,
    }
    return [kind for kind, is_open in open_kinds.items() if is_open]


def _unused_errors(table: Measurements, roles: Collection[str]) -> dict[Kind, list[Column]]:
    exact = [role for role in roles if role in _WITH_ERRORS and not uncertainties.find(table.match, role)[1]]
    kinds = {role: Kind(f"the error of {role}", f"pass --col e_{role}={{}}") for role in exact}
    return {kind: uncertainties.doubtful(table.match, role)[:1] for role, kind in kinds.items()}


def _by_name(
    table: Measurements, kinds: list[Kind], used: list[Column], kept: Array | None
) -> dict[Kind, list[Column]]:
    """The columns that go by the names of each kind, and differ among the `kept` rows."""
    suspects = {kind: _named(table, kind, used) for kind in kinds}
    if GROUP in suspects:
        of_hosts = [best[0] for role, best in table.match.best.items() if role.startswith("host_")]
        suspects[GROUP] += [column for column in of_hosts if column not in used]
    if not any(suspects.values()):
        return {}
    table.sheet.prefetch([column for columns in suspects.values() for column in columns])
    rows = np.arange(table.sheet.rows()) if kept is None else np.flatnonzero(kept)
    return {
        kind: [c for c in columns if _matters(table, c, kind, rows)] for kind, columns in suspects.items()
    }


def warnings(
    table: Catalogue, roles: Collection[str], heeded: Collection[Column], kept: Array | None, grouped: bool
) -> list[Note]:
    """A warning for each kind of column that is passed over, by its name or else by its cells."""
    chosen = [*table.selecting.values(), *heeded]
    playing = [column for role in (*roles, "membership") for column in table.match.columns_of(role)]
    kinds = _kinds(table, roles, grouped, chosen)
    found = _unused_errors(table, roles) | _by_name(table, kinds, chosen + playing, kept)
    named = [column for columns in found.values() for column in columns]
    by_cells = telling_cells.warnings(
        table,
        list(roles),
        telling_cells.candidates(table, chosen + named),
        kept,
        telling_cells.Sought(MEMBERSHIP in kinds, QUALITY in kinds, GROUP in kinds and not found.get(GROUP)),
    )
    return [_warning(columns, kind) for kind, columns in found.items() if columns] + by_cells
