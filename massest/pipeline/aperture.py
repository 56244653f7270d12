"""--r-max r200: weigh, cut, and weigh again."""

from dataclasses import replace

import numpy as np

from massest.geometry.selection import Selection
from massest.groups import Array
from massest.notes import warning
from massest.options.settings import Settings
from massest.physics.model import Model
from massest.pipeline.weighing import Mapper, weigh
from massest.results.build import Answer
from massest.tracers import Tracers

_MOST_PASSES = 12
_SETTLED = 0.1  # of r200; after a smaller move of a cluster's edge, the next would be about 1%


def inside_aperture(tracers: Tracers, model: Model, settings: Settings, mapper: Mapper) -> Tracers:
    """Iterate each group's edge to a multiple of its r200. A group that would starve keeps its last.

    A cluster starts from the r200 that the search for its members found, and any other from all its rows.
    """
    if not settings.aperture:
        return tracers
    groups = tracers.groups
    member = tracers.likely

    def moved(inside: Array, r200: Array) -> Array:
        within = tracers.radius <= groups.per_row(settings.aperture * r200)
        return np.where(groups.per_row(groups.count(within & member) >= settings.min_tracers), within, inside)

    r200 = np.full(len(groups), np.nan) if tracers.rough_r200 is None else tracers.rough_r200
    cluster = np.isfinite(r200)
    inside = moved(np.ones(len(tracers), bool), r200)
    moving = np.arange(len(groups))
    for _ in range(_MOST_PASSES):
        current = tracers.keep(inside).select(moving)
        profile = weigh(current, model, settings.method.mass_only, mapper).profile
        m200 = profile.overdensity_mass(model.cosmology.density_200(current.redshift))
        before = r200
        r200 = np.full(len(groups), np.nan)
        r200[moving] = model.cosmology.r200(m200, current.redshift)
        settled = cluster & (np.abs(r200 - before) < _SETTLED * before)
        counts = groups.count(inside)
        inside = moved(inside, r200)
        moving = np.flatnonzero((groups.count(inside) != counts) & ~settled)
        if not len(moving):
            break
    return tracers.keep(inside)


def with_aperture_checked(answer: Answer, selection: Selection, settings: Settings) -> Answer:
    """Warn where the edge could not be drawn in to the multiple of r200 that was asked for."""
    if not settings.aperture:
        return answer
    redshift = answer.tracers.redshift
    m200 = answer.profile.halo_mass(settings.cosmology.density_200(redshift))
    r200 = settings.cosmology.r200(np.where(answer.undetected, m200.high, m200.best), redshift)
    beyond = answer.fields["r_out_kpc"] > (1 + _SETTLED) * settings.aperture * r200
    text = "Tracers beyond --r-max were kept: too few lie inside it, or r200 did not settle."
    return answer.adding({}, [warning("aperture", text).where(beyond)])


def member_probabilities(tracers: Tracers, model: Model, settings: Settings, mapper: Mapper) -> Array | None:
    """With --clip, each tracer's probability of membership under this model."""
    if not settings.method.clip:
        return None
    terms = weigh(tracers, model, replace(settings.method.mass_only, per_tracer=True), mapper).per_tracer
    return terms.membership if terms else None
