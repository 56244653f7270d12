"""Tracers in the frame of their host: what geometry makes and every estimator reads."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from massest import threads
from massest.groups import Array, Groups

R = TypeVar("R")

VARIANTS = {
    "r-vr": "3D radii and radial velocities",
    "r-vlos": "3D radii and line-of-sight velocities",
    "projected": "projected radii and line-of-sight velocities",
    "6d": "3D radii and full velocities",
}
_PER_ROW = ("radius", "velocity", "variance", "tangential", "tangential_variance", "weight", "sin2", "row")


@dataclass(frozen=True, eq=False)
class Tracers:
    """Rows sorted by group. An array that is None stands for its neutral value."""

    variant: str
    groups: Groups
    radius: Array
    velocity: Array  # v_r, or v_los with the systemic velocity still in it
    v_sys: Array  # for each group; NaN where it is to be fitted
    redshift: Array  # for each group
    variance: Array | None = None  # of the measurement of `velocity`
    tangential: Array | None = None  # v_t squared, both components together
    tangential_variance: Array | None = None
    weight: Array | None = None  # selection weight times membership probability
    sin2: Array | None = None  # of the angle between the line of sight and the radius
    row: Array | None = None  # in the catalogue, counted from 0
    scale: Array | None = None  # for each group: a scale radius to hold, where the model would solve for it

    def __len__(self) -> int:
        return len(self.radius)

    @property
    def projected(self) -> bool:
        return self.variant == "projected"

    @property
    def weights(self) -> Array:
        return np.ones(len(self)) if self.weight is None else self.weight

    @property
    def rows(self) -> Array:
        return np.arange(len(self)) if self.row is None else self.row

    @cached_property
    def log_radius(self) -> Array:
        return np.log(self.radius)

    @cached_property
    def edges(self) -> tuple[Array, Array]:
        """Each group's innermost and outermost radius."""
        return self.groups.min(self.radius), self.groups.max(self.radius)

    def effective_size(self) -> Array:
        """Kish's effective number of tracers in each group, given their weights."""
        if self.weight is None:
            return self.groups.counts.astype(float)
        return self.groups.sum(self.weight) ** 2 / self.groups.sum(self.weight**2)

    def _take(self, rows: Array | slice, groups: Groups) -> "Tracers":
        taken = {name: values[rows] for name in _PER_ROW if (values := getattr(self, name)) is not None}
        return replace(self, groups=groups, **taken)

    def keep(self, mask: Array) -> "Tracers":
        """The marked rows, in the same groups."""
        return self if mask.all() else replace(self, row=self.rows)._take(mask, self.groups.keep(mask))

    def select(self, chosen: Array) -> "Tracers":
        """The chosen groups, in that order."""
        if len(chosen) == len(self.groups) and (np.diff(chosen) == 1).all():
            return self
        part = self._take(self.groups.rows_of(chosen), Groups(self.groups.counts[chosen]))
        scale = None if self.scale is None else self.scale[chosen]
        return replace(part, v_sys=self.v_sys[chosen], redshift=self.redshift[chosen], scale=scale)

    @property
    def huge(self) -> bool:
        """Whether this is one group, too large to work on in one piece."""
        return len(self.groups) == 1 and len(self) > threads.BLOCK_ROWS

    @cached_property
    def _thinned(self) -> "Tracers":
        rows = np.sort(np.random.default_rng(0).choice(len(self), threads.BLOCK_ROWS, replace=False))
        return self._take(rows, Groups.single(len(rows)))

    def thinned(self) -> "Tracers":
        """A fixed random sample of a huge group; any other tracers as they are."""
        return self._thinned if self.huge else self

    def in_pieces(self, function: Callable[["Tracers"], R]) -> list[R]:
        """Apply a function to each cache-sized piece of a huge group, or else to the whole."""
        if not self.huge:
            return [function(self)]

        def one(rows: slice) -> R:
            return function(self._take(rows, Groups.single(rows.stop - rows.start)))

        return list(threads.each(one, threads.blocks(len(self))))

    def total(self, function: Callable[["Tracers"], tuple[Array, ...]]) -> Array:
        """Sum each of the function's arrays over every group."""
        sums = self.in_pieces(lambda piece: [piece.groups.sum(values) for values in function(piece)])
        return np.sum(sums, axis=0)
