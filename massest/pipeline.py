"""Call the stages in order: open, select, weigh."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from massest import threads
from massest.errors import MassestError
from massest.estimators.curves import Haloes
from massest.estimators.dispersion import pivot_radius
from massest.estimators.intervals import normal_quantile
from massest.estimators.library import SMALL_GROUP
from massest.estimators.solution import Solution, gather
from massest.estimators.solve import Method, solve
from massest.geometry.sample import Sample, select
from massest.groups import Array, Groups
from massest.notes import counted
from massest.opening import Opened, open_catalogue
from massest.options.models import Assumption
from massest.options.settings import Settings
from massest.physics.anisotropy import LOWEST_BETA, Circular, Constant
from massest.physics.model import Model
from massest.tracers import Tracers

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
_BLOCK_ROWS = 2**16
_BLOCK_GROUPS = 2**12
_APERTURE_PASSES = 12


@dataclass(frozen=True, eq=False)
class Run:
    """One model applied to the usable groups."""

    assumption: Assumption
    tracers: Tracers
    solution: Solution
    # The haloes at either end of each uncertain assumption, to be folded into the interval.
    alternatives: list[list[Haloes]] = field(default_factory=list)

    @property
    def model(self) -> Model:
        return self.assumption.model


@dataclass(frozen=True, eq=False)
class Analysis:
    opened: Opened
    settings: Settings
    sample: Sample
    usable: Array  # the groups that were weighed
    runs: list[Run]
    mapper: Mapper = threads.each

    def again(self, tracers: Tracers, model: Model) -> Haloes:
        """The haloes for other tracers or another model."""
        return weigh(tracers, model, replace(self.settings.method, thorough=False), self.mapper).haloes


def blocks_of(counts: Array) -> list[Array]:
    """Runs of groups to solve together. They depend on the data alone, never on who works on them."""
    order, large = np.arange(len(counts)), counts > _BLOCK_ROWS // 2
    full = np.diff(Groups(np.maximum(counts, _BLOCK_ROWS // _BLOCK_GROUPS)).starts // _BLOCK_ROWS) > 0
    return np.split(order, np.flatnonzero(full | large[1:] | large[:-1]) + 1)


def weigh(tracers: Tracers, model: Model, method: Method, mapper: Mapper = threads.each) -> Solution:
    blocks = blocks_of(tracers.groups.counts)
    if len(blocks) > 1:
        # Groups of like radius and number share their tables, so they are faster side by side.
        pivots = threads.each(lambda block: pivot_radius(tracers.select(block), model), blocks)
        order = np.lexsort((np.concatenate(list(pivots)), tracers.groups.counts >= SMALL_GROUP))
        blocks = [order[block] for block in blocks_of(tracers.groups.counts[order])]
    solutions = mapper(partial(solve, model=model, method=method), list(threads.each(tracers.select, blocks)))
    return gather(list(zip(blocks, solutions, strict=True)), len(tracers.groups))


def fitted_to(assumption: Assumption, variant: str, method: Method) -> Assumption:
    """The assumption as this variant uses it. One that means nothing for the variant is refused."""
    model = assumption.model
    if variant == "projected" and method.boundary == "taper":
        raise MassestError("--boundary taper needs 3D radii, and these are projected. Use --boundary model.")
    if variant == "6d":
        return replace(assumption, model=replace(model, anisotropy=None), beta=None, beta_error=0.0)
    if model.anisotropy is None:
        return replace(assumption, model=replace(model, anisotropy=Constant(0.0)), beta=0.0)
    if variant == "r-vr" and isinstance(model.anisotropy, Circular):
        raise MassestError(
            "Circular orbits have no radial velocity, so v_r cannot weigh them. "
            "Use line-of-sight or full velocities, or another --beta."
        )
    return assumption


def _inside_r200(tracers: Tracers, model: Model, settings: Settings, mapper: Mapper) -> Tracers:
    """Iterate each group's aperture to a multiple of its r200. A group that would starve keeps its last."""
    assert settings.aperture
    groups, method = tracers.groups, replace(settings.method, thorough=False)
    inside, moving = np.ones(len(tracers), bool), np.arange(len(groups))
    for _ in range(_APERTURE_PASSES):
        current = tracers.keep(inside).select(moving)
        haloes = weigh(current, model, method, mapper).haloes
        with np.errstate(all="ignore"):
            m200 = haloes.m200(model, current.redshift)[0]
        edge = np.full(len(groups), np.nan)
        edge[moving] = settings.aperture * np.cbrt(m200 / model.cosmology.mass_per_volume(current.redshift))
        found = tracers.radius <= groups.spread(edge)
        changed = (groups.count(found) != groups.count(inside)) & (
            groups.count(found) >= settings.min_tracers
        )
        inside, moving = np.where(groups.spread(changed), found, inside), np.flatnonzero(changed)
        if not len(moving):
            break
    return tracers.keep(inside)


def with_beta(model: Model, beta: float) -> Model:
    return replace(model, anisotropy=Constant(float(np.clip(beta, LOWEST_BETA, 1))))


def stretched(analysis: Analysis, run: Run, factor: float) -> Tracers:
    """The run's tracers if all distances were larger by a factor."""
    tracers = analysis.sample.stretched(factor)
    if analysis.settings.aperture:
        tracers = tracers.keep(np.isin(tracers.rows, run.tracers.rows))
    return tracers.select(analysis.usable)


def _run(analysis: Analysis, assumption: Assumption) -> Run:
    settings, model = analysis.settings, assumption.model
    tracers = analysis.sample.tracers
    if len(analysis.usable) < len(tracers.groups) or len(tracers.groups) > 1:
        tracers = replace(tracers, row=tracers.rows).select(analysis.usable)
    if settings.aperture:
        tracers = _inside_r200(tracers, model, settings, analysis.mapper)
    run = Run(assumption, tracers, weigh(tracers, model, settings.method, analysis.mapper))
    steps = normal_quantile(settings.method.confidence) * np.array([-1, 1])
    if assumption.beta_error and isinstance(assumption.beta, float):
        betas = assumption.beta + steps * assumption.beta_error
        run.alternatives.append([analysis.again(tracers, with_beta(model, beta)) for beta in betas])
    if settings.host.distance_error:
        factors = np.exp(steps * settings.host.distance_error)
        run.alternatives.append([analysis.again(stretched(analysis, run, f), model) for f in factors])
    return run


def usable_groups(sample: Sample, settings: Settings) -> Array:
    """The groups with enough tracers. If there is none, say why."""
    counts = sample.tracers.groups.counts
    usable = np.flatnonzero(counts >= settings.min_tracers)
    if len(usable):
        return usable
    failures = sample.failure[(sample.failure != "") & (sample.totals >= settings.min_tracers)]
    if len(failures):
        raise MassestError(failures[0])
    lost = ", ".join(f"{drop.count:,} {drop.reason}" for drop in sample.drops)
    left = "The catalogue has" if len(counts) == 1 else "The largest group has"
    raise MassestError(
        f"{left} {counted(int(counts.max()), 'usable tracer')}, and --min-tracers is {settings.min_tracers}."
        + f" Rows dropped: {lost}." * bool(lost)
    )


def analyse(
    source: Any, settings: Settings, mapper: Mapper = threads.each, checksum: bool = True
) -> Analysis:
    opened = open_catalogue(source, settings, checksum)
    sample = select(opened.catalogue, settings)
    analysis = Analysis(opened, settings, sample, usable_groups(sample, settings), [], mapper)
    assumptions = (fitted_to(one, sample.tracers.variant, settings.method) for one in settings.assumptions)
    return replace(analysis, runs=[_run(analysis, assumption) for assumption in dict.fromkeys(assumptions)])
