"""Lines of text that name the columns, but do not split as the data do."""

import re
from collections.abc import Sequence

from massest.formats import cells
from massest.formats.grid import Row

_WORD = re.compile(r'"[^"]*"|(?:[^\s\[(]|\[[^\]]*\]|\([^)]*\)|[\[(])+')
_ABUNDANCE = re.compile(r"\[[A-Za-z]{1,5}/(H|Fe)\]")
_LABEL = re.compile(r"(?i)\s*(columns?|cols|fields|format|header)( are)?\s*[:=]")
_COLUMN_NUMBER = re.compile(r"[(\[](\d{1,4})[)\]]|(?<![^\s,])(\d{1,4})[:.)](?!\d)")
_DESCRIBED = re.compile(r"(?i)\s*(?:col(?:umn)?\s*)?(\d+)[:.)]?\s+(\S+).*?(\[[^\]]*\])?\s*$")
_LONGEST_LINE = 20_000  # characters that are split into words, which bounds the pattern's time
_LONGEST_DESCRIPTION = 300  # likewise, of a line that describes one column
_SPLIT_ANGLES = {
    r"(?i)r\.?a(\W.*|_?j?2000)?": ["RAh", "RAm", "RAs"],
    r"(?i)de(cl?)?(\W.*|_?j?2000)?": ["DEd", "DEm", "DEs"],
}


def words(line: str) -> Row:
    """Split on white space, keeping a bracketed unit with the name before it."""
    found = [word.strip('"') for word in _WORD.findall(line[:_LONGEST_LINE])]
    if sum(word[:1] in "[(" for word in found) > len(found) / 2:
        return found
    row: Row = []
    for word in found:
        bracketed = word[:1] in ("[", "(") and cells.plain(word)[-1] in ")]"
        if bracketed and not _ABUNDANCE.fullmatch(word) and row and row[-1][-1:] not in ")]":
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
        parts = next((three for form, three in _SPLIT_ANGLES.items() if re.fullmatch(form, name)), [name])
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
    entries = [match for comment in comments if (match := _DESCRIBED.match(comment[:_LONGEST_DESCRIPTION]))]
    if [int(match[1]) for match in entries] != list(range(1, len(entries) + 1)):
        return []
    return [f"{match[2]} {match[3] or ''}".strip() for match in entries]


def with_row_names(names: Row, rows: list[Row]) -> Row:
    """R and pandas write no heading for a first column of row numbers."""
    rows = [row for row in rows if row]
    counting = [row[0] for row in rows] in ([str(k + base) for k in range(len(rows))] for base in (0, 1))
    wider = all(len(row) == len(names) + 1 for row in rows) and any(row[-1].strip() for row in rows)
    return ["", *names] if counting and wider else names
