"""What a stage assumed, or wants the user to know."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """One sentence that travels with a result. A warning may change what the result is worth."""

    text: str
    warning: bool = False


def counted(number: int, noun: str) -> str:
    """A count with its noun: '1 row', '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
