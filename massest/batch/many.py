"""Weigh many files. One that fails costs only its own row."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from massest import __version__
from massest.batch.checksums import checksum
from massest.batch.journal import Journal
from massest.batch.workers import Workers
from massest.errors import MassestError
from massest.options.settings import Settings
from massest.records import Records, constant, join
from massest.results.build import Results
from massest.results.fields import CLOSING_FIELDS, FAILED, blank_rows, metadata

Weigher = Callable[..., Results]  # such as pipeline.run.run; it takes a source, settings, mapper and checksum


def weigh_file(names: tuple[str, str], weigh: Weigher, settings: Settings) -> Records:
    """The records of one file, given its name and its absolute path."""
    name, path = names
    try:
        records = weigh(path, settings).records
    except Exception as error:
        cause = (
            str(error) if isinstance(error, MassestError) else f"Unexpected {type(error).__name__}: {error}"
        )
        return Records(
            blank_rows(settings, 1, source=name, status=FAILED + cause, input_sha256=checksum(path))
        )
    return replace(records, columns=records.columns | {"source": constant(name, len(records))})


def _dated(records: Records) -> Records:
    """Records from a journal, with a warning if another massest made them. The first release had no flags."""
    version = records["massest_version"][0]
    if version == __version__ and "flags" in records.columns:
        return records
    text = f"An earlier massest ({version}) weighed this; --overwrite without --resume weighs it again."
    rows = [records.row(k) for k in range(len(records))]
    warnings = [[*row["_warnings"].splitlines(), text] for row in rows]
    texts = {
        "flags": [",".join(filter(None, (row.get("flags"), "earlier-version"))) for row in rows],
        "warnings": [" ".join(lines) for lines in warnings],
        "notes": [f"{text} {row['notes']}".strip() for row in rows],
        "_warnings": ["\n".join(lines) for lines in warnings],
    }
    columns = {name: values for name, values in records.columns.items() if name not in CLOSING_FIELDS}
    for name, blank in CLOSING_FIELDS.items():
        columns[name] = np.array(texts.get(name) or [row.get(name, blank) for row in rows], object)
    return replace(records, columns=columns)


def weigh_files(
    paths: Sequence[str],
    weigh: Weigher,
    settings: Settings,
    workers: Workers,
    done: dict[str, Records],
    journal: Journal | None,
    advance: Callable[[], None],
) -> Results:
    """Weigh the files that are not yet `done`. The records follow the order of `paths`."""
    done = {path: _dated(records) for path, records in done.items()}
    left = [path for path in dict.fromkeys(paths) if path not in done]
    names = [(path, path if "://" in path else os.path.abspath(path)) for path in left]
    for index, records in workers.as_finished(partial(weigh_file, weigh=weigh, settings=settings), names):
        done[left[index]] = records
        if journal:
            journal.add(left[index], records)
        advance()
    units = {name: unit for path in paths for name, unit in done[path].units.items()}
    return Results(Records(dict(join([done[path].columns for path in paths])), metadata(settings), units))
