"""VOTables, through Astropy, after a first pass that refuses remote streams and failed queries."""

import io
import warnings
from xml.parsers import expat

import numpy as np

from massest.errors import MassestError
from massest.formats.sheet import Column, Reading, Sheet, check_width, cut_by_server, from_array, held
from massest.formats.source import Bytes

_MOST_CELL_ITEMS = 10**6


class _Survey:
    """What Astropy would fetch, hide or rewrite: streams, the query's status and the units as written."""

    def __init__(self, data: bytes) -> None:
        self.units: dict[tuple[int, str], str] = {}
        self.rows: list[int] = []
        self.promised: list[int] = []
        self.status, self.message, self._in_status, self._fields = "", "", False, 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = self._entity
        parser.Parse(data, True)

    def _entity(self, *_: object) -> None:
        raise MassestError("This VOTable declares XML entities, which massest refuses. Save it without them.")

    def _text(self, text: str) -> None:
        if self._in_status and len(self.message) < 300:
            self.message += text

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, self._in_status = tag.rpartition(":")[2], False
        if tag == "TD":
            return
        if tag in ("FITS", "PARQUET") or (
            tag == "STREAM" and any(key.endswith("href") for key in attributes)
        ):
            raise MassestError(
                "This VOTable points to a remote or external stream, and massest opens none. "
                "Download the data itself, or save the VOTable with its rows inside."
            )
        if tag == "TABLE":
            self._fields = 0
            self.rows.append(0)
            self.promised.append(int(attributes.get("nrows", 0)))
        elif tag == "FIELD":
            self._fields += 1
            check_width(self._fields)
            sizes = [
                int(size) for size in attributes.get("arraysize", "1").replace("*", "").split("x") if size
            ]
            if np.prod(sizes, dtype=float) > _MOST_CELL_ITEMS:
                raise ValueError("a cell is declared to hold over a million items")
            self.units[len(self.rows), attributes.get("name", "")] = attributes.get("unit", "")
        elif tag == "INFO" and attributes.get("name", "").upper() in ("QUERY_STATUS", "ERROR"):
            failed = attributes["name"].upper() == "ERROR"
            status = "ERROR" if failed else attributes.get("value", "").upper()
            if status != "OK":
                self.status, self.message, self._in_status = (
                    status,
                    attributes.get("value", "") * failed,
                    True,
                )


def read(data: Bytes, reading: Reading) -> list[Sheet]:
    from astropy.io import votable

    text = data[:].lstrip()
    survey = _Survey(text)
    if survey.status == "ERROR":
        said = " ".join(survey.message.split())
        raise MassestError(f"The archive's query failed, and this file is its error: {said!r}. Run it again.")
    if max(survey.promised, default=0) > len(text):
        raise ValueError("it promises more rows than it can hold")
    notes = [cut_by_server(reading)] if survey.status == "OVERFLOW" else []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tables = list(votable.parse(io.BytesIO(text), verify="ignore", invalid="mask").iter_tables())
    sheets = []
    for number, table in enumerate(tables, start=1):
        columns: list[Column] = []
        for field, key in zip(table.fields, table.array.dtype.names or (), strict=False):
            values, name = table.array[key], field.name or field.ID
            unit = survey.units.get((number, name), str(field.unit or ""))
            columns += from_array(name, held(values), values.shape[1:], unit=unit, ucd=field.ucd or "")
        sheets.append(Sheet(columns, held(len(table.array)), table.name or str(number), list(notes)))
    return sheets
