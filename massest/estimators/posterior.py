"""How likely each density of the library is, given a group's radii.

The likelihood is that of the tracers between the innermost and the outermost, so it holds whether a
sample ends because the tracers do or because the survey did.
"""

from dataclasses import dataclass, field

import numpy as np

from massest.estimators.library import Library
from massest.groups import Array
from massest.physics import jeans
from massest.physics.interpolation import cubic, cubic_integral
from massest.tracers import Tracers

_NODES = len(jeans.NODES)
_FIRST, _LAST = 1.0, _NODES - 2.001  # cubic interpolation needs a node to spare on each side
# The library is too sparse for the likelihood of many tracers, which would fall on one density.
_MOST_TRACERS = 100
_EMPHASIS = 1.4  # a power on the likelihood, which cuts the prior's pull and so the bias of small samples
_SHARES = np.array([0.01, 0.03, 0.07, 0.13, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97, 0.99])


@dataclass(frozen=True, eq=False)
class Posterior:
    """A weight for each group and density, with a linear correction for groups of many tracers."""

    weight: Array
    histogram: Array  # each group's share of tracers at each node
    shift: Array | None = None  # added to `weight`, it gives the corrected mean
    explained: dict[int, Array] = field(default_factory=dict)  # the variance that the correction removes

    def relative_variance(self, values: Array) -> Array:
        """Of a quantity that has a value for each group and density."""
        mean = np.einsum("gk,gk->g", self.weight, values)
        variance = np.einsum("gk,gk,gk->g", self.weight, values, values) - mean**2
        for group, directions in self.explained.items():
            variance[group] -= np.sum((directions @ values[group]) ** 2)
        return np.maximum(variance, 0) / mean**2


def node_place(log_radius: Array) -> Array:
    """ln(radius / pivot) as a fractional index into the nodes."""
    return (log_radius - jeans.NODES[0]) / jeans.NODE_STEP


def _histogram(group: Array, place: Array, weight: Array, groups: int) -> Array:
    cell = place.astype(np.intp)
    first = group * _NODES + cell - 1
    shares = cubic(place - cell) * weight
    counts = sum(np.bincount(first + k, shares[k], groups * _NODES) for k in range(4))
    return np.reshape(counts, (groups, _NODES))


def _integral_up_to(place: Array) -> Array:
    cell = place.astype(np.intp)
    weights = (np.arange(_NODES) < cell[:, None]).astype(float)
    np.put_along_axis(weights, cell[:, None] + np.arange(-1, 3), cubic_integral(place - cell).T, axis=1)
    return weights


def fit_density(tracers: Tracers, pivot: Array, library: Library | None) -> Posterior:
    """Weigh the library against each group's radii. With no library, the density is known."""
    groups, weight = tracers.groups, tracers.weights
    place = node_place(tracers.log_radius - groups.spread(np.log(pivot)))
    place = np.clip(place, _FIRST, _LAST)
    low, high = groups.min(place), groups.max(place)
    inside = weight * ((place > groups.spread(low)) & (place < groups.spread(high)))
    # The extreme tracers keep a trace of weight, for groups that have no others.
    histogram = _histogram(groups.index, place, inside + 1e-9 * weight, len(groups))
    histogram /= histogram.sum(axis=1, keepdims=True)
    if library is None:
        return Posterior(np.ones((len(groups), 1)), histogram)

    count = groups.sum(inside) ** 2 / np.maximum(groups.sum(inside**2), 1e-300)
    window = _integral_up_to(high + 5e-4) - _integral_up_to(low)
    # Logarithms and exponentials in single precision are several times faster, and ample for weights.
    seen = np.maximum((window @ library.numbers.T).astype(np.float32), 1e-35)
    score = np.log(seen, out=seen) - (histogram @ library.log_numbers.T).astype(np.float32)
    score -= score.min(axis=1, keepdims=True)
    score *= -np.minimum(count * _EMPHASIS, _MOST_TRACERS).astype(np.float32)[:, None]
    score = np.exp(np.maximum(score, -60, out=score), out=score).astype(float)
    score *= 1 / score.sum(axis=1, keepdims=True)

    many = np.flatnonzero(count > 1.25 * _MOST_TRACERS)
    if not len(many):
        return Posterior(score, histogram)
    shift, explained = np.zeros_like(score), {}
    for group in many.tolist():
        rows = slice(groups.starts[group], groups.starts[group] + groups.counts[group])
        spare = count[group] - _MOST_TRACERS
        shift[group], explained[group] = _refine(score[group], place[rows], inside[rows], spare, library)
    return Posterior(score, histogram, shift, explained)


def _refine(prior: Array, place: Array, weight: Array, count: float, library: Library) -> tuple[Array, Array]:
    """Use the other `count` tracers in a Kalman update of the binned radii.

    The Jeans equation is linear in the density, so regression across the library reaches
    densities that lie between its members.
    """
    order = np.argsort(place)
    ordered, running = place[order], np.cumsum(weight[order])
    cuts = np.searchsorted(running, _SHARES * running[-1])
    observed = np.diff(np.concatenate([[0], running[cuts] - weight[order][cuts] / 2, running[-1:]]))
    edges = np.concatenate([ordered[:1], ordered[cuts], ordered[-1:]])
    on_grid = (edges * jeans.NODE_STEP + jeans.NODES[0] - jeans.GRID[0]) / jeans.STEP
    cell = on_grid.astype(np.intp)
    near = library.cumulative[:, cell + np.arange(-1, 3)[:, None]]
    expected = np.diff(np.einsum("kje,je->ke", near, cubic(on_grid - cell)), axis=1)
    expected /= expected.sum(axis=1, keepdims=True)

    mean, observed = prior @ expected, observed / running[-1]
    noise = np.sqrt((np.maximum(mean, observed) + 1e-4) * (1 / count + 2e-5))
    offsets = (expected - mean) / noise
    weighted = offsets.T * prior
    root = np.linalg.cholesky(weighted @ offsets + np.eye(len(mean)))
    solved = np.linalg.solve(root, np.column_stack([(observed - mean) / noise, weighted]))
    return solved[:, 0] @ solved[:, 1:], solved[:, 1:]
