"""Fast ways to read a large text table whose rows are all regular. Each gives None for any other."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from massest.formats.source import Bytes
from massest.groups import Array

LARGE = 2**21  # bytes; below this, the general reader is as quick
_CHUNK = 2**23
_WIDEST_CELL = 64
_NOT_DATA = re.compile(rb"\n[ \t]*(?:[#%!]|//|[-=+_:,;\t| ]+\r?\n)")  # comments, rules and blank rows


@dataclass(frozen=True)
class Cells:
    """One column. `numbers` raises ValueError if a cell is not a plain number or empty."""

    text: Callable[[], Array]
    numbers: Callable[[], Array] | None = None


Table = tuple[int, dict[int, Cells]]  # the number of rows, and the columns that were asked for


def _with_arrow(body: memoryview, delimiter: str, width: int, wanted: list[int]) -> Table | None:
    try:
        import pyarrow
        from pyarrow import csv
    except ImportError:
        return None
    names = [str(k) for k in range(width)]
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(body),
            csv.ReadOptions(column_names=names),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pyarrow.string()),
                include_columns=[str(k) for k in wanted],
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pyarrow.ArrowInvalid:
        return None

    def cells(column: Any) -> Cells:
        return Cells(
            lambda: np.array([(cell or "").strip() for cell in column.to_pylist()], object),
            lambda: column.cast("float64").to_numpy(),
        )

    return len(table), {k: cells(table[str(k)]) for k in wanted}


def _split_chunk(chunk: bytes, delimiter: str, width: int) -> list[bytes] | None:
    """Every cell of whole lines, if each line has `width` of them."""
    letters = np.frombuffer(chunk, np.uint8)
    if letters.max() > 127 or b'"' in chunk or b"#" in chunk:
        return None
    ends = np.flatnonzero(letters == ord("\n"))
    if delimiter:
        marks, each = np.flatnonzero(letters == ord(delimiter)), width - 1
    else:
        marks, each = np.flatnonzero((letters[1:] <= 32) & (letters[:-1] > 32)), width
    if np.any(np.diff(np.searchsorted(marks, ends), prepend=0) != each):
        return None
    cells = (
        chunk[:-1].replace(b"\n", delimiter.encode()).split(delimiter.encode())
        if delimiter
        else chunk.split()
    )
    return cells if len(cells) == width * len(ends) else None


def _with_numpy(
    data: Bytes, start: int, stop: int, delimiter: str, width: int, wanted: list[int]
) -> Table | None:
    parts: list[list[Array]] = []
    while start < stop:
        end = data.find(b"\n", min(start + _CHUNK, stop - 1), stop) + 1 or stop
        every = _split_chunk(data[start:end].rstrip(b"\r\n") + b"\n", delimiter, width)
        if every is None or any(max(map(len, every[k::width])) > _WIDEST_CELL for k in wanted):
            return None
        parts.append([np.char.strip(np.array(every[k::width])) for k in wanted])
        start = end

    def cells(column: Array) -> Cells:
        return Cells(
            lambda: column.astype(str).astype(object),
            lambda: np.where(column == b"", b"nan", column).astype(float),
        )

    columns = [np.concatenate(chunks) for chunks in zip(*parts, strict=True)]
    return len(columns[0]), dict(zip(wanted, map(cells, columns), strict=True))


def read(data: Bytes, start: int, stop: int, delimiter: str, width: int, wanted: list[int]) -> Table | None:
    if stop - start < LARGE or _NOT_DATA.search(data, max(start - 1, 0), stop):
        return None
    table = _with_arrow(memoryview(data)[start:stop], delimiter, width, wanted) if delimiter else None
    return table or _with_numpy(data, start, stop, delimiter, width, wanted)
