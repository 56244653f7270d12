"""Weigh a block of groups: choose the boundary treatment, solve for the scale, and find the interval."""

from dataclasses import dataclass, replace

import numpy as np

from massest.estimators import diagnostics, intervals, terms
from massest.estimators.curves import Haloes
from massest.estimators.fit import Fit
from massest.estimators.library import SMALL_GROUP
from massest.estimators.prepare import Prepared, measure_beta, prepare
from massest.estimators.scale import Relation
from massest.estimators.solution import Solution, gather
from massest.estimators.tally import Tally, tally
from massest.groups import Array
from massest.physics.cosmology import CONCENTRATION_SCATTER
from massest.physics.model import Model
from massest.tracers import Tracers

_LIBRARY_ERROR = 0.007  # how well the library can stand for a density that is not in it
_BETA_ERROR = 0.03  # how well one measured beta can stand for beta(r), in the model treatment of 6d data
_TAPER_FROM = {"r-vr": 500, "r-vlos": 500, "6d": 60}  # tracers, in a wide shell


@dataclass(frozen=True)
class Method:
    boundary: str = "auto"  # or "taper", "model", "none"
    varsigma: float = 0.0
    clip: bool = False
    resamples: int = 1000
    seed: int = 0
    confidence: float = 0.68
    thorough: bool = True  # False leaves out the plain mass and the diagnostics


def _wants_taper(tracers: Tracers, model: Model) -> Array:
    """Whether `auto` tapers each group: it does where positions alone show that the noise is small."""
    if tracers.projected or model.density is not None or model.self_consistent:
        return np.zeros(len(tracers.groups), bool)
    inner, outer = tracers.edges
    breadth = np.minimum(np.log(outer / inner) / 1.5, 1)
    return tracers.effective_size() * breadth**2 >= _TAPER_FROM[tracers.variant]


def treatments(tracers: Tracers, model: Model, method: Method) -> list[tuple[str, Array]]:
    """The groups that can be solved together, and their boundary treatment. Small ones stand apart."""
    kinds, small = (
        [(method.boundary, np.ones(len(tracers.groups), bool))],
        tracers.groups.counts < SMALL_GROUP,
    )
    if method.boundary == "auto":
        tapered = _wants_taper(tracers, model)
        kinds = [("taper", tapered), ("model", ~tapered)]
    alike = ((kind, np.flatnonzero(chosen & size)) for kind, chosen in kinds for size in (small, ~small))
    return [(kind, chosen) for kind, chosen in alike if len(chosen)]


def estimator_for(boundary: str, tracers: Tracers, fit: Fit, varsigma: float = 0.0) -> terms.Estimator:
    if boundary == "none":
        return terms.plain(tracers, fit, varsigma)
    return terms.taper(tracers) if boundary == "taper" else terms.model


def settle_scale(tracers: Tracers, fit: Fit, estimator: terms.Estimator) -> tuple[Fit, Array]:
    """The fit at the scale radius that suits this estimator, and d ln(amplitude) / d ln(scale)."""
    slope = np.zeros(len(fit.pivot))
    if not fit.model.solves_scale or tracers.scale is not None:
        return fit, slope

    def estimate(scale: Array) -> Array:
        return np.maximum(terms.amplitude(tracers, fit.at_scale(scale), estimator), 0.01 * fit.amplitude)

    # Starting a little way off makes the first secant a sound one.
    scale, slope = Relation(fit.model, fit.pivot, tracers.redshift).solve(estimate, fit.scale * 1.05)
    return fit.at_scale(scale), slope


def _spread(sums: Tally, prepared: Prepared, fit: Fit, boundary: str, method: Method) -> intervals.Spread:
    variance, components = sums.gaussian, 3 if fit.model.anisotropy is None else 1
    if method.resamples:
        resampled = intervals.resampled_variance(sums.folded, method.resamples, method.seed)
        variance = intervals.shrunk_variance(resampled, sums.gaussian, sums.effective, components)
    size = sums.reference + np.abs(sums.floor)
    if prepared.doubt is not None:
        variance = variance * prepared.doubt[0] + prepared.doubt[1] * size**2
    if boundary == "model" and fit.model.density is None:
        doubt = fit.dispersion.posterior.relative_variance(fit.by_density) + _LIBRARY_ERROR**2
        variance = variance + doubt * (sums.reference**2 if not fit.model.baryons else size**2)
    if boundary == "model" and fit.model.anisotropy is None:
        variance = variance + (_BETA_ERROR * size) ** 2
    if boundary == "taper":  # much of its noise comes from the positions, and is symmetric
        least = 2 * size**2 / (components * prepared.tracers.effective_size())
        size = size * np.maximum(sums.gaussian / least, 1)
    return intervals.Spread(sums.amplitude, size, np.sqrt(variance) / size)


def _haloes(fit: Fit, slope: Array, amplitudes: list[Array], tracers: Tracers, confidence: float) -> Haloes:
    """The five haloes, from the best, low and high amplitude at the fit's scale radius."""
    model, z = fit.model, intervals.normal_quantile(confidence)
    amplitudes, scales = amplitudes + amplitudes[:1] * 2, [fit.scale] * 5
    if model.solves_scale and tracers.scale is None:
        relation = Relation(model, fit.pivot, tracers.redshift)
        for k, offset in enumerate(z * CONCENTRATION_SCATTER * np.array([0, 0, -1, 1]), start=1):
            scales[k], amplitudes[k] = relation.meet(amplitudes[k], fit.scale, slope, offset)
    own_mass = own_error = np.zeros((len(slope), 0))
    if model.self_consistent:
        own_mass, variance = fit.own_mass
        own_error = z * np.sqrt(np.maximum(variance - variance[:, [variance.shape[1] // 2 - 1]], 0))
    return Haloes(fit.pivot, np.transpose(amplitudes), np.transpose(scales), own_mass, own_error)


def _solve_alike(tracers: Tracers, model: Model, method: Method, boundary: str) -> Solution:
    """Solve groups that share one boundary treatment."""
    prepared = prepare(tracers, model, method.clip)
    members, groups, blank = prepared.tracers, tracers.groups, np.full(len(tracers.groups), np.nan)
    estimator = estimator_for(boundary, members, prepared.fit, method.varsigma)
    fit, slope = settle_scale(members, prepared.fit, estimator)
    paper = [terms.plain(members, fit)] if method.thorough else []
    sums = tally(
        members, fit, [estimator, *([] if model.solves_scale else paper)], own_reference=boundary != "taper"
    )
    spread = _spread(sums, prepared, fit, boundary, method)
    amplitudes = [np.maximum(sums.amplitude, 0), *spread.bounds(method.confidence)]

    plain, plain_scale, outliers, shape = sums.amplitude, fit.scale, np.zeros(len(groups), int), blank
    if method.thorough:
        if model.solves_scale:  # the plain sum has a scale radius of its own
            plain_fit = settle_scale(members, prepared.fit, paper[0])[0]
            plain, plain_scale = terms.amplitude(members, plain_fit, paper[0]), plain_fit.scale
        else:
            plain = sums.others[0]
        shape = diagnostics.shape_ratio(members.thinned(), fit)
        if not method.clip:
            outliers = diagnostics.count_outliers(members.thinned(), fit)

    kept = tracers if prepared.membership is None else tracers.keep(prepared.membership >= 0.5)
    v_sys = fit.systemic.value
    if boundary == "none":
        v_sys = np.where(np.isnan(tracers.v_sys), groups.mean(members.velocity, members.weight), v_sys)
    return Solution(
        haloes=_haloes(fit, slope, amplitudes, tracers, method.confidence),
        spread=spread,
        tapered=np.full(len(groups), boundary == "taper"),
        plain_amplitude=plain,
        plain_scale=plain_scale,
        used=kept.groups.counts,
        inner=kept.edges[0],
        outer=kept.edges[1],
        v_sys=v_sys,
        beta=measure_beta(members),
        effective=sums.effective,
        floor=sums.floor,
        outliers=outliers,
        shape=shape,
        drift=diagnostics.drift(members.thinned()) if method.thorough else blank,
        dispersed=diagnostics.dispersed(tracers.thinned()),
        heaviest=sums.heaviest,
        decisive=_decisive(sums, spread),
        without=None,
    )


def _decisive(sums: Tally, spread: intervals.Spread) -> Array:
    """Whether one tracer moves the mass by a third, or by a tenth and far more than chance would."""
    shift = np.abs(sums.shift)
    beyond_chance = (shift > 0.1 * sums.amplitude) & (shift > 1.75 * np.sqrt(sums.gaussian))
    return ((shift > sums.amplitude / 3) | beyond_chance) & ~spread.undetected


def solve(tracers: Tracers, model: Model, method: Method) -> Solution:
    """Weigh every group of a block. None may be empty."""
    with np.errstate(all="ignore"):  # a group that cannot be weighed ends as NaN, and is reported
        kinds = treatments(tracers, model, method)
        parts = [
            (chosen, _solve_alike(tracers.select(chosen), model, method, kind)) for kind, chosen in kinds
        ]
        solution = gather(parts, len(tracers.groups))
        return _leave_one_out(solution, tracers, model, method) if method.thorough else solution


def _leave_one_out(solution: Solution, tracers: Tracers, model: Model, method: Method) -> Solution:
    """Weigh again, without it, each group that has a decisive tracer."""
    decisive = solution.decisive & (tracers.groups.counts > 3)
    chosen, parts = np.flatnonzero(decisive), [(np.arange(len(decisive)), solution.haloes)]
    if len(chosen):
        some = tracers.select(chosen)
        rest = some.keep(some.groups.rank != some.groups.spread(solution.heaviest[chosen]))
        parts.append((chosen, solve(rest, model, replace(method, thorough=False)).haloes))
    return replace(solution, decisive=decisive, without=gather(parts, len(decisive)))
