"""Which columns hold the error of a role."""

import re

from massest.catalogue import vocabulary as words
from massest.catalogue.match import Match, only
from massest.catalogue.names import aliases, key
from massest.catalogue.vocabulary import ROLES
from massest.formats.sheet import Column


def _called_after(match: Match, role: str, patterns: str, own_name: bool) -> list[Column]:
    """Columns named after the role's column, or else after any name of the role that is no column's."""
    own = match.column(role)
    others = [(key(column.name), column) for column in match.free if column is not own]
    synonyms = {key(role), *ROLES[role].names.replace("|", " ").split()}
    if role == "redshift":
        synonyms.add("z")
    stems = {key(own.name)} if own_name else synonyms - {name for name, _ in others}
    names = {pattern.format(stem) for pattern in patterns.split() for stem in stems} - aliases().keys()
    return [column for name, column in others if name in names]


def _follower(match: Match, role: str) -> list[Column]:
    """The column after the role's, if there is one and it is free."""
    place = match.columns.index(match.column(role))
    return [column for column in match.columns[place + 1 : place + 2] if column in match.free]


def find(match: Match, role: str) -> tuple[str, list[Column]]:
    """How the role's error is given ('sigma', 'sides' or 'ivar'), and by which columns."""
    if f"e_{role}" in match.given or role not in match.best:
        column = match.given.get(f"e_{role}")
        return "ivar" if column and "ivar" in key(column.name) else "sigma", [column] if column else []
    for own_name, extra in ((True, ""), (False, ROLES[role].errors)):
        sigma = _called_after(match, role, f"{words.ERRORS} {extra}", own_name)
        if len(sigma) == 2 and {column.name[:2] for column in sigma} == {"e_", "E_"}:
            return "sides", sigma
        if sigma:
            return "sigma", [only(f"e_{role}", sigma)]
        if sides := _called_after(match, role, f"{words.LOWER_ERRORS} {words.UPPER_ERRORS}", own_name):
            return "sides", sides
        if inverse := _called_after(match, role, words.INVERSE_VARIANCES, own_name):
            return "ivar", inverse[:1]
    tagged = f"stat.error;{match.column(role).ucd.lower()}"
    after = _follower(match, role)
    return "sigma", [c for c in after if key(c.name) in words.BARE_ERRORS or c.ucd.lower() == tagged]


def doubtful(match: Match, role: str) -> list[Column]:
    """Columns that might hold the errors of a role that has none."""
    if f"e_{role}" in match.given:
        return []
    named = [c for own in (True, False) for c in _called_after(match, role, words.DOUBTFUL_ERRORS, own)]
    named += [column for column in match.free if key(column.name) in words.BARE_ERRORS]
    after = _follower(match, role)
    return named + [c for c in after if re.search("err|unc", key(c.name)) or c.ucd.lower() == "stat.error"]
