"""Records -> files and streams. Text from a catalogue stays text in every format."""

import importlib
import os
from collections.abc import Callable
from typing import IO, TYPE_CHECKING

from massest.errors import OptionError

if TYPE_CHECKING:
    from massest.records import Records

Writer = Callable[["Records", IO[bytes]], None]

# For each format: its extensions, and its writer.
WRITERS = {
    "json": ((".json",), "text.write_json"),
    "jsonl": ((".jsonl", ".ndjson"), "text.write_jsonl"),
    "csv": ((".csv",), "text.write_csv"),
    "ecsv": ((".ecsv",), "tables.write_ecsv"),
    "fits": ((".fits", ".fit"), "fits.write"),
    "votable": ((".vot", ".xml", ".votable"), "tables.write_votable"),
    "latex": ((".tex",), "latex.write"),
}


def format_of(path: str, fallback: str | None = None) -> str:
    """The format that a file's extension names."""
    extension = os.path.splitext(path)[1].lower()
    found = next((name for name, (extensions, _) in WRITERS.items() if extension in extensions), None)
    if found or (fallback in WRITERS and extension not in (".gz", ".bz2", ".xz", ".zip")):
        return found or str(fallback)
    known = ", ".join(extensions[0] for extensions, _ in WRITERS.values())
    raise OptionError(f"The type of {path} is not clear from its extension. Use one of {known}.")


def writer(name: str) -> Writer:
    module, function = WRITERS[name][1].split(".")
    found: Writer = getattr(importlib.import_module(f"massest.output.{module}"), function)
    return found
