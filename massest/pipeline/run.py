"""`massest run`: select, weigh, and make the records."""

from dataclasses import replace
from typing import Any

from massest import threads
from massest.errors import MassestError
from massest.estimators.solution import Boundary
from massest.geometry.selection import Selection
from massest.options.models import Assumption
from massest.options.settings import Settings
from massest.physics.anisotropy import ISOTROPIC, Circular
from massest.pipeline.aperture import inside_aperture
from massest.pipeline.examining import examined
from massest.pipeline.gradient import without_gradient
from massest.pipeline.selecting import select, usable_tracers
from massest.pipeline.trials import Trials
from massest.pipeline.weighing import Mapper, weigh
from massest.results.build import Answer, build
from massest.results.curves import with_curves
from massest.results.run import Run, RunResults, answer
from massest.variants import Variant

_DRAWN_BETAS = (-1, -0.5, 0, 0.25, 0.5, 0.75)


def suited(assumption: Assumption, variant: Variant, boundary: Boundary) -> Assumption:
    """The assumption as this variant uses it. One that means nothing for the variant is refused."""
    if variant.projected and boundary is Boundary.TAPER:
        raise MassestError("--boundary taper needs 3D radii, and these are projected. Use --boundary model.")
    if variant.tangential:
        model = replace(assumption.model, anisotropy=ISOTROPIC)
        return replace(assumption, model=model, beta=None, beta_error=0.0)
    if not variant.line_of_sight and isinstance(assumption.model.anisotropy, Circular):
        raise MassestError(
            "Circular orbits have no radial velocity, so v_r cannot weigh them. "
            "Use line-of-sight or full velocities, or another --beta."
        )
    return replace(assumption, beta=0.0) if assumption.beta is None else assumption


def _run(assumption: Assumption, selection: Selection, settings: Settings, mapper: Mapper) -> Run:
    tracers = inside_aperture(usable_tracers(selection), assumption.model, settings, mapper)
    tracers = without_gradient(tracers, assumption.model, settings, mapper)
    method = replace(settings.method, per_tracer=settings.method.per_tracer or settings.method.clip)
    solution = weigh(tracers, assumption.model, method, mapper)
    trials = Trials(Run(assumption, tracers, solution), selection, settings, mapper)
    profile = replace(solution.profile, alternatives=trials.uncertainties())
    budget = trials.budget() if settings.budget else {}
    return Run(assumption, tracers, replace(solution, profile=profile), budget)


def weigh_models(selection: Selection, settings: Settings, mapper: Mapper = threads.each) -> list[Run]:
    variant = selection.tracers.variant
    assumptions = dict.fromkeys(
        suited(one, variant, settings.method.boundary) for one in settings.assumptions
    )
    return [_run(assumption, selection, settings, mapper) for assumption in assumptions]


def _answer(run: Run, selection: Selection, settings: Settings, mapper: Mapper) -> Answer:
    trials = Trials(run, selection, settings, mapper)
    return examined(replace(answer(run, selection, settings), without=trials.without), selection, settings)


def run(
    source: Any,
    settings: Settings,
    mapper: Mapper = threads.each,
    checksum: bool = True,
    curves: bool = False,
) -> RunResults:
    """`source` is a path or a table. With `curves`, the results carry what a figure needs."""
    selection = select(source, settings, checksum)
    runs = weigh_models(selection, settings, mapper)
    answers = [_answer(one, selection, settings, mapper) for one in runs]
    records = build(selection, settings, [with_curves(one) for one in answers] if curves else answers)
    by_beta = {}
    if curves and settings.method.per_tracer and len(selection.tracers.groups) == 1:
        trials = Trials(runs[0], selection, settings, mapper)
        by_beta = {beta: trials.with_beta(beta) for beta in _DRAWN_BETAS}
    return RunResults(records, selection, runs, answers, by_beta)
