"""--r-max r200: weigh, cut, and weigh again."""

from dataclasses import replace

import numpy as np

from massest.groups import Array
from massest.options.settings import Settings
from massest.physics.model import Model
from massest.pipeline.weighing import Mapper, weigh
from massest.tracers import Tracers

_MOST_PASSES = 12


def _first_aperture(tracers: Tracers, member: Array, settings: Settings) -> Array:
    """All the rows, or for a cluster those inside the r200 that the search for its members found."""
    if tracers.rough_r200 is None or not settings.aperture:
        return np.ones(len(tracers), bool)
    groups = tracers.groups
    beyond = tracers.radius > groups.per_row(settings.aperture * tracers.rough_r200)
    return ~beyond | groups.per_row(groups.count(member & ~beyond) < settings.min_tracers)


def inside_aperture(tracers: Tracers, model: Model, settings: Settings, mapper: Mapper) -> Tracers:
    """Iterate each group's edge to a multiple of its r200. A group that would starve keeps its last."""
    if not settings.aperture:
        return tracers
    groups = tracers.groups
    member = np.ones(len(tracers), bool) if tracers.membership is None else ~(tracers.membership < 0.5)
    inside = _first_aperture(tracers, member, settings)
    moving = np.arange(len(groups))
    for _ in range(_MOST_PASSES):
        current = tracers.keep(inside).select(moving)
        profile = weigh(current, model, settings.method.mass_only, mapper).profile
        m200 = profile.overdensity_mass(model.cosmology.density_200(current.redshift))
        edge = np.full(len(groups), np.nan)
        edge[moving] = settings.aperture * model.cosmology.r200(m200, current.redshift)
        found = tracers.radius <= groups.per_row(edge)
        enough = groups.count(found & member) >= settings.min_tracers
        changed = enough & (groups.count(found) != groups.count(inside))
        inside = np.where(groups.per_row(changed), found, inside)
        moving = np.flatnonzero(changed)
        if not len(moving):
            break
    return tracers.keep(inside)


def member_probabilities(tracers: Tracers, model: Model, settings: Settings, mapper: Mapper) -> Array | None:
    """With --clip, each tracer's probability of membership under this model."""
    if not settings.method.clip:
        return None
    terms = weigh(tracers, model, replace(settings.method.mass_only, per_tracer=True), mapper).per_tracer
    return terms.membership if terms else None
