"""What the comments above a text table declare about its columns."""

import re
from dataclasses import replace

from massest.formats.sheet import Column, Sheet, cds_unit

# VizieR's tab-separated values describe each column so: its name, format, description and UCD.
_VIZIER_COLUMN = re.compile(r"#Column\t([^\t]*)\t[^\t]*\t([^\t]*)\t?(?:\[ucd=([^\]]*)\])?")
_OLD_FRAME = re.compile(r"\bB1950\b|\bFK4\b|(?i:equinox)\W{1,3}1950\b")


def described(sheet: Sheet, lines: list[str]) -> Sheet:
    entries = {match[1]: match for line in lines if (match := _VIZIER_COLUMN.match(line))}
    prose = "" if entries else " ".join(lines)
    frame = "FK4 B1950" if _OLD_FRAME.search(prose) and not re.search("2000|ICRS|FK5", prose) else ""

    def describe(column: Column) -> Column:
        if entry := entries.get(column.name):
            return replace(column, unit=cds_unit(column.unit), description=entry[2], ucd=entry[3] or "")
        return replace(column, frame=frame)

    return replace(sheet, columns=[describe(column) for column in sheet.columns])
