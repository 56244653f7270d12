"""Which columns hold the error of a role."""

import re

from massest.catalogue import vocabulary as words
from massest.catalogue.match import Match, only
from massest.catalogue.names import aliases, bare, key
from massest.catalogue.vocabulary import ROLES
from massest.formats.sheet import Column

_ERROR_OF_A_SPEED = re.compile(r"(?!.*(mag|phot|sini|disp))((h?r?v|cz|z)\w*(err|unc)|(err|unc)[a-z]*(v|cz))")


def _spellings(patterns: str, stems: set[str]) -> set[str]:
    return {pattern.format(stem) for pattern in patterns.split() for stem in stems}


def _own(match: Match, role: str) -> Column:
    """The role's column. One that --define only renames keeps the errors that it has in the file."""
    column = match.column(role)
    return column.original if column.original and column.original in match.columns else column


def _called_after(match: Match, role: str, patterns: str, own_name: bool) -> list[Column]:
    """Columns named after the role's column, or else after any name of the role that is no column's."""
    own = _own(match, role)
    others = [(key(column.name), column) for column in match.free if column is not own]
    synonyms = {key(role), *ROLES[role].names.replace("|", " ").split()}
    if role == "redshift":
        synonyms.add("z")
    taken = {name.removesuffix("mag") for name, _ in others}  # e_V belongs to V or Vmag, if there is one
    stems = {key(own.name), key(match.column(role).name)} if own_name else synonyms - taken
    names = _spellings(patterns, stems) - aliases().keys()
    if not own_name:
        names -= _spellings(words.ERRORS, taken & synonyms)
    return [column for name, column in others if name in names and match.could_be_error(column, role)]


def _bounds(match: Match, role: str) -> list[Column]:
    """The two ends of an interval: Gaia's _lower and _upper, VizieR's b_ and B_, r_lo_geo and r_hi_geo."""
    own = _own(match, role)
    name = key(own.name)
    pairs = [(low.format(name), high.format(name)) for low, high in words.BOUNDS]
    if "med" in name:
        pairs.append((name.replace("med", "lo"), name.replace("med", "hi")))
    found = [[column for column in match.free if key(column.name) in pair] for pair in pairs]
    found.append([column for column in match.free if bare(column) in (f"b_{bare(own)}", f"B_{bare(own)}")])
    return next((columns for columns in found if len(columns) == 2), [])


def _follower(match: Match, role: str) -> list[Column]:
    """The column after the role's, if there is one and it is free."""
    place = match.columns.index(_own(match, role))
    after = match.columns[place + 1 : place + 2]
    return [column for column in after if column in match.free and match.could_be_error(column, role)]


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
        if own_name and (ends := _bounds(match, role)):
            return "sides", ends
    tagged = f"stat.error;{match.column(role).ucd.lower()}"
    after = _follower(match, role)
    return "sigma", [c for c in after if key(c.name) in words.BARE_ERRORS or c.ucd.lower() == tagged]


def doubtful(match: Match, role: str) -> list[Column]:
    """Columns that might hold the errors of a role that has none."""
    if f"e_{role}" in match.given:
        return []
    named = [c for own in (True, False) for c in _called_after(match, role, words.DOUBTFUL_ERRORS, own)]
    if role in ("v_los", "v_r", "redshift"):
        named += [column for column in match.free if key(column.name) in words.DOUBTFUL_SPEED_ERRORS]
        named += [column for column in match.free if _ERROR_OF_A_SPEED.match(key(column.name))]
        bare_errors = [column for column in match.free if key(column.name) in words.BARE_ERRORS]
        named += [column for column in bare_errors if not _follows_another(match, column)]
    after = _follower(match, role)
    named += [c for c in after if re.search("err|unc", key(c.name)) or c.ucd.lower() == "stat.error"]
    own = key(match.column(role).name)
    around = rf"(err|unc|sig|rms|std|sd)\w*{own}|{own}\w*(err|unc|std|sd$|var$)" if len(own) > 1 else "$^"
    tagged = "stat.error;" + "|stat.error;".join(ROLES[role].ucds or ["$^"])
    named += [c for c in match.free if re.match(around, key(c.name)) or re.match(tagged, c.ucd.lower())]
    possible = [column for column in dict.fromkeys(named) if match.could_be_error(column, role)]
    return [column for column in possible if not _of_another(match, column, role)]


def _follows_another(match: Match, column: Column) -> bool:
    """Whether a bare 'err' stands after a magnitude, or some other quantity that has no role."""
    place = match.columns.index(column)
    before = match.columns[place - 1]
    return place > 0 and not any(before in columns for columns in match.best.values())


def _of_another(match: Match, column: Column, role: str) -> bool:
    """Whether the column is named as the error of another column than the role's."""
    others = {key(other.name) for other in match.columns if other is not match.column(role)}
    return any(
        (stem := re.fullmatch(pattern.format("(.+)"), key(column.name))) and stem[1] in others
        for pattern in f"{words.ERRORS} {words.LOWER_ERRORS} {words.UPPER_ERRORS}".split()
    )
