"""The data rows of a delimited file. Only the columns that are asked for are kept."""

import contextlib
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from massest.constants import MAX_LINE_BYTES
from massest.errors import MassestError
from massest.formats import bulk, grid
from massest.formats.grid import Row
from massest.formats.sheet import Column, Reading, Sheet, held
from massest.formats.source import Bytes
from massest.groups import Array
from massest.notes import Note, counted, warning

COMMENT_MARKS = ("#", "%", "!", "//")
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')


def decode(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def check_line_length(data: Bytes) -> None:
    """A line over the limit must span one of these windows, so the rest need not be searched."""
    step = MAX_LINE_BYTES // 2
    for middle in range(step, len(data), step):
        start = max(data.rfind(b"\n", max(middle - MAX_LINE_BYTES, 0), middle), middle - MAX_LINE_BYTES, 0)
        stop = start + MAX_LINE_BYTES + 2
        if stop <= len(data) and data.find(b"\n", start + 1, stop) < 0:
            raise MassestError(
                f"A line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB. This is no table."
            )


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS) and not line.lstrip().startswith(("#N/A", "#VALUE"))


def split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Lines as rows of cells. An empty delimiter is any run of white space."""
    if delimiter:
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return (
        [word or quoted for quoted, word in _WORD.findall(line)]
        if '"' in line
        else line.partition(" #")[0].split()
        for line in lines
    )


class RaggedError(MassestError):
    """Rows do not have the cells that the header promises."""


class Body:
    def __init__(self, data: Bytes, start: int, stop: int, delimiter: str, width: int) -> None:
        self.data, self.start, self.stop, self.delimiter, self.width = data, start, stop, delimiter, width
        self.notes: list[Note] = []
        self._cells: dict[int, bulk.Cells] = {}
        self._count: int | None = None

    def _rows(self, stop: int) -> Iterator[Row]:
        lines = io.StringIO(decode(self.data[self.start : stop]), newline="")
        for row in split((line for line in lines if not is_comment(line)), self.delimiter):
            if row and (row[0].strip("-=+_: ") or not grid.is_rule(row)):
                yield row

    def _misfit(self, number: int, row: Row) -> RaggedError:
        return RaggedError(
            f"Data row {number} has {counted(len(row), 'cell')} where the header names {self.width} columns "
            f"({(self.delimiter or ' ').join(row)[:50]!r}). Mend that row, quote cells that hold the "
            "separator, or name the columns with --names."
        )

    def _read_row_by_row(self, wanted: list[int]) -> None:
        kept: list[list[str]] = [[] for _ in wanted]
        pairs = [(k, cells.append) for k, cells in zip(wanted, kept, strict=True)]
        short = number = 0
        try:
            for number, row in enumerate(self._rows(self.stop), start=1):
                if len(row) != self.width:
                    if not self.delimiter or any(cell.strip() for cell in row[self.width :]):
                        raise self._misfit(number, row)
                    short += len(row) < self.width
                    row += [""] * self.width
                for k, append in pairs:
                    append(row[k].strip())
        except csv.Error as error:
            raise MassestError(
                f"Data row {number + 1} cannot be read ({error}). Look for a stray quote."
            ) from None
        if self.delimiter and self.data.find(b'"', self.start) >= 0:
            self._check_quotes()
        if short and self._count is None:
            self.notes.append(
                warning(
                    "short-rows", f"{counted(short, 'row')} ended early; the last cells count as missing."
                )
            )
        self._count = number
        self._cells |= {
            k: bulk.Cells(held(np.array(cells, object))) for k, cells in zip(wanted, kept, strict=True)
        }

    def _check_quotes(self) -> None:
        """A quote that is never closed swallows the rows after it into one cell."""
        for number, row in enumerate(self._rows(self.stop), start=1):
            for cell in row:
                if "\n" in cell and cell.count(self.delimiter) >= 2 * (self.width - 1):
                    raise MassestError(
                        f"A stray quote in data row {number} swallows the rows after it. Remove it."
                    )

    def fetch(self, places: Iterable[int]) -> None:
        wanted = sorted(set(places) - set(self._cells))
        if not wanted:
            return
        if table := bulk.read(self.data, self.start, self.stop, self.delimiter, self.width, wanted):
            self._count = table[0]
            self._cells |= table[1]
        else:
            self._read_row_by_row(wanted)

    def _loaders(self, k: int, decimal: str) -> tuple[Callable[[], Array], Callable[[], Array]]:
        def text() -> Array:
            self.fetch([k])
            return self._cells[k].text()

        def load() -> Array:
            self.fetch([k])
            if decimal == "." and (numbers := self._cells[k].numbers):
                with contextlib.suppress(ValueError):
                    return numbers()
            return text()

        return load, text

    def sheet(
        self, names: Sequence[str], units: Sequence[str], reading: Reading, ucds: Sequence[str] = ()
    ) -> Sheet:
        head = self.data.find(b"\n", min(self.start + 2**16, self.stop), self.stop)
        sample = list(islice(self._rows(self.stop if head < 0 else head), grid.SAMPLE))
        placed = grid.text_columns(
            names, units, sample, self._loaders, reading.decimal, self.delimiter == ";"
        )
        placed = [(k, replace(column, ucd=ucds[k] if ucds else "")) for k, column in placed]
        places = {column.name: k for k, column in placed}

        def prefetch(columns: Sequence[Column]) -> None:
            self.fetch(places[column.name] for column in columns)

        def rows() -> int:
            if self._count is None:
                self.fetch([0])
            return self._count or 0

        return Sheet([column for _, column in placed], rows, notes=self.notes, prefetch=prefetch)
