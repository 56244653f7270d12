"""File -> sheets. The format is told from the bytes, since extensions mislead."""

import importlib
import re
from collections.abc import Callable
from dataclasses import replace

from massest.errors import MassestError
from massest.formats.sheet import Reading, Sheet, check_width, with_masks
from massest.formats.source import Bytes, unpack

# For each format, in the order they are tried: a pattern for the start of a file, and the reader.
FORMATS = {
    "FITS": (rb"\ASIMPLE  =", "fits.read"),
    "Parquet": (rb"\APAR1", "extras.read_parquet"),
    "HDF5": (rb"(?s)\A(.{512})?\x89HDF\r\n", "extras.read_hdf5"),
    "xlsx": (rb"\APK\x03\x04", "extras.read_xlsx"),
    "VOTable": (rb"(?s)\A\s*<.*?(?<=[<:])VOTABLE\b", "votable.read"),
    "ECSV": (rb"\A\s*# %ECSV", "ecsv.read"),
    "MRT": (rb"(?im)^ {0,8}Byte-by-byte Description", "fixed.read_mrt"),
    "LaTeX": (rb"(?m)^[^#%\n]{0,200}\\(begin\{(tabular|longtable|deluxetable)|startdata)", "latex.read"),
    "IPAC": (rb"(?m)\A(\\.*\n|[ \r]*\n)*+(\|.*\n){1,4}+ [^|\n]*$", "fixed.read_ipac"),
    "text": (rb"", "text.read"),
}
_NOT_TABLES = {
    rb"(?i)\A\s*<(table|header)\b": "massest does not read HTML or TDAT tables. Save it as CSV or FITS.",
    rb"(?is)\A\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body)": (
        "This is an HTML web page, not a catalogue: the download probably failed. Fetch the file again."
    ),
    rb"\A\s*<\?xml": "This is XML but no VOTable. It may be a server's error message: look inside it.",
    rb"\Aversion https://git-lfs": "This is a Git LFS pointer, not the data. Run `git lfs pull`.",
    rb"\A\xd0\xcf\x11\xe0": "This is an old Excel (.xls) file. Save it as xlsx or CSV.",
    rb"\A(\x28\xb5\x2f\xfd|\x1f\x9d|7z\xbc\xaf)": "massest cannot undo this compression. Unpack it first.",
    rb"\A\s*(\[\s*)?\{\s*\"": "This is JSON, which massest does not read. Save the table as CSV or FITS.",
    rb"\A(%PDF|\x89PNG|\xff\xd8\xff)": "This is a document or an image, not a table.",
    rb"(?s)(?:\x00[^\x00]{0,200}+){4}": "This binary format is unknown. Save the table as FITS or CSV.",
}
_HEAD = 2**16


def _as_utf8(data: Bytes) -> Bytes:
    """Text in UTF-16 or UTF-32 as UTF-8, without a byte-order mark. Other data is left alone."""
    head = data[:64]
    if head[:3] == b"\xef\xbb\xbf":
        return data[3:]
    if head[:4] in (b"\xff\xfe\0\0", b"\0\0\xfe\xff"):
        encoding = "utf-32"
    elif head[:2] in (b"\xff\xfe", b"\xfe\xff"):
        encoding = "utf-16"
    elif len(head) > 7 and (all(head[::2]), all(head[1::2]), head.count(0) * 2) in (
        (True, False, len(head)),
        (False, True, len(head)),
    ):
        encoding = "utf-16-le" if head[0] else "utf-16-be"
    else:
        return data
    return re.sub(rb"(?i)encoding=.utf-16.", b"", data[:].decode(encoding, "replace").encode(), count=1)


def _detect(head: bytes) -> str:
    name = next(name for name, (pattern, _) in FORMATS.items() if re.search(pattern, head))
    if name == "text":
        for pattern, message in _NOT_TABLES.items():
            if re.search(pattern, head[:4096]):
                raise MassestError(message)
    return name


def read(stored: Bytes, reading: Reading) -> tuple[str, list[Sheet]]:
    """The name of the format, and every table in the file."""
    data = _as_utf8(unpack(stored))
    if not data[:_HEAD].strip() and len(data) <= _HEAD:
        raise MassestError(
            "The file is empty. Check that the download or the program that wrote it finished."
        )
    name = _detect(data[:_HEAD])
    module, function = FORMATS[name][1].split(".")
    reader: Callable[[Bytes, Reading], list[Sheet]]
    reader = getattr(importlib.import_module(f"massest.formats.{module}"), function)
    try:
        sheets = reader(data, reading)
    except (MassestError, MemoryError):
        raise
    except Exception as error:  # the libraries behind the readers raise anything at a damaged file
        raise MassestError(
            f"This {name} file is damaged or truncated ({str(error)[:150]}). Fetch it again."
        ) from None
    if not sheets:
        raise MassestError(f"This {name} file holds no table.")
    for sheet in sheets:
        check_width(len(sheet.columns))
    return name, [replace(sheet, columns=with_masks(sheet.columns)) for sheet in sheets]
