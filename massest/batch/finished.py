"""Tell whether a results file is the finished work of the same command, for --resume."""

import csv
import json
import os
from collections.abc import Sequence
from typing import Any

from massest import formats
from massest.batch.checksums import TABLES, checksum
from massest.catalogue import values
from massest.errors import MassestError
from massest.formats.sheet import Reading
from massest.formats.source import fetch
from massest.output.wording import one_line

_FIELDS = ("source", "status", "options", "input_sha256")
_AFRESH = "Pass --overwrite without --resume to start again."


def _rows(path: str, kind: str) -> list[dict[str, Any]]:
    data = fetch(path)[:]
    if kind == "json":
        return json.loads(data)
    if kind == "jsonl":
        return [json.loads(line) for line in data.splitlines()]
    if kind == "csv":
        csv.field_size_limit(max(len(data), csv.field_size_limit()))
        return list(csv.DictReader(data.decode().splitlines()))
    columns = {column.name: column for column in formats.read(data, Reading())[1][0].columns}
    names = [name for name in (*_FIELDS, TABLES) if name in columns]
    cells = [values.as_text(values.load(columns[name], as_written=True)) for name in names]
    return [dict(zip(names, row, strict=True)) for row in zip(*cells, strict=True)]


def _spelled(text: str) -> str:
    """The same for a text and for the ways in which the writers escape it."""
    return one_line(text).lstrip("'").encode("ascii", "backslashreplace").decode().replace("\\\\", "\\")


def _changed(what: str, output: str) -> MassestError:
    return MassestError(f"--resume: {what} changed since {output} was made. {_AFRESH}")


def _check_tables(rows: list[dict[str, Any]], output: str, tables: Sequence[str]) -> None:
    """Results of the first release have no checksums of these, so they must be the newer file."""
    recorded = rows[0].get(TABLES)
    for place, path in enumerate(tables):
        if recorded:
            same = recorded.split(",")[place : place + 1] == [checksum(path)]
        else:
            same = os.path.isfile(path) and os.stat(path).st_mtime_ns <= os.stat(output).st_mtime_ns
        if not same:
            raise _changed(f"the table {path} has", output)


def earlier_statuses(
    output: str, kind: str, options: str, paths: Sequence[str], tables: Sequence[str]
) -> list[str]:
    """The status of each row, if `output` came from these options, catalogues and tables; or refuse."""
    try:
        rows = [row | {name: row[name] or "" for name in _FIELDS} for row in _rows(output, kind)]
    except (MassestError, KeyError, ValueError, TypeError):
        raise MassestError(f"--resume: {output} does not say what run made it. {_AFRESH}") from None
    if {_spelled(row["options"]) for row in rows} != {_spelled(options)}:
        raise _changed("the options have", output)
    then = {(_spelled(row["source"]), row["input_sha256"]) for row in rows}
    if then != {(_spelled(path), checksum(path) or "") for path in paths}:
        raise _changed("the inputs have", output)
    _check_tables(rows, output, tables)
    return [row["status"] for row in rows]
