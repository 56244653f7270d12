"""Records as an Astropy table, and the formats that Astropy writes."""

import io
import warnings
from typing import IO, Any

import numpy as np

from massest.output.text import inert
from massest.output.wording import one_line
from massest.records import Records, typed


def to_table(records: Records, clean: Any = str) -> Any:
    """A QTable, in which text that does not apply is empty."""
    from astropy.table import QTable

    columns = {}
    for name, values in records.public().items():
        values = typed(values)
        if values.dtype == object:
            cells = values.tolist()
            texts = {cell: "" if cell is None else clean(str(cell)) for cell in set(cells)}
            values = np.array([texts[cell] for cell in cells], str)
        columns[name] = values
    units = {name: unit for name in columns if (unit := records.unit(name))}
    return QTable(columns, units=units, meta=dict(records.meta))


def write_ecsv(records: Records, stream: IO[bytes]) -> None:
    from astropy.table import Table

    def clean(text: str) -> str:  # a row that starts with # would be read as a comment
        return (
            "./" + one_line(text)
            if text.startswith("#") and text in sources
            else inert(text)
            if text[:1] in "=+@"
            else one_line(text)
        )

    sources, buffer = set(records.columns.get("source", np.empty(0)).tolist()), io.StringIO()
    Table(to_table(records, clean)).write(buffer, format="ascii.ecsv")
    stream.write(buffer.getvalue().encode())


def write_votable(records: Records, stream: IO[bytes]) -> None:
    from astropy.io import votable
    from astropy.table import Table

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table = Table(to_table(records, one_line))
        document = votable.from_table(table)
        for key, value in records.meta.items():
            text = "; ".join(value) if isinstance(value, list) else value
            document.get_first_table().infos.append(votable.tree.Info(name=key, value=one_line(text)))
        buffer = io.BytesIO()
        document.to_xml(buffer, tabledata_format="binary2" if len(table) > 10_000 else "tabledata")
    stream.write(buffer.getvalue())
