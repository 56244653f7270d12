"""VOTables, through Astropy, after a first pass that refuses remote streams and failed queries."""

import io
import math
import re
from xml.parsers import expat

from astropy.io import votable

from massest.errors import MassestError
from massest.formats.sheet import Column, Reading, Sheet, check_width, cut_by_server, from_array, held
from massest.formats.source import Bytes

_MOST_CELL_ITEMS = 10**6  # Astropy allocates what a field declares; no catalogue has larger cells
_LONGEST_MESSAGE = 300  # characters of an archive's error that are shown


class _FirstPass:
    """What Astropy would fetch, hide or rewrite: streams, the query's status and the units as written."""

    def __init__(self, data: bytes) -> None:
        self.units: list[list[str]] = []  # for each table, of each field
        self.status = ""
        self.message = ""
        self._size = len(data)
        self._in_status = False
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = self._entity
        parser.Parse(data, True)

    def _entity(self, *_: object) -> None:
        raise MassestError("This VOTable declares XML entities, which massest refuses. Save it without them.")

    def _text(self, text: str) -> None:
        if self._in_status and len(self.message) < _LONGEST_MESSAGE:
            self.message += text

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._in_status = False
        if tag in ("FITS", "PARQUET") or (tag == "STREAM" and any("href" in key for key in attributes)):
            raise MassestError(
                "This VOTable points to a remote or external stream, and massest opens none. "
                "Download the data itself, or save the VOTable with its rows inside."
            )
        if tag == "TABLE":
            self.units.append([])
            if int(attributes.get("nrows", 0)) > self._size:
                raise ValueError("it promises more rows than it can hold")
        elif tag == "FIELD":
            self.units[-1].append(attributes.get("unit", ""))
            check_width(len(self.units[-1]))
            if math.prod(map(int, re.findall(r"\d+", attributes.get("arraysize", "")))) > _MOST_CELL_ITEMS:
                raise ValueError("a cell is declared to hold over a million items")
        elif tag == "INFO":
            self._info(attributes.get("name", "").upper(), attributes.get("value", ""))

    def _info(self, name: str, value: str) -> None:
        if name == "ERROR" or (name == "QUERY_STATUS" and value.upper() != "OK"):
            self.status = "ERROR" if name == "ERROR" else value.upper()
            self.message = value if name == "ERROR" else ""
            self._in_status = True


def read(data: Bytes, reading: Reading) -> list[Sheet]:
    text = data[:].lstrip()
    seen = _FirstPass(text)
    if seen.status == "ERROR":
        said = " ".join(seen.message.split())
        raise MassestError(f"The archive's query failed, and this file is its error: {said!r}. Run it again.")
    notes = [cut_by_server(reading)] if seen.status == "OVERFLOW" else []
    tables = votable.parse(io.BytesIO(text), verify="ignore", invalid="mask").iter_tables()
    sheets = []
    for number, (table, units) in enumerate(zip(tables, seen.units, strict=False), start=1):
        columns: list[Column] = []
        units = units or [str(field.unit or "") for field in table.fields]  # it refers to another's fields
        for field, unit, key in zip(table.fields, units, table.array.dtype.names or (), strict=False):
            column = Column(field.name or field.ID, held(table.array[key]), unit, field.ucd or "")
            columns += from_array(column, table.array[key].shape[1:])
        sheets.append(Sheet(columns, held(len(table.array)), table.name or str(number), list(notes)))
    return sheets
