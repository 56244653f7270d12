"""A velocity gradient on the sky: removed before the weighing if that is asked for, and measured after."""

from dataclasses import replace

from massest.errors import MassestError
from massest.estimators.clipping import with_members
from massest.geometry.selection import Selection
from massest.membership import gradient
from massest.options.settings import Settings
from massest.physics.model import Model
from massest.pipeline.aperture import member_probabilities
from massest.pipeline.weighing import Mapper
from massest.results.build import Answer
from massest.results.gradient import gradient_fields, gradient_notes
from massest.tracers import Tracers

_PASSES = 3  # between the members and the plane: a steep gradient at first makes outer members look foreign


def _has_sky_positions(tracers: Tracers) -> bool:
    return tracers.position is not None and tracers.variant.projected


def without_gradient(tracers: Tracers, model: Model, settings: Settings, mapper: Mapper) -> Tracers:
    if not settings.remove_gradient:
        return tracers
    if not _has_sky_positions(tracers):
        raise MassestError(
            "--remove-gradient needs projected positions: RA and Dec, or x and y. If the file has a radius "
            "as well, pass --col R_proj=none or --variant projected."
        )
    flat = tracers
    for _ in range(_PASSES if settings.method.clip else 1):
        membership = member_probabilities(flat, model, settings, mapper)
        members = tracers if membership is None else with_members(tracers, membership)
        flat = replace(tracers, velocity=gradient.removed(members), observed_velocity=tracers.velocity)
    return flat


def with_gradient(answer: Answer, selection: Selection, settings: Settings) -> Answer:
    """The answer, with the gradient of its members' velocities as they were observed."""
    tracers = answer.tracers
    if not _has_sky_positions(tracers) or settings.stack:
        return answer
    if answer.membership is not None:
        tracers = with_members(tracers, answer.membership)
    observed = tracers.observed_velocity
    found = gradient.measure(tracers.thinned() if observed is None else replace(tracers, velocity=observed))
    notes = gradient_notes(found, removed=observed is not None, on_the_sky="ra" in selection.rows)
    return answer.adding(gradient_fields(found), notes)
