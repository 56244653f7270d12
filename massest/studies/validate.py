"""Run mocks through the pipeline, and count how often its intervals hold the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from massest.errors import MassestError, OptionError
from massest.estimators.dispersion import likeliest_density
from massest.groups import Array
from massest.options.raw import Options
from massest.options.settings import Settings, parse
from massest.physics.anisotropy import Constant
from massest.physics.cosmology import CONCENTRATION_SCATTER
from massest.pipeline import Analysis, analyse
from massest.records import Records
from massest.results import masses
from massest.results.build import metadata
from massest.results.per_tracer import tracer_details
from massest.studies import mock
from massest.studies.equilibrium import System
from massest.studies.survey import Survey

BATCHES = 10
_LEVELS = (0.68, 0.95)
_PLAIN_RESAMPLES = 400


@dataclass(frozen=True, eq=False)
class Trial:
    survey: Survey
    options: Options  # what the estimator is told
    radius: float
    sizes: list[int]
    scatter: bool  # whether the mocks' concentrations scatter about the relation


def from_options(options: Options, own: mock.MockOptions, sizes: list[int], assumed: dict[str, Any]) -> Trial:
    """`assumed` says where the estimator is told something other than the truth."""
    settings = parse(options)
    survey = mock.design(settings, own)
    method = {
        name: getattr(options, name) for name in ("boundary", "bootstrap", "seed", "v_sys", "min_tracers")
    }
    told = replace(mock.true_options(survey, options), **method, variant=survey.variant)
    told = replace(told, clip="auto" if "auto" in (told.clip, options.clip) else "none")
    if assumed["beta"]:
        told = replace(told, beta=(assumed["beta"],))
    if assumed["profile"]:
        shape = dict.fromkeys(("alpha", "inner_slope", "outer_slope", "sharpness"))
        told = replace(told, profile=(assumed["profile"],), **shape)  # type: ignore[arg-type]
        halo = parse(replace(told, scale_radius=()), need_scale=False).assumptions[0].model.halo
        told = told if halo.has_scale else replace(told, scale_radius=())
    if assumed["scale"]:
        told = replace(told, scale_radius=() if assumed["scale"] == "solve" else (assumed["scale"],))
    if assumed["density"]:
        if not options.tracer_profile:
            raise OptionError("--known-density needs the --tracer-profile that is known.")
        told = replace(told, tracer_profile=options.tracer_profile)
    scatter = (
        assumed["scale"] == "solve"
        and settings.assumptions[0].model.solves_scale
        and not options.concentration
    )
    median = np.median(np.linalg.norm(survey.system.draw(2000, np.random.default_rng(0))[0], axis=0))
    radius = settings.at[0].value if settings.at else float(f"{min(median, survey.system.window[1]):.2g}")
    return Trial(survey, told, radius, sizes, scatter)


def like_catalogue(analysis: Analysis, sizes: list[int]) -> Trial:
    """Mocks of the fitted halo and tracer density, with the catalogue's size, window and errors."""
    run, settings = analysis.runs[0], analysis.settings
    if len(analysis.sample.totals) > 1 or len(analysis.runs) > 1:
        raise OptionError("validate takes one host and one model. Choose a group with --where.")
    tracers, solution, haloes = run.tracers, run.solution, run.solution.haloes
    if not haloes.amplitude[0, 0] > 0:
        raise MassestError("The catalogue gives only an upper limit, so there is no mass to make mocks of.")
    model = replace(
        run.model, scale=float(haloes.scale[0, 0]) if run.model.halo.has_scale else None, concentration=None
    )
    orbits = model.anisotropy or Constant(float(np.clip(np.nan_to_num(solution.beta[0]), -5, 0.9)))
    density = model.density or likeliest_density(tracers.thinned(), run.model)
    window = float(solution.inner[0]), float(solution.outer[0])
    system = System(
        model,
        orbits,
        density,
        float(haloes.amplitude[0, 0]),
        float(haloes.pivot[0]),
        window,
        tracers.projected,
    )
    errors = np.zeros(1) if tracers.variance is None else np.sqrt(tracers.variance)
    if tracers.variant == "6d" and tracers.tangential_variance is not None:
        errors = np.sqrt((errors**2 + tracers.tangential_variance) / 3)
    redshift, field = float(tracers.redshift[0]), 1 - solution.used[0] / len(tracers)
    survey = Survey(system, tracers.variant, None, settings.sun, redshift, errors, interlopers=field)
    scatter = run.model.solves_scale and not run.model.concentration and np.isfinite(survey.m200())
    if scatter:
        r200 = float(np.cbrt(survey.m200() / model.cosmology.mass_per_volume(np.array(redshift))))
        survey = replace(survey, system=replace(system, mass=survey.m200(), radius=r200))
    kept: tuple[str, ...] = (
        "profile",
        "scale_radius",
        "concentration",
        "alpha",
        "inner_slope",
        "outer_slope",
        "sharpness",
        "beta",
    )
    kept += ("baryons", "tracer_profile", "boundary", "clip", "bootstrap", "seed", "h0", "omega_m", "unit")
    told = Options.of(
        {name: getattr(settings.options, name) for name in kept}
        | {"redshift": redshift, "variant": tracers.variant}
    )
    if tracers.variant in ("r-vlos", "projected") and not np.isnan(tracers.v_sys[0]):
        told = replace(told, v_sys="0km/s")
    radius = settings.at[0].value if settings.at and settings.at[0].kind == "length" else window[1]
    return Trial(survey, told, radius, sizes or [len(tracers)], bool(scatter))


def _percentile_bootstrap(analysis: Analysis, radius: Array, rng: np.random.Generator) -> list[Array]:
    """The plain mass and its percentile interval at each level, as a short script would find them."""
    run = analysis.runs[0]
    rows, groups = tracer_details(analysis, run), run.tracers.groups
    mass, ratios = masses.plain_mass(run, radius), np.empty((len(groups), _PLAIN_RESAMPLES))
    for k, (start, count) in enumerate(zip(groups.starts, groups.counts, strict=True)):
        top, bottom = (rows[name][start : start + count] for name in ("top", "bottom"))
        if k == 0 or count != groups.counts[k - 1]:
            draws = rng.multinomial(count, np.full(count, 1 / count), _PLAIN_RESAMPLES).astype(np.float32)
        ratios[k] = (draws @ top) / (draws @ bottom) * bottom.sum() / top.sum()
    return [
        mass * np.array([np.ones(len(mass)), *np.quantile(ratios, [(1 - c) / 2, (1 + c) / 2], axis=1)])
        for c in _LEVELS
    ]


def _batch(
    trial: Trial, settings: Settings, survey: Survey, size: int, count: int, rng: np.random.Generator
) -> dict[tuple[str, str], Array]:
    """For each method and quantity, estimates over the truth: shape (levels, 3, mocks)."""
    catalogue = survey.catalogue(size, count, rng)
    catalogue.columns.setdefault("group", np.ones(size, np.int64))

    def analysed(**changes: Any) -> Analysis:
        return analyse(catalogue, replace(settings, method=replace(settings.method, **changes)))

    runs = [analysed(confidence=level, thorough=False).runs[0] for level in _LEVELS]
    plain = analysed(boundary="none", varsigma=0.0, thorough=False)
    radius, truth = np.full(len(plain.usable), trial.radius), survey.system.total_mass(np.array(trial.radius))
    found = {("massest", "M(<r)"): np.array([masses.total_mass(run, radius) for run in runs]) / truth}
    if runs[0].model.solves_scale:
        found["massest", "M200"] = np.array([masses.m200(run) for run in runs]) / survey.m200()
    found["plain", "M(<r)"] = np.array(_percentile_bootstrap(plain, radius, rng)) / truth
    return found


def _scattered(survey: Survey, batch: int) -> Survey:
    """The same M200, at a concentration that is this batch's quantile of the scatter."""
    from statistics import NormalDist

    quantiles = np.array([NormalDist().inv_cdf((k + 0.5) / BATCHES) for k in range(BATCHES)])
    model = survey.system.model
    scale = (model.scale or 1) * np.exp(CONCENTRATION_SCATTER * quantiles[batch] / quantiles.std())
    return replace(survey, system=replace(survey.system, model=replace(model, scale=float(scale))))


def measure(trial: Trial, mocks: int, advance: Callable[[], None]) -> Records:
    settings, rows = parse(replace(trial.options, group_by="group")), []
    for size in trial.sizes:
        rng, found = np.random.default_rng([settings.method.seed, size]), []
        for batch, members in enumerate(np.array_split(np.arange(mocks), BATCHES)):
            survey = _scattered(trial.survey, batch) if trial.scatter else trial.survey
            with np.errstate(all="ignore"):
                found.append(_batch(trial, settings, survey, size, len(members), rng))
            advance()
        for method, quantity in found[0]:
            ratios = np.concatenate([part[method, quantity] for part in found], axis=2)
            best = ratios[0, 0][np.isfinite(ratios[0, 0])]
            covers = np.sum((ratios[:, 1] <= 1) & (ratios[:, 2] >= 1), axis=1) / mocks
            bias, scatter = (best.mean() - 1, best.std()) if len(best) else (np.nan, np.nan)
            rows.append(
                {
                    "method": method,
                    "quantity": quantity,
                    "n_tracers": size,
                    "n_mocks": mocks,
                    "radius_kpc": trial.radius,
                    "bias": bias,
                    "bias_error": scatter / np.sqrt(max(len(best), 1)),
                    "median_bias": np.median(best) - 1 if len(best) else np.nan,
                    "scatter": scatter,
                    "cover68": covers[0],
                    "cover95": covers[1],
                    "answered": np.sum(best > 0) / mocks,
                }
            )
    columns = {
        name: np.array([row[name] for row in rows], object if isinstance(value, str) else None)
        for name, value in rows[0].items()
    }
    return Records(columns, metadata(settings))
