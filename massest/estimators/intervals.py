"""From resampled variance to an interval that covers what it says."""

from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from massest.groups import Array, Groups

SLOTS = 32
_PRIOR_TRACERS = 20  # the Gaussian variance counts as this many tracers against the resampled one
_WIDEST = 2.0  # the relative standard deviation at half a degree of freedom


def normal_quantile(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)


@lru_cache(maxsize=4)
def _count_covariance(resamples: int, seed: int) -> Array:
    """The covariance, over the resamples, of how often each slot is drawn."""
    rng, total = np.random.default_rng(seed), np.zeros((SLOTS, SLOTS))
    for start in range(0, resamples, 2**15):
        counts = rng.poisson(size=(min(2**15, resamples - start), SLOTS)) - 1.0
        total += counts.T @ counts
    return total / resamples


def fold(groups: Groups, residual: Array) -> Array:
    """Deal each group's rows into slots, and give their sums and sums of squares: (2, groups, slots)."""
    if len(groups) == 1 and len(residual) % SLOTS == 0:
        rows = residual.reshape(-1, SLOTS)
        return np.array([[rows.sum(axis=0)], [np.einsum("ij,ij->j", rows, rows)]])
    slot, size = groups.index * SLOTS + groups.rank % SLOTS, len(groups) * SLOTS
    return np.reshape(
        [np.bincount(slot, residual, size), np.bincount(slot, residual**2, size)], (2, -1, SLOTS)
    )


def resampled_variance(folded: Array, resamples: int, seed: int) -> Array:
    """The variance of each group's sum of residuals over a Poisson bootstrap of its slots.

    All groups share the resamples, so the variance is one quadratic form. A slot of several rows
    takes their root sum of squares, which keeps their variance whatever the order of the rows.
    """
    slots = np.copysign(np.sqrt(folded[1]), folded[0])
    return np.einsum("gs,gs->g", slots @ _count_covariance(resamples, seed), slots)


def shrunk_variance(resampled: Array, gaussian: Array, count: Array, components: int = 1) -> Array:
    """Few tracers seldom show the tails that set the variance, so lean on the Gaussian value.

    A sum of k squared `components` has milder tails: the noise of its variance goes as 2 + 12 / k.
    """
    prior = _PRIOR_TRACERS * (2 + 12 / components) / 14
    unbiased = resampled * (count + 2 / components) / np.maximum(count - 1, 1)
    return (count * unbiased + prior * gaussian) / (count + prior)


@lru_cache(maxsize=32)
def _quantile_table(probability: float) -> tuple[Array, Array]:
    """ln(quantile) / width for a gamma variable of mean 1, against its width (standard deviation).

    Integrated here because importing scipy.special takes longer than a whole small run.
    """
    width = _WIDEST * np.linspace(0.01, 1, 80)[:, None] ** 1.5
    u = np.sinh(np.linspace(-5, 2.5, 1000) + (1 - np.minimum(width, 1)) * np.linspace(2, 0.3, 1000))
    density = np.exp((u * width - np.expm1(u * width)) / width**2)
    running = np.cumsum((density[:, 1:] + density[:, :-1]) * np.diff(u), axis=1)
    scaled = [np.interp(probability * row[-1], row, grid[1:]) for row, grid in zip(running, u, strict=True)]
    return width[:, 0], np.array(scaled)


def gamma_quantile(probability: float, width: Array) -> Array:
    """The quantile of chi^2 / nu, for nu = 2 / width^2."""
    width = np.minimum(width, _WIDEST)
    return np.exp(width * np.interp(width, *_quantile_table(probability)))


@dataclass(frozen=True, eq=False)
class Spread:
    """An estimate whose error is size x (1 - chi^2 / nu) / (chi^2 / nu), with nu = 2 / width^2."""

    value: Array
    size: Array
    width: Array

    def quantile(self, probability: float) -> Array:
        return self.value + self.size * (1 / gamma_quantile(1 - probability, self.width) - 1)

    def bounds(self, confidence: float) -> tuple[Array, Array]:
        """The central interval. It holds the estimate, and its ends are not negative.

        A result that falls below zero is given the upper bound of one that is zero.
        """
        lifted = np.maximum(self.value, 0)
        high = self.quantile((1 + confidence) / 2) + (lifted - self.value)
        return np.clip(self.quantile((1 - confidence) / 2), 0, lifted), np.maximum(high, lifted)

    @property
    def undetected(self) -> Array:
        """Whether zero lies within one standard error."""
        return (self.quantile(0.16) <= 0) | (self.value <= 0)
