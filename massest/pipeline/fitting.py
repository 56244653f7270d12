"""`massest fit`: select each catalogue's members, fit each host, and make the records."""

import os
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from massest import threads
from massest.errors import MassestError, OptionError, about
from massest.groups import Array
from massest.inference.fitted_profile import FittedProfile
from massest.inference.posterior import Posterior, Request, fit_host
from massest.inference.priors import HostPrior
from massest.inference.sample import Population
from massest.notes import Note
from massest.options.fit_settings import MOST_POPULATIONS, NO_USE_FOR_A_CATALOG, FitSettings, Survey
from massest.options.priors import Hypothesis
from massest.physics.anisotropy import Circular
from massest.physics.densities import Density
from massest.pipeline import phase_space
from massest.pipeline.aperture import inside_aperture, member_probabilities
from massest.pipeline.examining import examined
from massest.pipeline.gradient import without_gradient
from massest.pipeline.selecting import select, usable_tracers
from massest.pipeline.weighing import Mapper, weigh
from massest.results.build import Answer, build
from massest.results.curves import with_curves
from massest.results.fit import Fit, FitResults, answer
from massest.results.fit_references import with_references
from massest.results.members import Members, joint_selection, named, population_names


@dataclass(frozen=True, eq=False)
class _Task:
    populations: list[Population]
    prior: HostPrior
    request: Request


def _is_path(catalog: Any) -> bool:
    return isinstance(catalog, str | os.PathLike)


def _same(one: Any, other: Any) -> bool:
    return (
        os.path.abspath(one) == os.path.abspath(other) if _is_path(one) and _is_path(other) else one is other
    )


def _described(survey: Survey) -> str:
    return f"{survey.name}, in {survey.catalog}" if _is_path(survey.catalog) else survey.name


def _members(source: Any, survey: Survey, mapper: Mapper, checksum: bool) -> Members:
    settings = survey.settings
    catalog = source if survey.catalog is None else survey.catalog
    if catalog is None:
        raise MassestError("There is no catalogue. Name one, or give each population a catalog.")
    if isinstance(survey.density, Density):
        plain = settings.assumptions[0]
        known = replace(plain, model=replace(plain.model, density=survey.density))
        settings = replace(settings, assumptions=(known,))
    model = settings.assumptions[0].model
    selection = select(catalog, settings, checksum)
    tracers = inside_aperture(usable_tracers(selection), model, settings, mapper)
    tracers = without_gradient(tracers, model, settings, mapper)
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


def _tasks(everyone: list[Members], hypothesis: Hypothesis, request: Request) -> list[_Task]:
    """One for each usable group of the first catalogue."""
    first = everyone[0].selection
    several = len(population_names(everyone)) > 1
    hosts: list[list[Population]] = [[] for _ in first.usable]
    before = 0
    for catalogue, members in enumerate(everyone):
        prior = members.survey.prior(hypothesis)
        for host, place in zip(hosts, members.places(everyone[0]), strict=True):
            for number, population in members.populations(place, prior) if place >= 0 else ():
                suffix = f"_{before + number + 1}" if several else ""
                host.append(replace(population, suffix=suffix, catalogue=catalogue))
        before += len(members.names)
    requests = (
        replace(request, distance=distance) for distance in first.hosts.distance[first.usable].tolist()
    )
    return [_Task(host, hypothesis.host, own) for host, own in zip(hosts, requests, strict=True)]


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


@dataclass(frozen=True, eq=False)
class _Examiner:
    """Tests each catalogue's members against one fit."""

    fit: Fit
    everyone: list[Members]
    settings: FitSettings
    mapper: Mapper

    def _without(self, catalogue: int, kept: Array) -> FittedProfile:
        """Fit again the hosts that lose any of one catalogue's tracers."""
        members = self.everyone[catalogue]
        fewer = [one.keep(kept) if one is members else one for one in self.everyone]
        request = replace(self.settings.request, find_radius=False, keep_draws=False)
        tasks = _tasks(fewer, self.fit.hypothesis, request)
        changed = np.flatnonzero(members.tracers.groups.count(~kept)).tolist()
        outcomes = dict(zip(changed, self.mapper(_fit_one, [tasks[group] for group in changed]), strict=True))
        again = Fit(self.fit.hypothesis, [outcomes.get(group, "") for group in range(len(tasks))])
        return FittedProfile(again.posteriors)

    def _seen_by(self, found: Answer, catalogue: int) -> Answer:
        members = self.everyone[catalogue]
        return replace(
            found,
            tracers=members.tracers,
            membership=members.without_outliers(self.fit.outlier_rows(catalogue)),
            density_known=members.survey.prior(self.fit.hypothesis).density_is_measured,
            without=partial(self._without, catalogue),
        )

    def _examined(self, found: Answer, catalogue: int) -> Answer:
        """The first catalogue gives the fields that describe a sample; a later one can only warn."""
        members = self.everyone[catalogue]
        arguments = (members.selection, members.survey.settings)
        if catalogue == 0:
            return examined(self._seen_by(found, 0), members.selection, self.settings)
        if not members.matches(self.everyone[0]):
            return found
        seen = self._seen_by(found, catalogue)
        for examine in (phase_space.with_comoving, phase_space.with_completeness):
            seen = examine(seen, *arguments)
        return replace(found, notes=seen.notes, at_radius=seen.at_radius)

    def _unbound(self, found: Answer, catalogue: int) -> list[Note]:
        """A free halo swells until it binds even misplaced tracers, so they are tested in an NFW one."""
        members = self.everyone[catalogue]
        if members.tracers.variant.projected or not members.matches(self.everyone[0]):
            return []
        settings = members.survey.settings
        plain = weigh(members.tracers, settings.assumptions[0].model, settings.method.mass_only).profile
        seen = replace(self._seen_by(found, catalogue), profile=plain, notes=[])
        return phase_space.with_unbound(seen, members.selection, settings).notes

    @np.errstate(all="ignore")
    def examined(self, found: Answer) -> Answer:
        for catalogue, members in enumerate(self.everyone):
            earlier = found.notes
            found = self._examined(found, catalogue)
            added = [note for note in found.notes[len(earlier) :] if note.flag != "unbound"]
            added += self._unbound(found, catalogue)
            name = members.survey.name if len(self.everyone) > 1 else ""
            found = replace(found, notes=[*earlier, *(named(name, note) for note in added)])
        return found


def fit(
    source: Any,
    settings: FitSettings,
    mapper: Mapper = threads.each,
    checksum: bool = True,
    curves: bool = False,
) -> FitResults:
    """`source` is a path or a table; or None, if every population has its own.

    With `curves`, the records carry what a figure of many hosts needs.
    """
    if settings.own_catalog is not None and source is not None and not _same(source, settings.own_catalog):
        raise OptionError(NO_USE_FOR_A_CATALOG)
    everyone = []
    for survey in settings.surveys:
        with about(_described(survey)) if survey.name else nullcontext():
            everyone.append(_members(source, survey, mapper, checksum))
    _check(everyone, settings)
    tasks = [task for one in settings.hypotheses for task in _tasks(everyone, one, settings.request)]
    outcomes = iter(list(mapper(_fit_one, tasks)))
    selection = joint_selection(everyone)
    fits = [Fit(hypothesis, [next(outcomes) for _ in selection.usable]) for hypothesis in settings.hypotheses]
    answers = [
        _Examiner(one, everyone, settings, mapper).examined(answer(one, number, everyone, settings))
        for number, one in enumerate(fits)
    ]
    records = build(selection, settings, [with_curves(one) for one in answers] if curves else answers)
    return FitResults(with_references(records, settings), selection, everyone, fits)
