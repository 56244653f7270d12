"""A spherical Jeans fit by maximum likelihood, with Gaussian velocities and the scale radius free."""

from dataclasses import replace

import numpy as np

from massest.estimators.dispersion import along_nodes
from massest.estimators.fit import Local
from massest.estimators.intervals import Spread
from massest.estimators.prepare import prepare
from massest.physics.model import Model
from massest.tracers import Tracers

_SCALES = np.exp(np.linspace(-3, 3, 49))  # in units of the tracers' typical radius; flat in the logarithm


def jeans_fit(tracers: Tracers, model: Model, radius: float) -> Spread:
    """The total mass inside `radius`, for one group. A scale radius that the user gave is kept."""
    fit = prepare(tracers, model, clip=False).fit
    tracers, weight, trials = tracers.thinned(), tracers.thinned().weights, []
    weight = weight * weight.sum() / np.sum(weight**2)
    for scale in fit.pivot[0] * _SCALES if model.solves_scale else fit.scale:
        local = Local(tracers, replace(fit, scale=np.array([scale])))
        square, known = local.offset() ** 2 / local.freedom, local.noise + local.baryon_sigma2
        counts, amplitude = weight * local.softening, float(fit.amplitude[0])
        for _ in range(25):
            pull = counts * local.sigma2 / (amplitude * local.sigma2 + known) ** 2
            best = np.sum(pull * (square - known)) / np.sum(pull * local.sigma2)
            amplitude = max(best, 0.02 * float(fit.amplitude[0]))
        variance = amplitude * local.sigma2 + known
        error = np.sqrt(2 / np.sum(pull * local.sigma2))
        score = -np.sum(counts * (np.log(variance) + square / variance)) / 2 + np.log(error / amplitude)
        reach = fit.model.halo.mass(np.array(radius / scale)) / fit.model.halo.mass(fit.pivot[0] / scale)
        if model.self_consistent:
            reach = np.exp(along_nodes(fit.own_mass[0], radius / fit.pivot))[0]
        floor = np.sum(pull * known) / np.sum(pull * local.sigma2)
        trials.append((score, best * reach, (amplitude + floor) * reach, error * reach))
    score, mass, size, error = np.transpose(trials)
    chance = np.exp(score - score.max())
    chance /= chance.sum()
    mean = chance @ mass
    variance = chance @ (
        error**2 + (mass - mean) ** 2
    ) + mean**2 * fit.dispersion.posterior.relative_variance(fit.by_density)
    return Spread(
        mean + model.baryon_mass(np.array([radius])),
        np.array([chance @ size]),
        np.sqrt(variance) / (chance @ size),
    )
