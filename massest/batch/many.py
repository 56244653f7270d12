"""Weigh many files. One that fails costs only its own row."""

import contextlib
import hashlib
import os
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from massest.batch.journal import Journal
from massest.batch.workers import Workers
from massest.errors import MassestError
from massest.formats.source import fetch
from massest.groups import Array
from massest.notes import Note
from massest.options.settings import Settings
from massest.pipeline import analyse
from massest.records import Records, constant, join
from massest.results.build import FAILED, Results, blank_rows, build, metadata

Columns = dict[str, Array]


def weigh_file(names: tuple[str, str], settings: Settings) -> Columns:
    """The records of one file, given its name and its absolute path. Its shared notes join each row's."""
    name, path = names
    try:
        results = build(analyse(path, settings))
    except Exception as error:
        cause = (
            str(error) if isinstance(error, MassestError) else f"Unexpected {type(error).__name__}: {error}"
        )
        checksum = None
        with contextlib.suppress(MassestError):
            checksum = hashlib.sha256(fetch(path)).hexdigest() if os.path.isfile(path) else None
        return blank_rows(settings, 1, source=name, status=FAILED + cause, input_sha256=checksum)
    columns = results.records.columns
    for key, warning in (("_warnings", True), ("_remarks", False)):
        shared = "".join(note.text + "\n" for note in results.notes if bool(note.flag) == warning)
        texts = {own: own + shared for own in set(columns[key].tolist())}
        columns[key] = np.array([texts[own] for own in columns[key].tolist()], object)
    return columns | {"source": constant(name, len(results.records))}


def _common_notes(records: Records) -> list[Note]:
    """The notes that every weighed row has, which are then taken out of the rows' own."""
    weighed, notes = np.isfinite(records["radius_kpc"]), []
    for key, warning in (("_warnings", True), ("_remarks", False)):
        texts = set(records[key][weighed].tolist())
        counts = Counter(line for text in sorted(texts) for line in dict.fromkeys(text.splitlines()))
        common = [line for line, count in counts.items() if count == len(texts)]
        rest = {
            text: "".join(line + "\n" for line in text.splitlines() if line not in common) for text in texts
        }
        records.columns[key] = np.array([rest.get(text, "") for text in records[key].tolist()], object)
        notes += [Note(line, warning) for line in common]
    return notes


def weigh_files(
    paths: Sequence[str],
    settings: Settings,
    workers: Workers,
    done: dict[str, Columns],
    journal: Journal | None,
    advance: Callable[[], None],
) -> Results:
    """Weigh the files that are not yet `done`. The records follow the order of `paths`."""
    left = [path for path in dict.fromkeys(paths) if path not in done]
    names = [(path, path if "://" in path else os.path.abspath(path)) for path in left]
    for index, columns in workers.as_finished(partial(weigh_file, settings=settings), names):
        done[left[index]] = columns
        if journal:
            journal.add(left[index], columns)
        advance()
    records = Records(dict(join([done[path] for path in paths])), metadata(settings))
    return Results(records, _common_notes(records), [], {})
