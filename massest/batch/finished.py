"""Tell whether a results file is the finished work of the same command, for --resume."""

import csv
import hashlib
import json
from collections.abc import Sequence
from typing import Any

from massest import formats
from massest.catalogue import values
from massest.errors import MassestError
from massest.formats.sheet import Reading
from massest.formats.source import fetch
from massest.output.wording import one_line

_FIELDS = ("source", "status", "options", "input_sha256")


def _rows(path: str, kind: str) -> list[dict[str, Any]]:
    data = fetch(path)[:]
    if kind == "json":
        return json.loads(data)
    if kind == "jsonl":
        return [json.loads(line) for line in data.splitlines()]
    if kind == "csv":
        return list(csv.DictReader(data.decode().splitlines()))
    columns = {column.name: column for column in formats.read(data, Reading())[1][0].columns}
    cells = [values.as_text(values.load(columns[name], as_written=True)) for name in _FIELDS]
    return [dict(zip(_FIELDS, row, strict=True)) for row in zip(*cells, strict=True)]


def _checksum(path: str) -> str:
    try:
        return hashlib.sha256(fetch(path)).hexdigest()
    except MassestError:
        return ""


def _spelled(text: str) -> str:
    """The same for a text and for the ways in which the writers escape it."""
    return one_line(text).lstrip("'").encode("ascii", "backslashreplace").decode().replace("\\\\", "\\")


def earlier_statuses(output: str, kind: str, options: str, paths: Sequence[str]) -> list[str]:
    """The status of each row, if `output` came from these options and inputs. Otherwise refuse."""
    afresh = "Pass --overwrite without --resume to start again."
    try:
        rows = [{name: row[name] or "" for name in _FIELDS} for row in _rows(output, kind)]
    except (MassestError, KeyError, ValueError, TypeError):
        raise MassestError(f"--resume: {output} does not say what run made it. {afresh}") from None
    if {_spelled(row["options"]) for row in rows} != {_spelled(options)}:
        raise MassestError(f"--resume: the options have changed since {output} was made. {afresh}")
    then = {(_spelled(row["source"]), row["input_sha256"]) for row in rows}
    if then != {(_spelled(path), _checksum(path)) for path in paths}:
        raise MassestError(f"--resume: the inputs have changed since {output} was made. {afresh}")
    return [row["status"] for row in rows]
