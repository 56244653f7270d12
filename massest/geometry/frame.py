"""The rows that are still in play, sorted by group, with an account of those that are not."""

from dataclasses import dataclass, replace

import numpy as np

from massest.groups import Array, Groups


@dataclass(frozen=True)
class Drop:
    reason: str
    count: int
    examples: tuple[int, ...]  # data rows, counted from 1


@dataclass(frozen=True, eq=False)
class Frame:
    values: dict[str, Array]
    groups: Groups
    row: Array | None = None  # in the catalogue; None while no row has moved
    drops: tuple[Drop, ...] = ()

    def __getitem__(self, name: str) -> Array:
        return self.values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def __len__(self) -> int:
        return int(self.groups.counts.sum())

    def variance(self, name: str) -> Array | float:
        """Of a value's measurement; 0 where it has none."""
        return np.nan_to_num(self[f"e_{name}"]) ** 2 if f"e_{name}" in self else 0.0

    def take(self, rows: Array, groups: Groups) -> "Frame":
        values = {name: column[rows] for name, column in self.values.items()}
        return replace(self, values=values, groups=groups, row=rows if self.row is None else self.row[rows])

    def keep(self, mask: Array, reason: str) -> "Frame":
        if mask.all():
            return self
        lost = np.flatnonzero(~mask)
        examples = np.sort(lost if self.row is None else self.row[lost])[:5] + 1
        drop = Drop(reason, len(lost), tuple(examples.tolist()))
        return replace(self.take(np.flatnonzero(mask), self.groups.keep(mask)), drops=(*self.drops, drop))

    def grouped(self, labels: Array) -> tuple["Frame", Array]:
        """Sort the rows by label, keeping their order within a group. Returns each group's label too."""
        names, bits = None, len(labels).bit_length()
        if labels.dtype.kind != "i" or int(labels.max()) - int(labels.min()) >= 2 ** (63 - bits):
            names, labels = np.unique(labels, return_inverse=True)
        # Sorting label and row as one integer is several times faster than a stable argsort.
        packed = np.sort((labels - labels.min()) << bits | np.arange(len(labels)))
        order, ordered = packed & (2**bits - 1), packed >> bits
        starts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
        found = labels[order[starts]]
        return self.take(
            order, Groups(np.diff(starts, append=len(labels)))
        ), found if names is None else names[found]
