"""Small parsers that several groups of options share. Each takes text, or a value from Python."""

import math
import re
from collections.abc import Iterable

from massest.errors import OptionError, lookup
from massest.options.given import Value, spelled
from massest.units import Quantity, parse_quantity

_ASTRONOMICAL = (1e-30, 1e30)  # in standard units; past these, squares and cubes overflow


def quantity(value: Value, option: str, *kinds: str, uncertain: bool = False) -> Quantity:
    typed = Quantity(value, "number") if isinstance(value, float) else value
    if isinstance(typed, Quantity) and typed.kind in kinds and math.isfinite(typed.value):
        return typed
    return parse_quantity(spelled(value), option, *kinds, uncertain=uncertain)


def positive(value: Value, option: str, *kinds: str, uncertain: bool = False) -> Quantity:
    found = quantity(value, option, *kinds, uncertain=uncertain)
    if not _ASTRONOMICAL[0] < found.value < _ASTRONOMICAL[1]:
        raise OptionError(f"{option} must be above zero and of an astronomical size, not {spelled(value)}.")
    return found


def number(value: Value, option: str, low: float = -1e30, high: float = 1e30) -> float:
    found = quantity(value, option, "number").value
    if not low <= found <= high:
        raise OptionError(f"{option} must lie from {low:g} to {high:g}, not {spelled(value)}.")
    return found


def integer(value: Value, option: str, low: int, high: int) -> int:
    text = spelled(value)
    found = int(text) if re.fullmatch(r"[0-9]{1,30}", text) else quantity(value, option, "number").value
    if found != int(found) or not low <= found <= high:
        raise OptionError(f"{option} takes a whole number from {low:,} to the limit of {high:,}, not {text}.")
    return int(found)


def choice(value: Value, option: str, choices: Iterable[str]) -> str:
    return lookup({name: name for name in choices}, spelled(value).lower(), what=option)


def several(values: Iterable[Value]) -> list[Value]:
    """The distinct values of an option that is repeated, or lists them with commas."""
    found: dict[object, Value] = {}
    for value in values:
        if isinstance(value, str):
            found |= {part.strip(): part.strip() for part in value.split(",") if part.strip()}
        else:
            found[value if isinstance(value, int | float | Quantity) else id(value)] = value
    return list(found.values())


def vector(value: Value, option: str, size: int, kind: str, unit: str) -> tuple[float, ...]:
    """Components separated by spaces or commas; `unit` is meant where none is written."""
    parts = list(value) if isinstance(value, tuple) else spelled(value).replace(",", " ").split()
    if len(parts) == size + 1 and not re.match(r"[-+.\d]", spelled(parts[-1])):
        unit = parts.pop()
    if len(parts) != size:
        raise OptionError(f"{option} takes {size} numbers in {unit}, in one pair of quotes, not {value!r}.")
    with_units = (f"{part}{unit}" if re.fullmatch(r"[-+.\deE]+", spelled(part)) else part for part in parts)
    return tuple(quantity(part, option, kind).value for part in with_units)
