"""Fit the Jeans model together with a field of interlopers: --clip auto."""

from dataclasses import dataclass, replace

import numpy as np

from massest.estimators.fitting import first_guess, fit_dispersions, fit_jeans_model, improved, rescaled
from massest.estimators.jeans_model import JeansModel, Prediction
from massest.estimators.speeds import telling_velocity
from massest.groups import Array
from massest.membership.mixture import Mixture, rough_membership
from massest.physics.model import Model
from massest.tracers import Tracers

_FEW = 60  # up to this many tracers the likelihood has several peaks, so membership is averaged over them
_DENSITY_ROUNDS = 3  # of fitting the members' density and scale radius
_MIXTURE_STEPS = 3  # in each round
_MOST_EXPOSURE = 100  # the field's strength where the members have all but ended, relative to the pivot


@dataclass(frozen=True, eq=False)
class Membership:
    """Each tracer's probability, and what the doubt about them does to each group's variance."""

    probability: Array
    variance_factor: Array
    added_variance: Array  # relative


def with_members(tracers: Tracers, probability: Array) -> Tracers:
    return replace(tracers, weight=tracers.weights * np.maximum(probability, 1e-30))


def _mixture(tracers: Tracers, fitted: JeansModel) -> Mixture:
    at = Prediction(tracers, fitted)
    exposure: Array | float = 1.0
    if tracers.variant.projected:  # the field is uniform on the sky, and the members are not
        area = (tracers.radius / at.per_row(fitted.pivot)) ** 2
        exposure = np.minimum(area / at.interpolate(fitted.dispersions.number_curve), _MOST_EXPOSURE)
    sigma = np.sqrt(at.total_variance / at.softening)
    return Mixture(tracers.groups, telling_velocity(at), sigma, tracers.weights, exposure)


def _fit_known_members(
    tracers: Tracers, probability: Array, model: Model, held_scale: Array | None
) -> tuple[JeansModel, Membership]:
    fitted = fit_jeans_model(with_members(tracers, probability), model, held_scale)
    sample = tracers.thinned()
    assert sample.membership is not None
    mixture = _mixture(sample, fitted)
    doubt = mixture.crowding_factor(sample.membership), mixture.added_variance(sample.membership)
    return fitted, Membership(probability, *doubt)


def fit_with_interlopers(
    tracers: Tracers, model: Model, held_scale: Array | None = None
) -> tuple[JeansModel, Membership]:
    """Expectation-maximisation of the mixture, from a start that ignores radius.

    If the members have been found already, only the Jeans model is fitted.
    """
    if tracers.membership is not None and tracers.knows_members[0]:
        return _fit_known_members(tracers, tracers.membership, model, held_scale)
    sample = tracers.thinned()
    probability = rough_membership(sample.groups, sample.velocity, sample.noise, sample.weights, sample.v_sys)
    members = with_members(sample, probability)
    fitted = first_guess(members, model)
    for done in range(_DENSITY_ROUNDS):
        if done:
            fitted = replace(fitted, dispersions=fit_dispersions(members, model, fitted.pivot, fitted.scale))
        fitted = rescaled(members, fitted, held_scale)
        for _ in range(_MIXTURE_STEPS):
            fitted = improved(members, fitted)
            mixture = _mixture(sample, fitted)
            field = mixture.field(probability)
            probability = mixture.membership(field)
            members = with_members(sample, probability)
    factor = mixture.variance_factor(probability)
    added = mixture.added_variance(probability)
    small = tracers.groups.counts <= _FEW
    if small.any():
        averaged, widening = mixture.averaged(probability)
        probability = np.where(tracers.groups.per_row(small), averaged, probability)
        factor = np.where(small, widening, factor)
    if tracers.huge:
        probability = np.concatenate(tracers.in_pieces(lambda part: _mixture(part, fitted).membership(field)))
    return improved(with_members(tracers, probability), fitted), Membership(probability, factor, added)
