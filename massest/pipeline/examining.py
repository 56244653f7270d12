"""What is measured of the members after they are weighed, for `run` and `fit` alike."""

import numpy as np

from massest.estimators.sigma import velocity_variance
from massest.geometry.selection import Selection
from massest.mass_profile import Interval
from massest.options.settings import Settings
from massest.pipeline import phase_space, plausibility
from massest.pipeline.gradient import with_gradient
from massest.results.build import Answer
from massest.results.clusters import with_field_checked, with_full_interval
from massest.results.fields import interval_fields


def _with_dispersion(answer: Answer, selection: Selection, settings: Settings) -> Answer:
    sigma2 = answer.members.by_blocks(lambda some, _: velocity_variance(some))
    low, high = sigma2.bounds(settings.method.confidence)
    undetected = sigma2.undetected
    sigma = Interval(
        *np.sqrt([np.where(undetected, np.nan, sigma2.value), np.where(undetected, 0, low), high])
    )
    return answer.adding(interval_fields("sigma", "kms", sigma), [])


_EXAMINATIONS = (
    _with_dispersion,
    with_full_interval,
    with_field_checked,
    with_gradient,
    phase_space.with_unbound,
    phase_space.with_comoving,
    phase_space.with_completeness,
    plausibility.with_one_host_checked,
    plausibility.with_distance_checked,
    plausibility.with_mass_checked,
)


@np.errstate(all="ignore")
def examined(answer: Answer, selection: Selection, settings: Settings) -> Answer:
    for examine in _EXAMINATIONS:
        answer = examine(answer, selection, settings)
    return answer
