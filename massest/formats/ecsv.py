"""ECSV. The cells go through the text reader: Astropy refuses the null words of archives, and is slower."""

import re
from dataclasses import replace
from typing import Any

from massest.formats.sheet import Column, Reading, Sheet
from massest.formats.source import Bytes
from massest.formats.text.body import Body, decode


def parse_header(text: str) -> dict[str, Any]:
    """Astropy's YAML header as plain text and lists: no tag in it is acted on."""
    import yaml  # comes with Astropy

    return yaml.load(text, yaml.BaseLoader) or {}


def described(sheet: Sheet, header: dict[str, Any]) -> Sheet:
    """The sheet with the units and UCDs of such a header, which Astropy puts in Parquet and HDF5 too."""
    entries = {entry["name"]: entry for entry in header.get("datatype", [])}

    def describe(column: Column) -> Column:
        entry = entries.get(column.name) or entries.get(re.sub("_[xyz]$", "", column.name), {})
        meta = entry.get("meta") or {}
        if isinstance(meta, list):  # an ordered mapping
            meta = {key: value for pair in meta for key, value in pair.items()}
        return replace(column, unit=str(entry.get("unit", column.unit)), ucd=str(meta.get("ucd", "")))

    return replace(sheet, columns=[describe(column) for column in sheet.columns])


def read(data: Bytes, reading: Reading) -> list[Sheet]:
    top = re.match(rb"((?:[ \t\r]*\n|#.*\n)++).*\n?", data)
    if top is None:
        raise ValueError("it has no rows")
    lines = [line[2:] for line in decode(top[1]).splitlines() if line.startswith("# ")]
    header = parse_header("\n".join(lines[1:]))
    names = [column["name"] for column in header["datatype"]]
    body = Body(data, top.end(), len(data), header.get("delimiter", " ").strip(" "), len(names))
    return [described(body.sheet(names, [], Reading(decimal=".")), header)]
