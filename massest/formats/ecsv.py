"""ECSV. The cells go through the text reader, since archives write null words that Astropy refuses."""

import re
from typing import Any

from massest.formats.body import Body, decode
from massest.formats.sheet import Reading, Sheet
from massest.formats.source import Bytes


def described_columns(text: str) -> dict[str, Any]:
    """Astropy's YAML header as plain text and lists: no tag in it is acted on."""
    import yaml  # comes with Astropy

    header: dict[str, Any] = yaml.load(text, yaml.BaseLoader)
    return header


def unit_and_ucd(column: dict[str, Any]) -> dict[str, str]:
    meta = column.get("meta") or {}
    pairs = meta if isinstance(meta, list) else [meta]
    ucd = next((pair["ucd"] for pair in pairs if isinstance(pair, dict) and "ucd" in pair), "")
    unit = column.get("unit", "")
    return {"unit": unit if isinstance(unit, str) else "", "ucd": ucd if isinstance(ucd, str) else ""}


def read(data: Bytes, reading: Reading) -> list[Sheet]:
    top = re.match(rb"((?:[ \t\r]*\n|#.*\n)++).*\n?", data)
    if top is None:
        raise ValueError("it has no rows")
    lines = [line[2:] for line in decode(top[1]).splitlines() if line.startswith("# ")]
    header = described_columns("\n".join(lines[1:]))
    details = [unit_and_ucd(column) for column in header["datatype"]]
    names = [column["name"] for column in header["datatype"]]
    body = Body(data, top.end(), len(data), header.get("delimiter", " ").strip(" "), len(names))
    return [
        body.sheet(names, [d["unit"] for d in details], Reading(decimal="."), [d["ucd"] for d in details])
    ]
