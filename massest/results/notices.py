"""Notes -> the text fields of records, and those fields -> the notes that a person is shown."""

from collections import Counter

import numpy as np

from massest.groups import Array
from massest.notes import Note, warning
from massest.records import Records
from massest.results.fields import was_weighed

MOST_ROWS = 30  # that are shown one by one
_KINDS = {"_warnings": "warning", "_remarks": ""}  # each private field, and a flag for its lines


def _texts(notes: list[tuple[str, str]]) -> tuple[str, ...]:
    """From (flag, text) pairs: flags, warnings, notes, and the lines of warnings and of remarks."""
    warnings = [text for flag, text in notes if flag]
    remarks = [text for flag, text in notes if not flag]
    flags = ",".join(dict.fromkeys(flag for flag, _ in notes if flag))
    return flags, " ".join(warnings), " ".join(warnings + remarks), "\n".join(warnings), "\n".join(remarks)


def note_fields(notes: list[Note], groups: Array) -> dict[str, Array]:
    """The text fields of these groups. A group's own notes come before those of all."""
    shared = [(note.flag, str(note.text)) for note in notes if note.groups is None]
    own: dict[int, tuple[tuple[str, str], ...]] = {}
    for note in notes:
        for group, text in zip(note.groups or (), note.texts, strict=False):
            own[group] = (*own.get(group, ()), (note.flag, text))
    kinds: dict[tuple[tuple[str, str], ...], int] = {}  # groups with the same notes share their strings
    kind = [kinds.setdefault(own.get(group, ()), len(kinds)) for group in groups.tolist()]
    table = np.array([_texts([*pairs, *shared]) for pairs in kinds], object)
    return dict(zip(("flags", "warnings", "notes", *_KINDS), table[kind].T, strict=True))


def _common(texts: Array) -> list[str]:
    """The lines that all of the texts have."""
    distinct = dict.fromkeys(texts.tolist())
    counts = Counter(line for text in distinct for line in dict.fromkeys(text.splitlines()))
    return [line for line, count in counts.items() if count == len(distinct)]


def _counted(records: Records, weighed: Array, common: list[Note]) -> list[Note]:
    """For many rows: how many have each flag that not all have."""
    counts: Counter[str] = Counter()
    for flags, rows in Counter(records["flags"][weighed].tolist()).items():
        counts.update(dict.fromkeys(filter(None, flags.split(",")), rows))
    lines = sum(bool(note.flag) for note in common)
    warned = sum(len(text.splitlines()) > lines for text in records["_warnings"][weighed].tolist())
    some = ", ".join(f"{flag} ({count:,})" for flag, count in counts.most_common() if count < len(weighed))
    text = f"{warned:,} of the results have warnings of their own, in their warnings field"
    return [warning("warning", f"{text}: {some}." if some else f"{text}.")] if warned else []


def _named(records: Records, weighed: Array, common: list[Note]) -> list[Note]:
    """For few rows: each warning with its rows' names. Routine notes are kept only for a single host."""
    rows = [records.row(k) for k in weighed]
    keys = [key for key in ("source", "group", "profile", "beta") if len({row[key] for row in rows}) > 1]
    whose: dict[Note, dict[str, None]] = {}
    for field, flag in _KINDS.items():
        for row in rows:
            name = " ".join(f"{key} {row[key]}" if key in ("group", "beta") else row[key] for key in keys)
            for line in row[field].splitlines():
                whose.setdefault(Note(line, flag), {})[name] = None
    own = [note for note in whose if note not in common]
    if not keys:
        return own
    notes = [Note(f"{', '.join(whose[note])}: {note.text}", note.flag) for note in own if note.flag]
    if len(notes) < len(own):
        notes.append(Note("Some rows have notes of their own, which -o and --format give."))
    return notes


def notes_to_show(records: Records) -> list[Note]:
    """Those of every weighed row, and then those of single rows."""
    weighed = np.flatnonzero(was_weighed(records["status"]) & (records["notes"] != ""))
    common = [Note(line, flag) for field, flag in _KINDS.items() for line in _common(records[field][weighed])]
    return common + (_counted if len(weighed) > MOST_ROWS else _named)(records, weighed, common)
