"""A table as a file holds it, before any column has a meaning."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from massest.constants import MAX_COLUMNS
from massest.errors import MassestError
from massest.groups import Array
from massest.notes import Note, warning

EXCERPT = 2000  # rows that stand for a longer table
_MOST_CELLS = 10**7  # that are loaded for an excerpt, in a format that cannot skip rows
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill an interval evenly, and keep step with no pattern


@dataclass(frozen=True, eq=False)
class Column:
    """`load` gives numbers or text, masked where the file declares a null. It is called only if needed."""

    name: str
    load: Callable[[], Array]
    unit: str = ""
    ucd: str = ""
    decimal: str = "."  # the decimal mark of text cells; "?" if it cannot be told
    load_text: Callable[[], Array] | None = None  # the cells as written, where `load` converts them
    description: str = ""
    frame: str = ""  # on the sky, as the file declares it: "FK4 B1950", "galactic"
    original: "Column | None" = None  # the column for which --define made this another name

    def written(self) -> Array:
        """The cells before any conversion."""
        return (self.load_text or self.load)()


@dataclass(frozen=True, eq=False)
class Sheet:
    columns: list[Column]
    rows: Callable[[], int]
    name: str = ""
    notes: list[Note] = field(default_factory=list)
    prefetch: Callable[[Sequence[Column]], None] = lambda columns: None  # read these in one pass
    sample: "Callable[[], Sheet] | None" = None  # up to EXCERPT rows, if they can be read without the rest
    printed: bool = False  # whether it may be laid out for the eye, with blanks that mean "as above"
    redshift: float | None = None  # of a simulation's snapshot
    little_h: float | None = None  # likewise
    box: float | None = None  # the side of its periodic box, in the unit of the positions


@dataclass(frozen=True)
class Reading:
    """The user's choices about how to read a file."""

    names: tuple[str, ...] = ()
    decimal: str | None = None
    allow_truncated: bool = False
    unnamed: bool = False  # whether columns may go without names
    knows: Callable[[str], bool] = bool  # whether a heading is a familiar one; it picks the header row


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise MassestError(f"The table has {columns:,} columns; the limit is {MAX_COLUMNS:,}. Save fewer.")


def cut_by_server(reading: Reading) -> Note:
    if not reading.allow_truncated:
        raise MassestError(
            "The archive truncated this result at its row limit (overflow), so it is no fair sample. "
            "Download it again with a higher limit, or pass --allow-truncated."
        )
    return warning("truncated", "The archive truncated this result at its row limit.")


def held(values: Any) -> Callable[[], Any]:
    return lambda: values


def spread(size: int) -> Array:
    """Up to EXCERPT places in range(size), in order and evenly spread."""
    if size <= EXCERPT:
        return np.arange(size)
    return np.unique((np.arange(EXCERPT) * _GOLDEN % 1 * size).astype(int))


def excerpt(sheet: Sheet) -> Sheet:
    """Up to EXCERPT rows from all over the sheet."""
    if sheet.sample is None:
        return _thinned(sheet)
    sample = sheet.sample()
    short = {column.name: column for column in with_masks(sample.columns)}
    columns = [
        replace(column, load=short[column.name].load, load_text=short[column.name].load_text)
        for column in sheet.columns
        if column.name in short
    ]
    return replace(sheet, columns=columns, rows=sample.rows, prefetch=sample.prefetch, notes=[], sample=None)


def _thinned(sheet: Sheet) -> Sheet:
    """An excerpt for which each column is loaded whole, until that has cost too much; the rest are blank."""
    rows = spread(sheet.rows())
    loaded: dict[Column, Array] = {}

    def load(column: Column) -> Array:
        if column not in loaded and (len(loaded) + 1) * sheet.rows() <= _MOST_CELLS:
            loaded[column] = column.load()[rows]
        return loaded.get(column, np.full(len(rows), np.nan))

    columns = [replace(column, load=partial(load, column), load_text=None) for column in sheet.columns]
    return replace(sheet, columns=columns, rows=held(len(rows)), notes=[])


def as_text(value: Any) -> str:
    """An attribute as text; HDF5 may hold it as bytes, or as an array of one."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def cds_unit(text: str) -> str:
    """In the CDS standard, square brackets mark a decimal logarithm."""
    return re.sub(r"^\s*\[([^-].*)\]\s*$", r"dex(\1)", text)


def annotated(column: Column, attributes: Mapping[Any, Any]) -> Column:
    """The column with whatever unit, UCD, description and frame these attributes give."""
    keys = {as_text(key).lower().replace("units", "unit"): key for key in attributes}

    def stated(name: str) -> str:
        return (as_text(attributes[keys[name]]) if name in keys else "") or getattr(column, name)

    return replace(
        column,
        unit=stated("unit"),
        ucd=stated("ucd"),
        description=stated("description"),
        frame=stated("frame"),
    )


def from_array(column: Column, shape: tuple[int, ...]) -> list[Column]:
    """The columns of one whose cells have this shape: three for a 3-vector, none for a spectrum."""
    if np.prod(shape) == 1:
        return [replace(column, load=lambda: column.load().reshape(-1))]

    def component(k: int) -> Column:
        axis = "xyz"[k]
        ucd = f"pos.cartesian.{axis}" if column.name.lower() in ("x", "r", "xyz") else ""
        return Column(f"{column.name}_{axis}", lambda: column.load()[:, k], column.unit, ucd)

    return [component(k) for k in range(3)] if shape == (3,) else []


def with_masks(columns: list[Column]) -> list[Column]:
    """Apply the `name.mask` columns in which Astropy may store a table's masks."""
    masks = {column.name.removesuffix(".mask"): column for column in columns if column.name.endswith(".mask")}

    def masked(column: Column) -> Column:
        def load() -> Array:
            flags = np.char.lower(np.asarray(masks[column.name].load()).astype(str))
            return np.ma.masked_where(np.isin(flags, ("true", "t", "1")), column.load())

        return replace(column, load=load, load_text=None) if column.name in masks else column

    return [masked(column) for column in columns]
