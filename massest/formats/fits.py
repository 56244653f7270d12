"""FITS tables. Astropy reads the headers; a column is a view of the file, converted only if it is needed.

Nulls are found on the stored values, before TSCAL and TZERO turn them into plausible numbers.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np
from astropy.io import fits

from massest.errors import MassestError
from massest.formats.sheet import Column, Reading, Sheet, check_width, from_array, held
from massest.formats.source import Bytes, as_file
from massest.groups import Array

_TRUNCATED = "The FITS file is truncated: it ends before its table does. Fetch it again."
_UNSIGNED_ZERO = 2**63  # the TZERO of an unsigned 64-bit integer


def _headers(data: Bytes) -> Iterator[tuple[fits.Header, int]]:
    """Each header, and where its data start."""
    file = as_file(data)
    place = 0
    while data[place : place + 8] in (b"SIMPLE  ", b"XTENSION"):
        file.seek(place)
        try:
            header = fits.Header.fromfile(file)
        except (OSError, ValueError):
            raise MassestError(_TRUNCATED) from None
        for card in header.cards:
            card.verify("silentfix+ignore")
        yield header, file.tell()
        place = file.tell() + max(header.data_size_padded, 0)


def _text_numbers(cells: Array, form: str) -> Array:
    """The numbers of an ASCII table, in a format such as I6 or F8.3."""
    numbers = np.char.replace(cells, b"D", b"E").astype(np.int64 if form[0] == "I" else float)
    if "." not in form:
        return numbers
    return np.where(np.char.find(cells, b".") < 0, numbers / 10 ** int(form.split(".")[1]), numbers)


def _decode(stored: Array, header: fits.Header, n: int) -> Array:
    """The values of column n, with its TNULL, TSCAL and TZERO applied."""
    form = header[f"TFORM{n}"].strip().upper()
    null = str(header.get(f"TNULL{n}", "")).strip()
    scale = float(header.get(f"TSCAL{n}", 1))
    zero = float(header.get(f"TZERO{n}", 0))
    missing = np.zeros(1, bool)
    if header["XTENSION"] == "TABLE":
        stored = np.char.strip(stored)
        missing = (stored == null.encode()) | (stored == b"")
        stored = stored if form[0] == "A" else _text_numbers(np.where(missing, b"0", stored), form)
    elif stored.dtype.kind != "S" and re.fullmatch(r"[-+]?[\d.]+", null):
        missing = stored == (float(null) if stored.dtype.kind == "f" else int(null.split(".")[0]))
    if stored.dtype.kind == "i" and (scale, zero) == (1, _UNSIGNED_ZERO):
        stored = stored.astype(np.int64).view(np.uint64) + np.uint64(_UNSIGNED_ZERO)
    elif stored.dtype.kind != "S" and (scale, zero) != (1, 0):
        stored = stored.astype(float) * scale + zero
    return np.ma.array(stored, mask=missing) if missing.any() else stored


def _fields(header: fits.Header) -> Iterator[tuple[int, int, np.dtype]]:
    """For each column of plain numbers or text: its number, its offset in the row and its stored type."""
    offset = 0
    for n in range(1, header["TFIELDS"] + 1):
        form = header[f"TFORM{n}"].strip().upper()
        if header["XTENSION"] == "TABLE":
            yield n, header[f"TBCOL{n}"] - 1, np.dtype(f"S{form[1:].partition('.')[0]}")
            continue
        column = fits.Column(format=form, ascii=False)
        code = column.format.format
        dtype = np.dtype(("S1", column.dtype.shape)) if code == "L" else column.dtype.newbyteorder(">")
        if code in "LBIJKEDA" and column.format.repeat:
            yield n, offset, dtype
        offset += dtype.itemsize if column.format.repeat else 0
    if header["XTENSION"] != "TABLE" and offset != header["NAXIS1"]:
        raise ValueError("its columns do not fill its rows")


def _sheet(data: Bytes, header: fits.Header, start: int, title: str) -> Sheet:
    width = header["NAXIS1"]
    rows = header["NAXIS2"]
    check_width(header["TFIELDS"])
    if start + width * rows > len(data):
        raise MassestError(_TRUNCATED)
    columns: list[Column] = []
    arrays = defaultdict(list)  # by length: IDL writes a structure of arrays as one row
    for n, offset, dtype in _fields(header):
        stored = np.ndarray(rows, dtype, data, start + offset if rows else 0, (width,))
        name = str(header.get(f"TTYPE{n}", f"col{n}"))
        unit = str(header.get(f"TUNIT{n}") or "")
        ucd = str(header.get(f"TUCD{n}") or "")
        columns += from_array(Column(name, partial(_decode, stored, header, n), unit, ucd), dtype.shape)
        if rows == 1 and stored.size > 3:
            arrays[stored.size].append(Column(name, partial(_decode, stored[0], header, n), unit, ucd))
    if arrays:
        rows, columns = max(arrays.items(), key=lambda entry: len(entry[1]))
    return Sheet(columns, held(rows), title)


def read(data: Bytes, reading: Reading) -> list[Sheet]:
    headers = list(_headers(data))
    if any(header.get("ZTABLE") for header, _ in headers):
        raise MassestError("This FITS table is tile-compressed. Unpack it with funpack first.")
    sheets = [
        _sheet(data, header, start, str(header.get("EXTNAME") or number))
        for number, (header, start) in enumerate(headers)
        if header.get("XTENSION") in ("BINTABLE", "TABLE", "A3DTABLE") and "ZIMAGE" not in header
    ]
    if sheets:
        return sheets
    if len(headers) == 1 and not headers[0][0].data_size:
        raise MassestError("This FITS file has a header but no table; it may be truncated. Fetch it again.")
    raise MassestError("This FITS file holds an image and no table. massest needs a catalogue of tracers.")
