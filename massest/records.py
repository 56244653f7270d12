"""A flat table on its way out: what every writer, report and figure reads."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from massest.groups import Array

_SUFFIX_UNITS = {"_kpc": "kpc", "_msun": "solMass", "_kms": "km/s"}


@dataclass(frozen=True, eq=False)
class Records:
    """Numbers are NaN, and text is None, where they do not apply. A name that starts with _ is private."""

    columns: dict[str, Array]
    meta: dict[str, Any] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)  # of columns whose names do not end in theirs

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def public(self) -> dict[str, Array]:
        return {name: values for name, values in self.columns.items() if not name.startswith("_")}

    def unit(self, name: str) -> str | None:
        return self.units.get(name) or _SUFFIX_UNITS.get(name[name.rfind("_") :])

    def row(self, index: int) -> dict[str, Any]:
        return {name: values[index : index + 1].tolist()[0] for name, values in self.columns.items()}


def constant(value: Any, rows: int) -> Array:
    """A column of one value, which takes no memory."""
    cell = np.array(value, object if value is None or isinstance(value, str) else None)
    return np.broadcast_to(cell, rows)


def join(parts: Sequence[dict[str, Array]]) -> dict[str, Array]:
    """Stack blocks of rows that have the same columns."""
    return (
        parts[0]
        if len(parts) == 1
        else {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    )


def typed(values: Array) -> Array:
    """A column of Python objects as numbers if it holds only numbers, and otherwise as it is."""
    if values.dtype != object or not len(values) or isinstance(values[0], str):
        return values
    cells = values.tolist()
    kinds = set(map(type, cells))
    if kinds == {int}:
        return np.array(cells, np.int64)
    if float in kinds and kinds <= {float, type(None)}:
        return np.array(cells, float)
    return values
