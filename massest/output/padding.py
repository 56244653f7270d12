"""Where every cell of a text column is as wide as its longest, one huge cell can fill a disk."""

from collections import Counter

from massest.errors import MassestError
from massest.groups import Array

# Results with ordinary notes and warnings grow two or three times by padding.
_MOST_GROWTH = 10
_HARMLESS_BYTES = 10**8


def _lengths(values: Array) -> tuple[int, int]:
    """The length of a column's longest cell, and of all of them together."""
    if values.dtype != object:
        return values.itemsize, values.itemsize * len(values)
    if values.strides == (0,) and len(values):
        return len(str(values[0])), len(str(values[0])) * len(values)
    lengths = [(len(str(cell)), rows) for cell, rows in Counter(values.tolist()).items()]
    return max(lengths, default=(0, 0))[0], sum(length * rows for length, rows in lengths)


def padded_column(columns: dict[str, Array]) -> str | None:
    """The column that would make the table large, and nearly all padding, if there is one."""
    lengths = {name: _lengths(values) for name, values in columns.items()}
    widest = max(lengths, key=lambda name: lengths[name][0])
    padded = lengths[widest][0] * len(columns[widest])
    content = sum(total for _, total in lengths.values())
    return widest if padded > max(_HARMLESS_BYTES, _MOST_GROWTH * content) else None


def check_padding(columns: dict[str, Array], format_name: str) -> None:
    if name := padded_column(columns):
        longest, _ = _lengths(columns[name])
        raise MassestError(
            f"A cell of the column {name[:40]!r} has {longest:,} characters, and {format_name} would pad all "
            f"{len(columns[name]):,} rows to that. Shorten it, or write CSV, JSON or a VOTable."
        )
