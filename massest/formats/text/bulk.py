"""Fast ways to read a large text table whose rows are all regular. Each gives None for any other."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from massest.groups import Array

LARGE = 2**21  # bytes; below this, the general reader is as quick
_CHUNK = 2**23  # bytes that NumPy is given at once, which bounds its memory
_WIDEST_CELL = 64  # bytes; more than any number or identifier needs
_NOT_DATA = re.compile(rb"\n[ \t]*(?:[#%!]|//|[-=+_:,;\t| ]+\r?\n)")  # comments, rules and blank rows


@dataclass(frozen=True)
class Cells:
    """One column. `numbers` raises ValueError if a cell is not a plain number or empty."""

    count: int
    text: Callable[[], Array]
    numbers: Callable[[], Array] | None = None


def _with_arrow(body: memoryview, delimiter: str, width: int, wanted: list[int]) -> list[Cells] | None:
    try:
        import pyarrow
        from pyarrow import csv
    except ImportError:
        return None
    names = [str(k) for k in range(width)]
    as_text = csv.ConvertOptions(
        column_types=dict.fromkeys(names, pyarrow.string()),
        include_columns=[names[k] for k in wanted],
        null_values=[""],
        strings_can_be_null=True,
    )
    try:
        layout = csv.ReadOptions(column_names=names), csv.ParseOptions(delimiter=delimiter)
        table = csv.read_csv(pyarrow.BufferReader(body), *layout, as_text)
    except pyarrow.ArrowInvalid:
        return None

    def cells(column: Any) -> Cells:
        return Cells(
            len(column),
            text=lambda: np.array([(cell or "").strip() for cell in column.to_pylist()], object),
            numbers=lambda: column.cast("float64").to_numpy(),
        )

    return [cells(column) for column in table.columns]


def _with_numpy(body: memoryview, delimiter: str, width: int, wanted: list[int]) -> list[Cells] | None:
    row_type = [(str(k), f"S{_WIDEST_CELL if k in wanted else 1}") for k in range(width)]
    parts: dict[int, list[Array]] = {k: [] for k in wanted}
    file = io.BytesIO(body)
    while chunk := file.read(_CHUNK) + file.readline():
        if not chunk.isascii() or b'"' in chunk or b"#" in chunk:
            return None
        try:
            rows = np.loadtxt(io.BytesIO(chunk), row_type, delimiter=delimiter or None, ndmin=1)
        except ValueError:
            return None
        for k in wanted:
            longest = np.char.str_len(rows[str(k)]).max(initial=1)
            if longest == _WIDEST_CELL:
                return None
            parts[k].append(np.char.strip(rows[str(k)].astype(f"S{longest}")))

    def cells(column: Array) -> Cells:
        return Cells(
            len(column),
            text=lambda: column.astype(str).astype(object),
            numbers=lambda: np.where(column == b"", b"nan", column).astype(float),
        )

    return [cells(np.concatenate(parts[k])) for k in wanted]


def read(body: memoryview, delimiter: str, width: int, wanted: list[int]) -> list[Cells] | None:
    """The wanted columns of rows that have `width` cells each."""
    if len(body) < LARGE or _NOT_DATA.match(b"\n" + body[:LARGE]) or _NOT_DATA.search(body):
        return None
    columns = _with_arrow(body, delimiter, width, wanted) if delimiter else None
    return columns or _with_numpy(body, delimiter, width, wanted)
