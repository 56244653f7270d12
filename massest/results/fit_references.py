"""The papers behind a fit."""

from collections.abc import Iterator
from dataclasses import replace

from massest.options.fit_settings import FitSettings
from massest.options.models import Assumption
from massest.options.priors import FREE
from massest.physics.baryons import milky_way
from massest.records import Records
from massest.results.references import Reference, cited


def _as_assumptions(settings: FitSettings) -> Iterator[Assumption]:
    """Enough of each hypothesis for the papers of its profiles to be found."""
    plain = settings.assumptions[0].model
    for hypothesis in settings.hypotheses:
        halo = hypothesis.host.halo
        model = plain if halo.follows_relation else replace(plain, scale=1.0)
        profile = "double-power-law" if hypothesis.profile == FREE else hypothesis.profile
        for survey in settings.surveys:
            beta = (survey.beta or hypothesis.beta).label
            yield Assumption(model, profile, beta, tracer_profile=survey.tracer_profile)


def _of_the_method(settings: FitSettings) -> Iterator[Reference]:
    if settings.request.kurtosis:
        yield Reference("Lokas 2002, MNRAS 333, 697", "the fourth moments")
        yield Reference("Richardson & Fairbairn 2013, MNRAS 432, 3361", "the fourth moments")
    if any(hypothesis.beta.prior is None for hypothesis in settings.hypotheses):
        yield Reference("Baes & van Hese 2007, A&A 471, 419", "the anisotropy")
    host = settings.hypotheses[0].host
    if host.contract or any(part.component == milky_way() for part in host.baryons):
        yield Reference("Cautun et al. 2020, MNRAS 494, 4291", "the baryons")


def fit_references(settings: FitSettings) -> list[Reference]:
    return [
        *cited(replace(settings, assumptions=tuple(_as_assumptions(settings)))),
        *_of_the_method(settings),
    ]


def with_references(records: Records, settings: FitSettings) -> Records:
    references = [reference.short for reference in fit_references(settings)]
    return replace(records, meta=records.meta | {"references": references})
