"""`massest fit`: select each catalogue's members, fit each host, and make the records."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from massest import threads
from massest.errors import MassestError, about
from massest.inference.posterior import Posterior, Request, fit_host
from massest.inference.priors import HostPrior
from massest.inference.sample import Population
from massest.options.fit_settings import MOST_POPULATIONS, FitSettings, Survey
from massest.options.priors import Hypothesis
from massest.physics.anisotropy import Circular
from massest.physics.densities import Density
from massest.pipeline.aperture import inside_aperture, member_probabilities
from massest.pipeline.examining import examined
from massest.pipeline.selecting import select, usable_tracers
from massest.pipeline.weighing import Mapper
from massest.results.build import build
from massest.results.fit import Fit, FitResults, answer
from massest.results.fit_references import with_references
from massest.results.members import Members, joint_selection, population_names


@dataclass(frozen=True, eq=False)
class _Task:
    populations: list[Population]
    prior: HostPrior
    request: Request


def _members(source: Any, survey: Survey, mapper: Mapper, checksum: bool) -> Members:
    settings = survey.settings
    catalog = source if survey.catalog is None else survey.catalog
    if catalog is None:
        raise MassestError("There is no catalogue. Name one, or give each population a catalog.")
    selection = select(catalog, settings, checksum)
    model = settings.assumptions[0].model
    if isinstance(survey.density, Density):
        model = replace(model, density=survey.density)
    tracers = inside_aperture(usable_tracers(selection), model, settings, mapper)
    membership = member_probabilities(tracers, model, settings, mapper)
    return Members(survey, selection, replace(tracers, row=tracers.rows), membership)


def _check(everyone: list[Members], settings: FitSettings) -> None:
    count = len(population_names(everyone))
    if count > MOST_POPULATIONS:
        raise MassestError(
            f"There are {count:,} populations, and the limit is {MOST_POPULATIONS}. "
            "Give --populations a column of a few labels, and --group-by one of hosts."
        )
    for members in everyone:
        circular = (isinstance(members.survey.prior(one).beta, Circular) for one in settings.hypotheses)
        if any(circular) and not members.tracers.variant.line_of_sight:
            raise MassestError("Circular orbits have no radial velocity, and these have. Use another --beta.")
    if settings.request.cone and np.isnan(everyone[0].selection.hosts.distance).all():
        raise MassestError("--j-factor needs the host's --distance or --redshift, and a view from outside.")


def _tasks(everyone: list[Members], hypothesis: Hypothesis, settings: FitSettings) -> list[_Task]:
    first = everyone[0].selection
    several = len(population_names(everyone)) > 1
    hosts: list[list[Population]] = [[] for _ in first.usable]
    before = 0
    for catalogue, members in enumerate(everyone):
        prior = members.survey.prior(hypothesis)
        for host, place in zip(hosts, members.places(everyone[0]), strict=True):
            for number, population in members.populations(place) if place >= 0 else ():
                suffix = f"_{before + number + 1}" if several else ""
                host.append(replace(population, prior=prior, suffix=suffix, catalogue=catalogue))
        before += len(members.names)
    requests = (replace(settings.request, distance=float(d)) for d in first.hosts.distance[first.usable])
    return [_Task(host, hypothesis.host, request) for host, request in zip(hosts, requests, strict=True)]


def _fit_one(task: _Task) -> Posterior | str:
    """The posterior, or why there is none."""
    if not task.populations:
        return "Too few tracers are left after --clip, or in every population."
    try:
        return fit_host(task.populations, task.prior, task.request)
    except MassestError as error:
        return str(error)
    except np.linalg.LinAlgError:
        return "The sampler collapsed on one model. Check the velocities and their errors, and the priors."


def fit(
    source: Any, settings: FitSettings, mapper: Mapper = threads.each, checksum: bool = True
) -> FitResults:
    """`source` is a path or a table; or None, if every population has its own."""
    everyone = []
    for survey in settings.surveys:
        with about(survey.name) if survey.name else nullcontext():
            everyone.append(_members(source, survey, mapper, checksum))
    _check(everyone, settings)
    tasks = [task for hypothesis in settings.hypotheses for task in _tasks(everyone, hypothesis, settings)]
    outcomes = iter(list(mapper(_fit_one, tasks)))
    selection = joint_selection(everyone)
    fits = [Fit(hypothesis, [next(outcomes) for _ in selection.usable]) for hypothesis in settings.hypotheses]
    answers = [answer(one, number, everyone, settings) for number, one in enumerate(fits)]
    records = build(selection, settings, [examined(one, selection, settings) for one in answers])
    return FitResults(with_references(records, settings), selection, everyone, fits)
