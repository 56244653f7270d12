"""Lines of text that name the columns, but do not split as the data do."""

import re
from collections.abc import Sequence

from massest.formats import cells
from massest.formats.grid import Row

_WORD = re.compile(r'"[^"]*"|(?:[^\s\[(]|\[[^\]]*\]|\([^)]*\)|[\[(])+')
_ABUNDANCE = re.compile(r"\[[A-Za-z]{1,5}/(H|Fe)\]")
_LABEL = re.compile(r"(?i)\s*(columns?|cols|fields|format|header)( are)?\s*[:=]")
_COLUMN_NUMBER = re.compile(r"[(\[](\d{1,4})[)\]]|(?<![^\s,])(\d{1,4})[:.)](?!\d)")
_SPLIT_ANGLES = {
    r"(?i)r\.?a(\W.*|_?j?2000)?": ["RAh", "RAm", "RAs"],
    r"(?i)de(cl?)?(\W.*|_?j?2000)?": ["DEd", "DEm", "DEs"],
}


def words(line: str) -> Row:
    """Split on white space, keeping a bracketed unit with the name before it."""
    found = [word.strip('"') for word in _WORD.findall(line[:20000])]
    if sum(word[:1] in "[(" for word in found) > len(found) / 2:
        return found
    row: Row = []
    for word in found:
        bracketed = (
            word[:1] in ("[", "(") and cells.plain(word)[-1] in ")]" and not _ABUNDANCE.fullmatch(word)
        )
        if bracketed and row and row[-1][-1:] not in ")]":
            row[-1] += " " + word
        else:
            row.append(word)
    return row


def unlabelled(comment: str) -> str:
    """Without a leading 'Columns:', or the numbers of '1:x 2:y' and 'x(1) y(2)'."""
    comment = comment[label.end() :] if (label := _LABEL.match(comment)) else comment
    numbers = [int(inside or before) for inside, before in _COLUMN_NUMBER.findall(comment)]
    counting = len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return _COLUMN_NUMBER.sub("", comment) if counting and numbers[0] < 2 else comment


def with_split_angles(names: Row, rows: Sequence[Row]) -> Row:
    """Three names for each coordinate that the rows give as '12 30 49.4'; empty if they do not."""
    spread: Row = []
    for name in names:
        parts = next(
            (parts for pattern, parts in _SPLIT_ANGLES.items() if re.fullmatch(pattern, name)), [name]
        )
        start = len(spread)
        spread += parts
        if len(parts) > 1 and not all(cells.sexagesimal(" ".join(row[start : start + 3])) for row in rows):
            return []
    if not rows or any(len(row) != len(spread) for row in rows):
        return []
    in_hours = "RAh" not in spread or all(cells.number(row[spread.index("RAh")], ".") < 24 for row in rows)
    return spread if in_hours else []


def one_to_a_line(comments: list[str]) -> Row:
    """A header of one line a column, as SExtractor writes it: '# 2 VEL  speed  [km/s]'."""
    found = [
        re.match(r"\s*(?:col(?:umn)?\s*)?(\d+)[:.)]?\s+(\S+).*?(\[[^\]]*\])?\s*$", c[:300], re.IGNORECASE)
        for c in comments
    ]
    entries = [match for match in found if match]
    if [int(match[1]) for match in entries] != list(range(1, len(entries) + 1)):
        return []
    return [f"{match[2]} {match[3] or ''}".strip() for match in entries]


def with_row_names(names: Row, rows: list[Row]) -> Row:
    """R and pandas write no heading for a first column of row numbers."""
    first = [row[0] for row in rows if row]
    counting = first in ([str(k + base) for k in range(len(first))] for base in (0, 1))
    wider = all(len(row) == len(names) + 1 for row in rows if row) and any(
        row[-1].strip() for row in rows if row
    )
    return ["", *names] if counting and wider else names
