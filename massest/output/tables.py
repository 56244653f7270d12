"""Records as an Astropy table, and the formats that Astropy writes."""

import io
import warnings
from collections.abc import Callable
from typing import IO

import numpy as np
from astropy.table import QTable, Table

from massest.output.text import inert
from massest.output.wording import listed, one_line
from massest.records import Records, typed

_MOST_XML_ROWS = 10_000  # a longer VOTable is binary: as XML it would be slow, and nobody would read it


def to_table(records: Records, clean: Callable[[str], str] = str) -> QTable:
    """A QTable, in which text has been through `clean`, and is empty where it does not apply."""
    columns = {}
    for name, values in records.public().items():
        values = typed(values)
        if values.dtype == object:
            texts = {cell: "" if cell is None else clean(str(cell)) for cell in set(values)}
            values = np.array([texts[cell] for cell in values], str)
        columns[name] = values
    units = {name: records.unit(name) for name in columns if records.unit(name)}
    return QTable(columns, units=units, meta=dict(records.meta))


def write_ecsv(records: Records, stream: IO[bytes]) -> None:
    sources = set(records.columns.get("source", ()))

    def clean(text: str) -> str:
        if text.startswith("#") and text in sources:  # its row would be read as a comment
            return "./" + one_line(text)
        return inert(text) if text.startswith(("=", "+", "@")) else one_line(text)

    buffer = io.StringIO()
    Table(to_table(records, clean)).write(buffer, format="ascii.ecsv")
    stream.write(buffer.getvalue().encode())


def write_votable(records: Records, stream: IO[bytes]) -> None:
    from astropy.io import votable

    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        document = votable.from_table(Table(to_table(records, one_line)))
        for key, value in records.meta.items():
            document.get_first_table().infos.append(votable.tree.Info(name=key, value=listed(value)))
        document.to_xml(buffer, tabledata_format="binary2" if len(records) > _MOST_XML_ROWS else "tabledata")
    stream.write(buffer.getvalue())
