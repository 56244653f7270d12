"""Each group's velocity dispersion in a halo of unit mass, averaged over its likely densities.

Tables hold sigma^2 / v_c^2, which varies slowly. They are made on a lattice of pivot radii, scale
radii and measured anisotropies that does not depend on the data, so groups share them, and a group
gives the same result alone as in a batch.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from massest.estimators import library
from massest.estimators.library import Library
from massest.estimators.posterior import Posterior, fit_density, node_place
from massest.groups import Array
from massest.physics import jeans
from massest.physics.anisotropy import Constant
from massest.physics.densities import Broken, Density
from massest.physics.interpolation import cubic
from massest.physics.model import Model
from massest.tracers import Tracers

_PIVOT_STEP = 1 / 4
_SCALE_STEP = 1 / 4
_BETA_STEP = 1 / 8  # in ln(1 - beta)
_RADII = np.exp(jeans.GRID)


def pivot_radius(tracers: Tracers, model: Model) -> Array:
    """A typical radius of each group: the geometric mean, guarded against stray rows."""
    groups, log_radius = tracers.groups, tracers.log_radius
    middle = groups.spread(groups.mean(log_radius, tracers.weight))
    middle = groups.mean(np.clip(log_radius, middle - 3, middle + 3), tracers.weight)
    if model.length is None:
        return np.exp(middle)
    return model.length * np.exp(np.rint((middle - np.log(model.length)) / _PIVOT_STEP) * _PIVOT_STEP)


def along_nodes(curve: Array, x: Array) -> Array:
    """Each group's curve at x = radius / pivot. Its last column, past the nodes, is for infinity."""
    last = len(jeans.NODES) - 1
    place = np.minimum(node_place(np.log(x)), last + 1)
    cell = np.clip(np.nan_to_num(place), 0, last).astype(np.intp)
    near = curve[np.arange(len(curve)), np.clip(cell + np.arange(-1, 3)[:, None], 0, last + 1)]
    straight = near[1] + (place - cell) * (near[2] - near[1])
    return np.where((cell > 0) & (cell < last - 1), np.sum(cubic(place - cell) * near, axis=0), straight)


def _library(model: Model, projected: bool, pivot: float, size: int = library.SIZE) -> Library:
    least = library.least_slope(model, projected)
    if model.density is None:
        return library.unknown(least, projected, size)
    return library.known(model.density, pivot, least, projected)


@lru_cache(maxsize=600)
def _table(kind: str, model: Model, projected: bool, pivot: float, beta: float, x: float, size: int) -> Array:
    """A quantity at the nodes, for each density. `x` is the pivot over the halo's scale radius."""
    densities = _library(model, projected, pivot, size)
    if kind == "numbers":
        return densities.numbers / densities.numbers[:, [len(jeans.NODES) // 2]]
    if kind == "inverse mass":  # the last column is for the total
        return 1 / densities.own_mass[:, np.append(jeans.AT_NODES, -1)]
    mass = model.baryon_mass(pivot * _RADII) if kind == "baryons" else model.halo.mass(x * _RADII)
    gravity = densities.own_mass if kind == "halo" and model.self_consistent else mass
    orbits = model.anisotropy or Constant(beta)
    sigma2 = jeans.dispersion(densities.density, gravity, orbits, pivot, densities.surface)
    return np.maximum(sigma2 / (mass / _RADII)[jeans.AT_NODES], 1e-30)


@dataclass(frozen=True, eq=False)
class Dispersion:
    """The tracer models of a block of groups."""

    model: Model
    projected: bool
    pivot: Array
    beta: Array  # used only where the model has no anisotropy
    posterior: Posterior

    @classmethod
    def fit(cls, tracers: Tracers, model: Model, pivot: Array, beta: Array) -> "Dispersion":
        """The groups must all be small, or none."""
        size = library.SMALL_SIZE if tracers.groups.counts[0] < library.SMALL_GROUP else library.SIZE
        candidates = None if model.density else _library(model, tracers.projected, 1.0, size)
        beta = 1 - np.exp(np.rint(np.log(1 - np.clip(beta, -6, 0.9)) / _BETA_STEP) * _BETA_STEP)
        return cls(model, tracers.projected, pivot, beta, fit_density(tracers, pivot, candidates))

    def _table(self, kind: str, pivot: float = 1.0, beta: float = 0.0, x: float = 1.0) -> Array:
        return _table(kind, self.model, self.projected, pivot, beta, x, self.posterior.weight.shape[1])

    def _tables(self, kind: str, scale: Array) -> Iterator[tuple[Array | slice, Array, Array]]:
        """Groups, their share in a table, and the table. Only a solved scale radius is interpolated."""
        model, ones = self.model, np.ones(len(self.pivot))
        pivot = ones if model.length is None else self.pivot
        corners = [(self.pivot / scale if model.halo.has_scale and kind == "halo" else ones, ones)]
        if model.solves_scale and kind == "halo":
            cell, share = np.divmod(np.log(self.pivot / scale) / _SCALE_STEP, 1)
            corners = [(np.exp(cell * _SCALE_STEP), 1 - share), (np.exp((cell + 1) * _SCALE_STEP), share)]
        for x, share in corners:
            order = np.lexsort((x, self.beta, pivot))
            keys = np.column_stack([pivot, self.beta, x])[order]
            starts = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]).any(axis=1)))
            for start, members in zip(starts, np.split(order, starts[1:]), strict=True):
                together = members[-1] - members[0] == len(members) - 1
                rows = slice(members[0], members[-1] + 1) if together else members
                yield rows, share[rows, None], self._table(kind, *keys[start].tolist())

    def _mix(self, kind: str, scale: Array, weight: Array) -> Array:
        out = np.zeros((len(weight), len(jeans.NODES) + (kind == "inverse mass")))
        for rows, share, table in self._tables(kind, scale):
            out[rows] += share * (weight[rows] @ table)
        return out

    def _log_mean(self, kind: str, scale: Array, weight: Array | float = 1.0) -> Array:
        mean = self._mix(
            kind, scale, self.posterior.weight * weight if np.ndim(weight) else self.posterior.weight
        )
        if self.posterior.shift is None:
            return np.log(mean)
        return np.log(mean) + np.clip(self._mix(kind, scale, self.posterior.shift * weight) / mean, -0.7, 0.7)

    def curve(self, kind: str, scale: Array) -> Array:
        """ln of the posterior mean at the nodes, ready for linear interpolation.

        `kind` is "halo" or "baryons" for sigma^2 / v_c^2, or "numbers" for tracers per ln(radius).
        """
        return jeans.sharpen(self._log_mean(kind, scale))

    def by_density(self, node_weights: Array, scale: Array) -> Array:
        """The weighted sum of sigma^2 / v_c^2 over the nodes, for each group and density."""
        out = (np.zeros_like if self.model.solves_scale else np.empty_like)(self.posterior.weight)
        for rows, share, table in self._tables("halo", scale):
            if self.model.solves_scale:
                out[rows] += (share * node_weights[rows]) @ table.T
            elif isinstance(rows, slice):  # this is the largest array of a survey, so spare it a copy
                np.matmul(node_weights[rows], table.T, out=out[rows])
            else:
                out[rows] = node_weights[rows] @ table.T
        return out

    def own_mass(self, sums: Array) -> tuple[Array, Array]:
        """In a self-consistent model: ln(M / M(pivot)) at the nodes and at infinity, and its variance.

        `sums` is each density's denominator of the estimate, with which the mass profile is correlated.
        """
        weight = sums / np.einsum("gk,gk->g", self.posterior.weight, sums)[:, None]
        log_mass = -self._log_mean("inverse mass", self.pivot, weight)
        log_mass -= log_mass[:, [len(jeans.NODES) // 2]]
        variance = np.zeros_like(log_mass)
        if self.model.density is None:
            table = self._table("inverse mass")
            variance = np.transpose([self.posterior.relative_variance(sums * node) for node in table.T])
        return log_mass, variance


def likeliest_density(tracers: Tracers, model: Model) -> Density:
    """The member of the library that best fits one group's radii."""
    pivot = pivot_radius(tracers, model)
    best = np.argmax(fit_density(tracers, pivot, _library(model, tracers.projected, 1.0)).weight[0])
    log_scale, *shape = (
        float(values[best]) for values in library.prior(library.least_slope(model, tracers.projected))
    )
    return Broken(float(pivot[0] * np.exp(log_scale)), *shape)
