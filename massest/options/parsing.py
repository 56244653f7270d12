"""Small parsers that several groups of options share."""

import re
from collections.abc import Iterable

from massest.errors import OptionError, lookup
from massest.units import parse_quantity


def number(text: str, option: str, low: float = -1e30, high: float = 1e30) -> float:
    value = parse_quantity(text, option, "number").value
    if not low <= value <= high:
        raise OptionError(f"{option} must lie from {low:g} to {high:g}, not {text}.")
    return value


def integer(text: str, option: str, low: int, high: int) -> int:
    value = int(text) if re.fullmatch(r"[0-9]{1,30}", text) else parse_quantity(text, option, "number").value
    if value != int(value) or not low <= value <= high:
        raise OptionError(f"{option} takes a whole number from {low:,} to the limit of {high:,}, not {text}.")
    return int(value)


def choice(text: str, option: str, choices: Iterable[str]) -> str:
    return lookup({name: name for name in choices}, text.lower(), what=option)


def several(values: Iterable[str]) -> list[str]:
    """The values of an option that is repeated, or lists them with commas."""
    return list(dict.fromkeys(part.strip() for value in values for part in value.split(",") if part.strip()))


def vector(text: str, option: str, size: int, kind: str, unit: str) -> tuple[float, ...]:
    """Components separated by spaces or commas; `unit` is meant where none is written."""
    parts = text.replace(",", " ").split()
    if len(parts) == size + 1 and not re.match(r"[-+.\d]", parts[-1]):
        unit = parts.pop()
    if len(parts) != size:
        raise OptionError(f"{option} takes {size} numbers in {unit}, in one pair of quotes, not {text!r}.")
    return tuple(
        parse_quantity(p + unit * bool(re.fullmatch(r"[-+.\deE]+", p)), option, kind).value for p in parts
    )
