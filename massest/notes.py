"""What a stage assumed, or wants the user to know."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from massest.groups import Array


@dataclass(frozen=True)
class Note:
    """A sentence that travels with a result. One with a `flag`, its short stable code, is a warning.

    It applies to every group, or else to those listed in `groups`, which may each have their own text.
    """

    text: str | tuple[str, ...]
    flag: str = ""
    groups: tuple[int, ...] | None = None
    detail: bool = False  # whether the terminal shows it only with --verbose

    @property
    def texts(self) -> tuple[str, ...]:
        """One for each of its groups, or else one for all."""
        if not isinstance(self.text, str):
            return self.text
        return (self.text,) * (1 if self.groups is None else len(self.groups))

    def where(self, applies: Array) -> "Note":
        """The same note, for the marked groups alone."""
        if isinstance(self.text, str) and applies.all():
            return self
        return replace(self, groups=tuple(np.flatnonzero(applies).tolist()))


def note(text: str | Iterable[str]) -> Note:
    """A routine note: what was assumed or done."""
    return warning("", text)


def detail(text: str) -> Note:
    """A routine note that nearly every run has."""
    return Note(text, detail=True)


def warning(flag: str, text: str | Iterable[str]) -> Note:
    """A reason to doubt the result. docs/warnings.md lists the flags."""
    return Note(text if isinstance(text, str) else tuple(text), flag)


def counted(number: int, noun: str) -> str:
    """A count with its noun: '1 row', '1,200 rows'."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"
