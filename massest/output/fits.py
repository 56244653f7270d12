"""A FITS binary table, written in blocks so that a survey's results are never all in memory as text."""

from typing import IO, Any

import numpy as np

from massest import threads
from massest.groups import Array
from massest.records import Records, typed

_KEYWORDS = {"massest_version": "VERSION", "results_format": "FORMAT"}
_NUMBERS = {"f": (">f8", "D"), "i": (">i8", "K"), "b": ("S1", "L")}


def _ascii(value: Any) -> str:
    """FITS text is printable ASCII; anything else is escaped as Python would."""
    text = "" if value is None else str(value)
    return text if text.isascii() and text.isprintable() else text.encode("unicode_escape").decode()


def _coded(values: Array) -> tuple[Array, Array | None]:
    """A column's values as FITS stores them; for text, its distinct cells and each row's index in them."""
    if values.dtype.kind == "b":
        return np.where(values, b"T", b"F"), None
    if values.dtype != object:
        return values, None
    cells = values[:1].tolist() if values.strides == (0,) else values.tolist()
    places = {cell: k for k, cell in enumerate(dict.fromkeys(cells))}
    index = np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))
    return np.array([_ascii(cell).encode() for cell in places]), np.broadcast_to(index, len(values))


def _header(records: Records, forms: dict[str, str], width: int) -> bytes:
    from astropy.io import fits

    cards = [
        ("XTENSION", "BINTABLE"),
        ("BITPIX", 8),
        ("NAXIS", 2),
        ("NAXIS1", width),
        ("NAXIS2", len(records)),
    ]
    header = fits.Header([*cards, ("PCOUNT", 0), ("GCOUNT", 1), ("TFIELDS", len(forms))])
    for n, (name, form) in enumerate(forms.items(), start=1):
        header[f"TTYPE{n}"], header[f"TFORM{n}"] = name, form
        if unit := records.unit(name):
            header[f"TUNIT{n}"] = unit
    header["CREATOR"], header["LONGSTRN"] = "massest", "OGIP 1.0"
    for key, value in records.meta.items():
        keyword = _KEYWORDS.get(key, key.upper())
        if isinstance(value, list):
            header.extend(("COMMENT", _ascii(line)) for line in value)
        elif value is not None and value == value:
            text = value if isinstance(value, int | float) else _ascii(value)
            header[keyword if len(keyword) <= 8 else f"HIERARCH {keyword}"] = text
    primary = fits.Header([("SIMPLE", True), ("BITPIX", 8), ("NAXIS", 0), ("EXTEND", True)])
    return bytes(primary.tostring() + header.tostring(), "ascii")


def write(records: Records, stream: IO[bytes]) -> None:
    columns = {name: typed(values) for name, values in records.public().items()}
    coded = {name: _coded(values) for name, values in columns.items()}
    layout = {
        name: _NUMBERS.get(columns[name].dtype.kind, (cells.dtype.str, f"{cells.itemsize}A"))
        for name, (cells, _) in coded.items()
    }
    row = np.dtype([(name, dtype) for name, (dtype, _) in layout.items()])
    stream.write(_header(records, {name: form for name, (_, form) in layout.items()}, row.itemsize))
    for rows in threads.blocks(len(records), 2**21 // row.itemsize + 1):
        block = np.empty(rows.stop - rows.start, row)
        for name, (cells, index) in coded.items():
            block[name] = cells[rows] if index is None else cells[index[rows]]
        stream.write(block.tobytes())
    stream.write(bytes(-len(records) * row.itemsize % 2880))
