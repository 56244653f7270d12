"""A FITS binary table, written in blocks so that a survey's results are never all in memory as text."""

from collections.abc import Sequence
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


def _card(keyword: str, value: Any) -> str:
    """One header card, or several for long text. astropy.io.fits takes a second to import for this."""
    start = f"{keyword:8}= " if len(keyword) <= 8 else f"HIERARCH {keyword} = "
    if isinstance(value, int | float):
        return f"{start}{'T' if value is True else str(value).upper():>20}".ljust(80)
    parts, room = [""], 77 - len(start)
    for letter in _ascii(value):
        if len(parts[-1]) >= room - 1:
            parts, room = [*parts, ""], 67
        parts[-1] += letter * (1 + (letter == "'"))
    texts = [f"'{part}&'" for part in parts[:-1]] + [f"'{parts[-1]:8}'"]
    return "".join((("CONTINUE  " if k else start) + text).ljust(80) for k, text in enumerate(texts))


def _block(cards: list[tuple[str, Any]], comments: Sequence[str] = ()) -> bytes:
    text = "".join(_card(*card) for card in cards)
    text += "".join(f"COMMENT {_ascii(line):72.72}" for line in comments) + "END"
    return (text + " " * (-len(text) % 2880)).encode()


def _header(records: Records, forms: dict[str, str], width: int) -> bytes:
    cards = [("XTENSION", "BINTABLE"), ("BITPIX", 8), ("NAXIS", 2), ("NAXIS1", width)]
    cards += [("NAXIS2", len(records)), ("PCOUNT", 0), ("GCOUNT", 1), ("TFIELDS", len(forms))]
    for n, (name, form) in enumerate(forms.items(), start=1):
        unit = records.unit(name)
        cards += [(f"TTYPE{n}", name), (f"TFORM{n}", form), *[(f"TUNIT{n}", unit)] * bool(unit)]
    cards += [("CREATOR", "massest"), ("LONGSTRN", "OGIP 1.0")]
    comments = []
    for key, value in records.meta.items():
        if isinstance(value, list):
            comments += value
        elif value is not None:
            cards.append((_KEYWORDS.get(key, key.upper()), value))
    return _block([("SIMPLE", True), ("BITPIX", 8), ("NAXIS", 0), ("EXTEND", True)]) + _block(cards, comments)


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
        stream.write(block.view(np.uint8).data)
    stream.write(bytes(-len(records) * row.itemsize % 2880))
