"""What a result records of the files that it came from."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import replace

from massest.records import Records, constant

TABLES = "tables_sha256"


def checksum(path: str) -> str | None:
    """SHA-256 of a file as it is stored. None if it cannot be read, or is a pipe, which that would drain."""
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def tables_checksum(paths: Sequence[str]) -> str:
    """The checksums of the files that the options name, joined by commas."""
    return ",".join(checksum(path) or "-" for path in paths)


def with_tables(records: Records, checksums: str) -> Records:
    """The records, with the tables' checksums after the catalogue's."""
    columns = list(records.columns.items())
    place = list(records.columns).index("input_sha256") + 1
    columns.insert(place, (TABLES, constant(checksums, len(records))))
    return replace(records, columns=dict(columns))
