"""Fit one host, and reduce its draws to bands and intervals that are small enough to keep for many."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from massest.groups import Array
from massest.inference import sampler
from massest.inference.bands import Band, central, mostly_prior, shape_decides
from massest.inference.goodness import Goodness, goodness_of_fit
from massest.inference.model import Model
from massest.inference.parameters import Values
from massest.inference.population import Population, PopulationModel
from massest.inference.priors import HostPrior
from massest.inference.profiles import DISTANCE_SCALE, Profiles

_PRIOR_DRAWS = 500
_CHECKED_DRAWS = 320  # that the data are compared with
_AMPLITUDES = ("pivot_mass_msun", "uncontracted_m200_msun")
_UNDETECTED_FALL = 1.0  # in ln M, from the halo's median to its 16th percentile; a Gaussian 1.6 sigma from 0
_PULL_TO_PIVOT = 0.05  # on ln(width), per squared ln r; it decides between radii that are measured alike
_RADIUS_SEED = 0  # the default radius must not move with the user's seed


@dataclass(frozen=True)
class Request:
    confidence: float = 0.68
    seed: int = 2011
    kurtosis: bool = True
    distance: float = np.nan  # kpc
    distance_error: float = 0.0  # in its logarithm
    cone: float | None = None  # the half-angle of J and D, in radians
    find_radius: bool = True
    keep_draws: bool = True


@dataclass(frozen=True, eq=False)
class Census:
    """What one population gave the fit."""

    name: str
    suffix: str
    used: int
    effective: float
    outlier_rows: Array
    r_in: float
    r_out: float
    v_sys: float
    kurtosis: bool
    proper_motions: int


@dataclass(frozen=True, eq=False)
class Posterior:
    """Every interval is an array of a median, a low end and a high end, under its result field's name."""

    bands: dict[str, Band]  # mass, dark_mass, density, density_slope, and beta with each population's suffix
    angular_bands: dict[str, Band]  # the same, for radii that are angles
    intervals: dict[str, Array]  # scale_radius, concentration, inner_slope; log10_j and log10_d if asked for
    from_prior: tuple[str, ...]  # those of them, and m200, that are mostly prior
    typical: Profiles  # of one draw, made of each parameter's median
    draws: Profiles | None
    best_radius: float
    unresolved: bool  # whether the errors alone could give the velocities' spread
    halo_undetected: bool
    converged: bool
    effective_draws: float
    goodness: Goodness
    censuses: list[Census]


@np.errstate(all="ignore")
def fit_host(populations: Sequence[Population], prior: HostPrior, request: Request) -> Posterior:
    model = Model(populations, prior, request.kurtosis, request.distance_error)
    rng = np.random.default_rng(request.seed)
    draws = sampler.sample(model.space, model.log_likelihood, rng)
    values = model.space.values(draws.points)
    found = Profiles(model.halo, values)
    unaided = Profiles(model.halo, _prior_at_same_mass(model, values, rng))

    bands = _mass_bands(found, unaided, request.confidence)
    for population in model.populations:
        bands |= _beta_band(population, found, unaided, request.confidence)
    angular = replace(found, angular=True) if DISTANCE_SCALE in values else found
    angular_bands = bands if angular is found else bands | _mass_bands(angular, unaided, request.confidence)
    intervals, from_prior = _intervals(found, unaided, request.confidence)
    if request.cone:
        factors = angular.log10_j_and_d(request.cone, request.distance)
        intervals |= dict(
            zip(("log10_j", "log10_d"), central(np.array(factors), request.confidence).T, strict=True)
        )

    medians = {name: np.median(column, keepdims=True) for name, column in values.items()}
    checked = {name: column[-_CHECKED_DRAWS:] for name, column in values.items()}
    return Posterior(
        bands=bands,
        angular_bands=angular_bands,
        intervals=intervals,
        from_prior=from_prior,
        typical=Profiles(model.halo, medians),
        draws=Profiles(model.halo, values) if request.keep_draws else None,
        best_radius=_best_radius(model) if request.find_radius else model.halo.pivot,
        unresolved=model.unresolved,
        halo_undetected=model.unresolved or _hidden_by_baryons(found, model),
        converged=draws.converged,
        effective_draws=draws.effective_size,
        goodness=goodness_of_fit(model, checked, request.confidence),
        censuses=[_census(one, model, medians) for one in model.populations],
    )


def _prior_at_same_mass(model: Model, posterior: Values, rng: np.random.Generator) -> Values:
    """Draws that know the halo's amplitude, and nothing else of the data."""
    values = model.space.values(model.space.draw(_PRIOR_DRAWS, rng))
    return values | {name: posterior[name][-_PRIOR_DRAWS:] for name in _AMPLITUDES if name in posterior}


def _mass_bands(found: Profiles, unaided: Profiles, confidence: float) -> dict[str, Band]:
    def band(curve: Array, prior_curve: Array) -> Band:
        from_prior = shape_decides(curve, prior_curve, found.log_pivot_mass, unaided.log_pivot_mass)
        return Band(found.log_r, central(curve, confidence), True, from_prior)

    mass = band(found.log_mass, unaided.log_mass)
    slope = found.density_slope
    return {
        "mass": mass,
        "dark_mass": band(found.log_dark_mass, unaided.log_dark_mass) if found.halo.prior.baryons else mass,
        "density": band(found.log_density, unaided.log_density),
        "density_slope": Band(
            found.log_r, central(slope, confidence), False, mostly_prior(slope, unaided.density_slope)
        ),
    }


def _beta_band(
    one: PopulationModel, found: Profiles, unaided: Profiles, confidence: float
) -> dict[str, Band]:
    if one.orbits is None:
        return {}
    log_r = found.log_r
    beta = one.orbits.beta(found.values, log_r)
    from_prior = mostly_prior(beta, one.orbits.beta(unaided.values, log_r))
    return {f"beta{one.suffix}": Band(log_r, central(beta, confidence), False, from_prior)}


def _intervals(
    found: Profiles, unaided: Profiles, confidence: float
) -> tuple[dict[str, Array], tuple[str, ...]]:
    """The quantities that hold at no one radius, and the names of those that are mostly prior."""
    halo = found.halo
    intervals = {
        "scale_radius": central(found.scale_radius(), confidence),
        "inner_slope": central(found.inner_slope(), confidence),
        "concentration": np.full(3, np.nan),
    }
    from_prior = {"inner_slope": mostly_prior(found.inner_slope(), unaided.inner_slope())}
    if halo.has_r200:
        intervals["concentration"] = central(found.concentration(), confidence)
        m200 = [np.log(one.halo_mass(halo.density_200)) for one in (found, unaided)]
        from_prior["m200"] = shape_decides(m200[0], m200[1], found.log_pivot_mass, unaided.log_pivot_mass)
        if not halo.size_is_pinned:
            from_prior["concentration"] = mostly_prior(
                *(np.log(one.concentration()) for one in (found, unaided))
            )
    return intervals, tuple(name for name, marked in from_prior.items() if marked)


def _hidden_by_baryons(found: Profiles, model: Model) -> bool:
    """Whether the halo could as well be absent, even at the outermost tracer."""
    if not model.halo.prior.baryons:
        return False
    outermost = np.array([model.outermost])
    median, low, _ = central(found.at(found.log_dark_mass, outermost)[0])
    total = np.median(found.at(found.log_mass, outermost))
    return bool(median - low > _UNDETECTED_FALL and median < total - np.log(2))


def _best_radius(model: Model) -> float:
    """The radius, among the tracers and to two figures, at which the mass has the least relative error."""
    points = sampler.rough_sample(model.space, model.log_likelihood, np.random.default_rng(_RADIUS_SEED))
    profiles = Profiles(model.halo, model.space.values(points))
    offset = profiles.log_r - np.log(model.halo.pivot)
    cost = np.log(profiles.log_mass.std(axis=1)) + _PULL_TO_PIVOT * offset**2
    radius = np.clip(np.exp(profiles.log_r[np.nanargmin(cost)]), model.innermost, model.outermost)
    return float(f"{radius:.2g}")


def _census(one: PopulationModel, model: Model, medians: Values) -> Census:
    tracers = one.sample.tracers
    systemic = model.systemics[one.catalogue]
    v_sys = systemic.rough + np.ravel(systemic.shift(medians))[0]
    return Census(
        name=one.name,
        suffix=one.suffix,
        used=len(tracers),
        effective=one.sample.size,
        outlier_rows=one.sample.outlier_rows,
        r_in=float(tracers.radius[0]),
        r_out=float(tracers.radius[-1]),
        v_sys=float(v_sys) if tracers.variant.line_of_sight else np.nan,
        kurtosis=one.kurtosis is not None,
        proper_motions=0 if one.proper_motions is None else len(one.proper_motions),
    )
