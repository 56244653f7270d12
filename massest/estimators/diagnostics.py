"""Signs that the velocities do not fit the model."""

import numpy as np

from massest.estimators import terms
from massest.estimators.fit import Fit, Local
from massest.groups import Array
from massest.physics import jeans
from massest.tracers import Tracers

OUTLIER_SIGMA = 5.5
_FEWEST_FOR_SHAPE = 40


def count_outliers(tracers: Tracers, fit: Fit) -> Array:
    """Tracers far outside a dispersion that they have not themselves been allowed to raise."""
    groups, local = tracers.groups, Local(tracers, fit)
    z2 = local.offset() ** 2 / local.expected * local.softening
    level = np.exp(groups.mean(np.log(np.maximum(z2, 1e-3)), tracers.weight)) * 3.4  # the mean, if Gaussian
    for _ in range(2):
        level = groups.mean(np.minimum(z2, groups.spread(6 * level)), tracers.weight) * 1.03
    beyond = z2 > groups.spread(OUTLIER_SIGMA**2 * level)
    if tracers.weight is not None:
        beyond &= tracers.weight > groups.spread(0.1 * groups.mean(tracers.weight))
    return groups.count(beyond)


def shape_ratio(tracers: Tracers, fit: Fit) -> Array:
    """The mass from the outer tracers over that from the inner ones, where they disagree; else NaN.

    They disagree if they differ by three standard errors and by more than a fifth.
    """
    groups = tracers.groups
    if groups.counts.max() < _FEWEST_FOR_SHAPE:
        return np.full(len(groups), np.nan)
    rows = terms.model(Local(tracers, fit))
    top, outer = rows.top, tracers.radius > groups.spread(fit.pivot)
    scatter = np.maximum(rows.variance(fit.amplitude), 0)
    excess = groups.sum((top - groups.spread(fit.amplitude) * rows.bottom) ** 2) / groups.sum(scatter)
    estimates, variance, sums = [], np.zeros(len(groups)), []
    for side, nodes in ((outer, jeans.NODES > 0), (~outer, jeans.NODES <= 0)):
        bottom = groups.sum(rows.bottom * side)
        estimates.append(groups.sum(top * side) / bottom)
        variance += groups.sum(scatter * side) * np.maximum(excess, 1) / (bottom * fit.amplitude) ** 2
        sums.append(fit.dispersion.by_density(fit.node_weights * nodes, fit.scale))
    variance += fit.dispersion.posterior.relative_variance(sums[0] / sums[1])
    ratio = estimates[0] / estimates[1]
    gap = np.abs(np.log(ratio))
    telling = (gap > 3 * np.sqrt(variance)) & (gap > np.log(1.2)) & (groups.counts >= _FEWEST_FOR_SHAPE)
    return np.where(telling, ratio, np.nan)


def drift(tracers: Tracers) -> Array:
    """The mean velocity about a given v_sys, where it is beyond chance and adds to the mass; else NaN."""
    groups = tracers.groups
    offset = tracers.velocity - groups.spread(tracers.v_sys)
    mean = groups.mean(offset, tracers.weight)
    share = mean**2 / groups.mean(offset**2, tracers.weight)
    return np.where(share > np.clip(16 / tracers.effective_size(), 0.03, 0.95), mean, np.nan)


def dispersed(tracers: Tracers) -> Array:
    groups, velocity = tracers.groups, tracers.velocity
    low, high = groups.min(velocity), groups.max(velocity)
    moving = (high > low) | (np.abs(high - tracers.v_sys) > 0)
    for other in (tracers.variance, tracers.tangential):
        moving |= False if other is None else groups.max(other) > 0
    return moving
