"""Order statistics of every group at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from massest.groups import Array, Groups

_SPACING = 4  # between groups on a common axis, along which each group spans 0 to 1


@dataclass(frozen=True, eq=False)
class Ordering:
    """Each group's finite values, in rising order."""

    groups: Groups
    unsorted: Array

    @cached_property
    def _extent(self) -> tuple[Array, Array]:
        low = self.groups.min(self.unsorted)
        span = self.groups.max(self.unsorted) - low
        return low, np.where(span > 0, span, 1.0)

    def _on_common_axis(self, group: Array, value: Array) -> Array:
        low, span = self._extent
        return _SPACING * group + np.clip((value - low[group]) / span[group], -1, 2)

    @cached_property
    def rows(self) -> Array:
        """The rows that put the values in order."""
        return np.argsort(self._on_common_axis(self.groups.index, self.unsorted), kind="stable")

    @cached_property
    def values(self) -> Array:
        return self.unsorted[self.rows]

    @cached_property
    def rank(self) -> Array:
        """The place in its group of each unsorted value, counted from 0."""
        rank = np.empty(len(self.rows), np.intp)
        rank[self.rows] = self.groups.rank
        return rank

    @cached_property
    def _axis(self) -> Array:
        return self._on_common_axis(self.groups.index, self.values)

    def place(self, group: Array, value: Array) -> Array:
        """Where among `values` each value would go in its group."""
        return np.searchsorted(self._axis, self._on_common_axis(group, value))

    def at(self, rank: Array | int) -> Array:
        """Each group's value of this rank, or its largest if it has too few; NaN if it has none."""
        row = self.groups.starts + np.minimum(rank, self.groups.counts - 1)
        return np.append(self.values, np.nan)[np.where(self.groups.counts > 0, row, -1)]

    def quantile(self, share: float) -> Array:
        return self.at((share * self.groups.counts).astype(np.intp))


def running_total(values: Array) -> Array:
    """Sums such that total[stop] - total[start] is the sum of values[start:stop]."""
    return np.append(0.0, np.cumsum(values))
