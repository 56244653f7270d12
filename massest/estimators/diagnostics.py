"""Signs that the velocities do not fit the model."""

import numpy as np

from massest.estimators.jeans_model import JeansModel, Prediction
from massest.estimators.jeans_ratio import jeans_ratio
from massest.estimators.speeds import equivalent_velocity
from massest.estimators.sums import Sums
from massest.groups import Array
from massest.physics import jeans
from massest.tracers import Tracers

OUTLIER_SIGMA = 5.5  # a Gaussian passes this once in 26 million
_LEAST_SQUARE = 1e-3  # in sigma^2, so that a velocity of zero has a logarithm
_MEAN_OVER_GEOMETRIC = 3.4  # of a Gaussian's squares, with that floor
_CAP = 6  # in sigma^2: the most that one tracer adds to the robust dispersion
_CAP_LOSS = 1.03  # what that cap takes from a Gaussian
_SLIGHT_WEIGHT = 0.1  # of the mean; a lighter tracer cannot matter as an outlier
_FEWEST_FOR_SHAPE = 40
_SHAPE_SIGMAS = 3
_SHAPE_RATIO = 1.2  # a smaller disagreement is not worth a warning, however significant
_DRIFT_SIGMAS = 4
_DRIFT_SHARES = (0.03, 0.95)  # of the mass: the least that matters, and the most that few tracers can show
_CHANCE_SIGMAS = 1.75  # in standard errors of the mass: more than one Gaussian tracer can move it


def count_outliers(tracers: Tracers, fitted: JeansModel) -> Array:
    """Tracers far outside a dispersion that they have not themselves been allowed to raise."""
    groups = tracers.groups
    at = Prediction(tracers, fitted)
    per_variance = at.softening / at.total_variance
    z2 = equivalent_velocity(at, least_tangential=0) ** 2 * per_variance
    level = np.exp(groups.mean(np.log(np.maximum(z2, _LEAST_SQUARE)), tracers.weight)) * _MEAN_OVER_GEOMETRIC
    for _ in range(2):
        level = groups.mean(np.minimum(z2, groups.per_row(_CAP * level)), tracers.weight) * _CAP_LOSS
    beyond = equivalent_velocity(at) ** 2 * per_variance > groups.per_row(OUTLIER_SIGMA**2 * level)
    if tracers.weight is not None:
        beyond &= tracers.weight > groups.per_row(_SLIGHT_WEIGHT * groups.mean(tracers.weight))
    return groups.count(beyond)


def outer_over_inner(tracers: Tracers, fitted: JeansModel) -> Array:
    """The mass from the outer tracers over that from the inner ones, where they disagree; else NaN."""
    groups = tracers.groups
    if groups.counts.max() < _FEWEST_FOR_SHAPE:
        return np.full(len(groups), np.nan)
    terms = jeans_ratio(Prediction(tracers, fitted))
    numerator = terms.numerator
    gaussian = np.maximum(terms.variance(fitted.amplitude), 0)
    residual = numerator - groups.per_row(fitted.amplitude) * terms.denominator
    excess = np.maximum(groups.sum(residual**2) / groups.sum(gaussian), 1)

    def half(rows: Array, nodes: Array) -> tuple[Array, Array, Array]:
        """Its total mass over the model's, the variance of that, and its denominator under each density."""
        baryons = groups.sum(terms.known * rows)
        expected = fitted.amplitude * groups.sum(terms.denominator * rows) + baryons
        variance = groups.sum(gaussian * rows) * excess / expected**2
        by_density = fitted.dispersions.sums_by_density(fitted.dispersions.node_weights * nodes)
        return (groups.sum(numerator * rows) + baryons) / expected, variance, by_density

    outside = tracers.radius > groups.per_row(fitted.pivot)
    outer, outer_variance, outer_sums = half(outside, jeans.NODES > 0)
    inner, inner_variance, inner_sums = half(~outside, jeans.NODES <= 0)
    from_density = fitted.dispersions.posterior.relative_variance(outer_sums / inner_sums)
    error = np.sqrt(outer_variance + inner_variance + from_density)
    telling = np.abs(np.log(outer / inner)) > np.maximum(_SHAPE_SIGMAS * error, np.log(_SHAPE_RATIO))
    return np.where(telling & (groups.counts >= _FEWEST_FOR_SHAPE), outer / inner, np.nan)


def mean_offset(tracers: Tracers) -> Array:
    """The mean velocity about a given v_sys, where it is beyond chance and adds to the mass; else NaN."""
    groups = tracers.groups
    offset = tracers.velocity - groups.per_row(tracers.v_sys)
    mean = groups.mean(offset, tracers.weight)
    share = mean**2 / groups.mean(offset**2, tracers.weight)
    telling = share > np.clip(_DRIFT_SIGMAS**2 / tracers.effective_size(), *_DRIFT_SHARES)
    return np.where(telling, mean, np.nan)


def has_motion(tracers: Tracers) -> Array:
    """Whether there is any spread of velocities, or any noise, to weigh with."""
    groups = tracers.groups
    fastest = groups.max(tracers.velocity)
    moving = (fastest > groups.min(tracers.velocity)) | (np.abs(fastest - tracers.v_sys) > 0)
    for other in (tracers.variance, tracers.tangential):
        if other is not None:
            moving |= groups.max(other) > 0
    return moving


def one_decides(sums: Sums) -> Array:
    """Whether one tracer moves the mass by a third, or by a tenth and far more than chance would."""
    shift = np.abs(sums.shift)
    amplitude = sums.amplitudes[0]
    beyond_chance = shift > _CHANCE_SIGMAS * np.sqrt(sums.gaussian_variance)
    return (shift > amplitude / 3) | ((shift > amplitude / 10) & beyond_chance)
