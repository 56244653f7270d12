"""A FITS binary table, written in blocks so that a survey's results are never all in memory as text."""

from typing import IO, Any

import numpy as np
from astropy.io import fits

from massest import threads
from massest.groups import Array
from massest.records import Records, typed

_KEYWORDS = {"massest_version": "VERSION", "results_format": "FORMAT"}
_NUMBERS = {"f": (">f8", "D"), "i": (">i8", "K"), "b": ("S1", "L")}  # NumPy's kind: stored type, TFORM
_RECORD_BYTES = 2880  # a FITS file is a whole number of these
_BLOCK_BYTES = 2**21  # rows are written this much at a time, which fits a processor's cache


def _ascii(value: Any) -> str:
    """FITS text is printable ASCII; anything else is escaped as Python would."""
    text = "" if value is None else str(value)
    return text if text.isascii() and text.isprintable() else text.encode("unicode_escape").decode()


def _stored(values: Array) -> tuple[Array, Array | None]:
    """A column's values as FITS stores them; for text, its distinct cells and each row's index in them."""
    if values.dtype.kind == "b":
        return np.where(values, b"T", b"F"), None
    if values.dtype != object:
        return values, None
    is_constant = values.strides == (0,)
    cells = values[:1].tolist() if is_constant else values.tolist()
    places = {cell: k for k, cell in enumerate(dict.fromkeys(cells))}
    index = np.array([places[cell] for cell in cells], np.intp)
    return np.array([_ascii(cell).encode() for cell in places]), np.broadcast_to(index, len(values))


def _headers(records: Records, forms: dict[str, str], row_bytes: int) -> bytes:
    """The primary header and the table's. Metadata become keywords, and lists of them comments."""
    primary = fits.Header({"SIMPLE": True, "BITPIX": 8, "NAXIS": 0, "EXTEND": True})
    header = fits.Header({"XTENSION": "BINTABLE", "BITPIX": 8, "NAXIS": 2})
    header.update(NAXIS1=row_bytes, NAXIS2=len(records), PCOUNT=0, GCOUNT=1, TFIELDS=len(forms))
    for number, (name, form) in enumerate(forms.items(), start=1):
        header.update({f"TTYPE{number}": _ascii(name), f"TFORM{number}": form})
        if unit := records.unit(name):
            header[f"TUNIT{number}"] = unit
    header.update(CREATOR="massest", LONGSTRN="OGIP 1.0")
    for key, value in records.meta.items():
        if isinstance(value, list):
            header.extend(("COMMENT", _ascii(line)) for line in value)
        elif value is not None:
            keyword = _KEYWORDS.get(key, key.upper())
            keyword = keyword if len(keyword) <= fits.card.KEYWORD_LENGTH else f"HIERARCH {keyword}"
            header[keyword] = value if isinstance(value, int | float) else _ascii(value)
    return (primary.tostring() + header.tostring()).encode()


def write(records: Records, stream: IO[bytes]) -> None:
    columns = {name: typed(values) for name, values in records.public().items()}
    stored = {name: _stored(values) for name, values in columns.items()}
    dtypes = {}
    forms = {}
    for name, (cells, _) in stored.items():
        as_text = (cells.dtype.str, f"{cells.itemsize}A")
        dtypes[name], forms[name] = _NUMBERS.get(columns[name].dtype.kind, as_text)
    row = np.dtype(list(dtypes.items()))
    stream.write(_headers(records, forms, row.itemsize))
    for rows in threads.blocks(len(records), _BLOCK_BYTES // row.itemsize + 1):
        block = np.empty(rows.stop - rows.start, row)
        for name, (cells, index) in stored.items():
            block[name] = cells[rows] if index is None else cells[index[rows]]
        stream.write(block.view(np.uint8).data)
    stream.write(bytes(-len(records) * row.itemsize % _RECORD_BYTES))
