"""JSON, JSON Lines and CSV."""

import csv
import io
import json
import re
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from massest import threads
from massest.groups import Array
from massest.output.wording import one_line
from massest.records import Records
from massest.units import NUMBER


def _cells(values: Array) -> list[Any]:
    if values.dtype.kind == "f":
        values = np.where(np.isfinite(values), values.astype(object), np.array(None))
    cells: list[Any] = values.tolist()
    return cells


def _blocks(records: Records) -> Iterator[list[list[Any]]]:
    """The columns as Python values, a few thousand rows at a time."""
    for rows in threads.blocks(len(records), 4096):
        yield [_cells(values[rows]) for values in records.public().values()]


def _objects(records: Records) -> Iterator[dict[str, Any]]:
    names = list(records.public())
    return (
        dict(zip(names, row, strict=True)) for block in _blocks(records) for row in zip(*block, strict=True)
    )


def write_jsonl(records: Records, stream: IO[bytes]) -> None:
    stream.writelines(json.dumps(row).encode() + b"\n" for row in _objects(records))


def write_json(records: Records, stream: IO[bytes]) -> None:
    indent = 2 if len(records) <= 100 else None
    stream.write(b"[")
    for k, row in enumerate(_objects(records)):
        stream.write((",\n" if k else "\n").encode() + json.dumps(row, indent=indent).encode())
    stream.write(b"\n]\n")


def inert(text: str) -> str:
    """With a leading apostrophe where a spreadsheet would take the text for a formula."""
    risky = text.lstrip()[:1] in ("=", "+", "-", "@") and not re.fullmatch(NUMBER, text)
    return "'" * risky + one_line(text)


def write_csv(records: Records, stream: IO[bytes]) -> None:
    """A catalogue has its units in its headings and its metadata in comments; results have neither."""
    buffer = io.StringIO()
    table = csv.writer(buffer, lineterminator="\n")
    if records.units:
        buffer.writelines(f"# {key}: {one_line(value)}\n" for key, value in records.meta.items())
    table.writerow(
        f"{name} [{records.units[name]}]" if name in records.units else name for name in records.public()
    )
    for block in _blocks(records):
        for k, (name, values) in enumerate(records.public().items()):
            if values.dtype == object:
                clean = (
                    one_line if name == "options" else inert
                )  # flags start with a dash, and are the user's own
                safe = {cell: clean(cell) for cell in set(block[k]) if isinstance(cell, str)}
                block[k] = [safe.get(cell, cell) for cell in block[k]]
        table.writerows(zip(*block, strict=True))
        stream.write(buffer.getvalue().encode())
        buffer.seek(0)
        buffer.truncate()
