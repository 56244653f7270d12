"""Fit what every estimator leans on: tracer density, systemic velocity, noise weights and members."""

from dataclasses import dataclass, replace

import numpy as np

from massest.constants import G
from massest.estimators import interlopers, terms
from massest.estimators.dispersion import Dispersion, pivot_radius
from massest.estimators.fit import Fit, Local, Systemic
from massest.estimators.scale import Relation
from massest.groups import Array
from massest.physics.model import Model
from massest.tracers import Tracers

_FEW = 60  # up to this many tracers, membership is averaged over the mixture's parameters
_TANGENTIAL_CUT = 16.0  # in v_t^2 over its mean; a member passes it once in ten million


@dataclass(frozen=True, eq=False)
class Prepared:
    tracers: Tracers  # their weights include the membership
    fit: Fit
    membership: Array | None
    doubt: tuple[Array, Array] | None = None  # see `interlopers.Sample.doubt`


def measure_beta(tracers: Tracers) -> Array:
    """1 - <v_t^2> / 2 <v_r^2> with the noise removed; NaN without full velocities."""
    if tracers.tangential is None:
        return np.full(len(tracers.groups), np.nan)

    def squares(piece: Tracers) -> tuple[Array, Array]:
        noise = [0.0 if part is None else part for part in (piece.variance, piece.tangential_variance)]
        radial, tangential = piece.velocity**2 - noise[0], np.asarray(piece.tangential) - noise[1]
        return piece.weights * radial, piece.weights * tangential

    radial, tangential = tracers.total(squares)
    return np.where(radial > 0, 1 - np.maximum(tangential, 0) / (2 * radial), np.nan)


def _dispersion(tracers: Tracers, model: Model, pivot: Array) -> Dispersion:
    beta = np.zeros(len(pivot))
    if model.anisotropy is None:  # beta enters only through the pressure at the outer edge
        outward = np.minimum(tracers.radius / tracers.groups.spread(pivot), 1) ** 2
        beta = np.nan_to_num(measure_beta(replace(tracers, weight=tracers.weights * outward)))
    return Dispersion.fit(tracers, model, pivot, beta)


def _first_guess(tracers: Tracers, model: Model) -> Fit:
    groups, pivot, fitted = tracers.groups, pivot_radius(tracers, model), np.isnan(tracers.v_sys)
    v_sys = np.where(fitted, groups.mean(tracers.velocity, tracers.weight), tracers.v_sys)
    scale = np.full(len(pivot), model.scale or 1.0) if not model.solves_scale else pivot
    square = groups.mean((tracers.velocity - groups.spread(v_sys)) ** 2, tracers.weight)
    zero = np.zeros(len(pivot))
    amplitude = np.maximum(square, 1e-30) * 3 * pivot / G
    return Fit(_dispersion(tracers, model, pivot), scale, amplitude, Systemic(v_sys, zero, zero))


def _systemic(tracers: Tracers, fit: Fit) -> Systemic:
    fitted = np.isnan(tracers.v_sys)
    if not fitted.any():
        return fit.systemic

    def moments(piece: Tracers) -> tuple[Array, ...]:
        local = Local(piece, fit)
        precision = local.precision
        return precision, precision * piece.velocity, precision**2 * local.expected

    total, moment, spread = tracers.total(moments)
    return Systemic(
        np.where(fitted, moment / total, tracers.v_sys), fitted / total, fitted * spread / total**2
    )


def positive_amplitude(tracers: Tracers, fit: Fit) -> Array:
    """The model estimate, kept above a fraction of the noise so that it can set weights and scales."""

    def sums(piece: Tracers) -> tuple[Array, ...]:
        rows = terms.model(Local(piece, fit))
        return rows.top, rows.bottom, rows.floor + np.zeros(len(piece))

    top, bottom, floor = tracers.total(sums)
    return np.maximum(np.maximum(top, floor / np.sqrt(2 * tracers.groups.counts)) / bottom, 1e-30)


def _refit(tracers: Tracers, fit: Fit) -> Fit:
    """One step towards the amplitude and systemic velocity, each of which weights the other."""
    amplitude = positive_amplitude(tracers, fit)
    fit = fit.updated(amplitude, fit.systemic)
    return fit.updated(amplitude, _systemic(tracers, fit))


def _rescale(tracers: Tracers, fit: Fit) -> Fit:
    if tracers.scale is not None:
        return fit.at_scale(tracers.scale)
    if not fit.model.solves_scale:
        return fit
    relation = Relation(fit.model, fit.pivot, tracers.redshift)
    return fit.at_scale(
        relation.solve(lambda s: positive_amplitude(tracers, fit.at_scale(s)), fit.scale, 2)[0]
    )


def _sample(tracers: Tracers, fit: Fit, numbers: Array | None) -> interlopers.Sample:
    local = Local(tracers, fit)
    exposure: Array | float = 1.0
    if numbers is not None:  # the field is uniform on the sky, and the members are not
        exposure = (tracers.radius / local.spread(fit.pivot)) ** 2 / local.at_nodes(numbers)
        exposure = np.minimum(exposure, 100)
    offset, sigma = local.offset(), np.sqrt(local.expected / local.softening)
    if fit.model.anisotropy is None and tracers.tangential is not None:
        mean = sigma**2 * local.spread(2 * (1 - fit.dispersion.beta))
        mean += 0 if tracers.tangential_variance is None else tracers.tangential_variance
        offset = np.where(tracers.tangential > _TANGENTIAL_CUT * mean, 20 * sigma, offset)
    return interlopers.Sample(tracers.groups, offset, sigma, tracers.weights, exposure)


def _with_members(tracers: Tracers, membership: Array) -> Tracers:
    return replace(tracers, weight=tracers.weights * np.maximum(membership, 1e-30))


def _clipped(tracers: Tracers, model: Model) -> Prepared:
    """Expectation-maximisation of the mixture, from a start that ignores radius."""
    few = tracers.thinned()
    noise = 0.0 if few.variance is None else few.variance
    membership = interlopers.rough_membership(few.groups, few.velocity, noise, few.weights, few.v_sys)
    members = _with_members(few, membership)
    fit = _first_guess(members, model)
    for again in range(3):
        if again:
            fit = replace(fit, dispersion=_dispersion(members, model, fit.pivot))
        fit = _rescale(members, fit)
        numbers = fit.dispersion.curve("numbers", fit.scale) if tracers.projected else None
        for _ in range(3):
            fit = _refit(members, fit)
            sample = _sample(few, fit, numbers)
            field = sample.field(membership)
            membership = sample.membership(field)
            members = _with_members(few, membership)
    doubt = sample.doubt(membership)
    if (small := tracers.groups.counts <= _FEW).any():
        averaged, factor = sample.averaged(membership)
        membership = np.where(tracers.groups.spread(small), averaged, membership)
        doubt = np.where(small, factor, doubt[0]), doubt[1]
    if tracers.huge:
        membership = np.concatenate(
            tracers.in_pieces(lambda part: _sample(part, fit, numbers).membership(field))
        )
    members = _with_members(tracers, membership)
    return Prepared(members, _refit(members, fit), membership, doubt)


def prepare(tracers: Tracers, model: Model, clip: bool) -> Prepared:
    if clip:
        return _clipped(tracers, model)
    few = tracers.thinned()
    fit = _rescale(few, _first_guess(few, model))
    noisy = tracers.variance is not None or bool(model.baryons)
    fit = _refit(few, fit)
    for _ in range(3 * noisy):
        fit = _refit(few, fit)
    if tracers.huge:
        fit = fit.updated(fit.amplitude, _systemic(tracers, fit))
    return Prepared(tracers, fit, None)
