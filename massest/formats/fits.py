"""FITS tables, read in place: a column that is not needed is never touched.

Nulls are found on the stored values, before TSCAL and TZERO turn them into plausible numbers.
"""

import io
import math
import re
import warnings
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from massest.errors import MassestError
from massest.formats.sheet import Column, Reading, Sheet, check_width, from_array, held
from massest.formats.source import Bytes
from massest.groups import Array

Header = Mapping[str, Any]
_BLOCK = 2880
_TYPES = {"L": "S1", "B": "u1", "I": ">i2", "J": ">i4", "K": ">i8", "E": ">f4", "D": ">f8"}
_OTHER_WIDTHS = {"A": 1, "X": 1 / 8, "C": 8, "M": 16, "P": 8, "Q": 16}
_CARD = re.compile(r"([A-Z0-9_-]{1,8}) *= *(?:'((?:[^']|'')*)'|([^/']*?)) *(?:/.*)?")
_TRUNCATED = "The FITS file is truncated: it ends before its table does. Fetch it again."


def _data_size(header: Header) -> int:
    axes = [int(header[f"NAXIS{k + 1}"]) for k in range(int(header["NAXIS"]))]
    cells = math.prod(axes) + int(header.get("PCOUNT", 0)) if axes else 0
    return abs(int(header["BITPIX"])) // 8 * int(header.get("GCOUNT", 1)) * cells


def _plain_headers(data: Bytes) -> list[tuple[Header, int]] | None:
    """Each header and where its data start, or None if any card is out of the ordinary.

    Importing astropy.io.fits takes longer than weighing ten million rows, so it is kept for those.
    """
    found: list[tuple[Header, int]] = []
    header: dict[str, str] = {}
    place = 0
    while place < len(data):
        card, place = data[place : place + 80].decode("latin-1"), place + 80
        if card.rstrip() == "END":
            place += -place % _BLOCK
            found.append((header, place))
            size, header = max(_data_size(header), 0), {}
            place += size + -size % _BLOCK
        elif (match := _CARD.fullmatch(card)) and match[1] != "GROUPS":
            header.setdefault(match[1], match[3] or (match[2] or "").replace("''", "'").rstrip())
        elif not card.startswith(("COMMENT", "HISTORY", "HIERARCH", " " * 8)):
            return None
    if header:
        raise MassestError(_TRUNCATED)
    return found


def _astropy_headers(data: Bytes) -> list[tuple[Header, int]]:
    from astropy.io import fits

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with fits.open(io.BytesIO(data), disable_image_compression=True) as hdus:
            return [(hdu.header.copy(), hdus.fileinfo(k)["datLoc"]) for k, hdu in enumerate(hdus)]


def _number(header: Header, key: str, default: float) -> float:
    return float(str(header.get(key, default)).replace("D", "E"))


def _decode(raw: Array, header: Header, n: int, text_table: bool) -> Array:
    scale, zero, null = (
        _number(header, f"TSCAL{n}", 1),
        _number(header, f"TZERO{n}", 0),
        header.get(f"TNULL{n}"),
    )
    form, missing = str(header[f"TFORM{n}"]).strip().upper(), np.zeros(1, bool)
    if text_table:
        raw = np.char.strip(raw)
        missing = (raw == str(null).strip().encode()) | (raw == b"")
        if form[0] != "A":
            cells = np.char.replace(np.where(missing, b"0", raw), b"D", b"E")
            raw = cells.astype(np.int64 if form[0] == "I" else float)
            if "." in form:  # a cell with no point has an implied one
                raw = np.where(np.char.find(cells, b".") < 0, raw / 10 ** int(form.split(".")[1]), raw)
    elif raw.dtype.kind != "S" and null is not None and re.fullmatch(r"[-+]?[\d.]+", str(null)):
        missing = raw == (float(null) if raw.dtype.kind == "f" else int(str(null).split(".")[0]))
    if raw.dtype.kind == "i" and (scale, zero) == (1, 2**63):
        raw = raw.astype(np.int64).view(np.uint64) + np.uint64(2**63)
    elif raw.dtype.kind != "S" and (scale, zero) != (1, 0):
        raw = raw.astype(float) * scale + zero
    return np.ma.array(raw, mask=missing) if missing.any() else raw


def _sheet(data: Bytes, header: Header, start: int, number: int) -> Sheet:
    width, rows, fields = (int(header[key]) for key in ("NAXIS1", "NAXIS2", "TFIELDS"))
    check_width(fields)
    if start + width * rows > len(data):
        raise MassestError(_TRUNCATED)
    text_table, offset, arrays = header["XTENSION"] == "TABLE", 0, defaultdict[int, list[Column]](list)

    def columns_at(n: int, offset: int, dtype: str, repeat: int) -> list[Column]:
        def load() -> Array:
            strides = (width, np.dtype(dtype).itemsize)
            raw = np.ndarray((rows, repeat), dtype, data, start + offset if rows else 0, strides)
            return _decode(raw, header, n, text_table)

        unit, ucd = (str(header.get(f"{key}{n}", "")) for key in ("TUNIT", "TUCD"))
        name = str(header.get(f"TTYPE{n}", f"col{n}"))
        if rows == 1 and repeat > 3:  # IDL writes a structure of arrays as one row
            arrays[repeat].append(Column(name, lambda: load()[0], unit, ucd))
        return from_array(name, load, (repeat,), unit=unit, ucd=ucd)

    columns: list[Column] = []
    for n in range(1, fields + 1):
        form = re.match(r"\s*(\d*)([A-Z])(\d*)", str(header[f"TFORM{n}"]).upper())
        if form is None:
            raise ValueError(f"TFORM{n} is {header[f'TFORM{n}']!r}")
        repeat, code = int(form[1] or 1), form[2]
        if text_table:
            columns += columns_at(n, int(header[f"TBCOL{n}"]) - 1, f"S{form[3]}", 1)
        elif code in _TYPES:
            columns += columns_at(n, offset, _TYPES[code], repeat)
            offset += repeat * np.dtype(_TYPES[code]).itemsize
        else:
            columns += columns_at(n, offset, f"S{repeat}", 1) if code == "A" and repeat else []
            offset += math.ceil(repeat * _OTHER_WIDTHS[code])
    if not text_table and offset != width:
        raise ValueError("its columns do not fill its rows")
    title = str(header.get("EXTNAME") or number)
    if arrays:
        length = max(arrays, key=lambda repeat: len(arrays[repeat]))
        return Sheet(arrays[length], held(length), title)
    return Sheet(columns, held(rows), title)


def read(data: Bytes, reading: Reading) -> list[Sheet]:
    headers = _plain_headers(data) or _astropy_headers(data)
    if any(str(header.get("ZTABLE")) in ("T", "True") for header, _ in headers):
        raise MassestError("This FITS table is tile-compressed. Unpack it with funpack first.")
    sheets = [
        _sheet(data, header, start, number)
        for number, (header, start) in enumerate(headers)
        if header.get("XTENSION") in ("BINTABLE", "TABLE", "A3DTABLE") and "ZIMAGE" not in header
    ]
    if not sheets and len(headers) == 1 and not _data_size(headers[0][0]):
        raise MassestError("This FITS file has a header but no table; it may be truncated. Fetch it again.")
    if not sheets:
        raise MassestError(
            "This FITS file holds an image and no table. massest needs a catalogue of tracers."
        )
    return sheets
