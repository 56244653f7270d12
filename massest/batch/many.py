"""Weigh many files. One that fails costs only its own row."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Sequence
from functools import partial

from massest.batch.journal import Journal
from massest.batch.workers import Workers
from massest.errors import MassestError
from massest.formats.source import fetch
from massest.groups import Array
from massest.options.settings import Settings
from massest.records import Records, constant, join
from massest.results.build import Results
from massest.results.fields import FAILED, blank_rows, metadata

Columns = dict[str, Array]
Weigher = Callable[..., Results]  # such as pipeline.run.run; it takes a source, settings, mapper and checksum


def _checksum(path: str) -> str | None:
    with contextlib.suppress(MassestError):
        return hashlib.sha256(fetch(path)).hexdigest() if os.path.isfile(path) else None
    return None


def weigh_file(names: tuple[str, str], weigh: Weigher, settings: Settings) -> Columns:
    """The records of one file, given its name and its absolute path."""
    name, path = names
    try:
        records = weigh(path, settings).records
    except Exception as error:
        cause = (
            str(error) if isinstance(error, MassestError) else f"Unexpected {type(error).__name__}: {error}"
        )
        return blank_rows(settings, 1, source=name, status=FAILED + cause, input_sha256=_checksum(path))
    return records.columns | {"source": constant(name, len(records))}


def weigh_files(
    paths: Sequence[str],
    weigh: Weigher,
    settings: Settings,
    workers: Workers,
    done: dict[str, Columns],
    journal: Journal | None,
    advance: Callable[[], None],
) -> Results:
    """Weigh the files that are not yet `done`. The records follow the order of `paths`."""
    left = [path for path in dict.fromkeys(paths) if path not in done]
    names = [(path, path if "://" in path else os.path.abspath(path)) for path in left]
    for index, columns in workers.as_finished(partial(weigh_file, weigh=weigh, settings=settings), names):
        done[left[index]] = columns
        if journal:
            journal.add(left[index], columns)
        advance()
    return Results(Records(dict(join([done[path] for path in paths])), metadata(settings)))
