"""Members that are outnumbered: a dwarf behind the Galaxy's stars, or a cluster in a deep cone.

The constants were chosen on mock dwarfs of 30 and 300 members, and on hosts with few or no interlopers.
"""

from dataclasses import dataclass, replace

import numpy as np

from massest.groups import Array, Groups
from massest.membership.crowd_model import Crowd, Stars, evidence, fit_crowd, isolation
from massest.membership.ordering import Ordering
from massest.membership.peaks import Peak, find_peaks
from massest.tracers import LIKELY

EVEN = 0.42  # the mean of (R / R_max)^2 is 0.5 for a field, and 0.39 for a Plummer core out to its radius

_FEWEST_EVEN = 30  # fewer tracers look even by chance
_WORTH_FITTING = 4.0  # the score of a peak
_MOST_NEAR = 0.65  # of a sample that is called crowded, within 3 widths of its peak
_LEAST_CONTRAST = 3.5  # the field's spread about the peak, in widths of the peak
_CLEAR_CONTRAST = 10.0  # a peak with this much is not the Galaxy's disc, so no colder one is sought
_WIDER = 2.5
_MEDIAN_TO_SIGMA = 1.483

# ln(likelihood ratio) of the mixture against the field alone. A peak of more than clear contrast has
# more places to arise in by chance, and needs more.
_CONVINCING = 6.0
_CONVINCING_IN_A_HOST = 12.0  # if the rest thin out with radius, and so may themselves be the host
_PER_LOG_CONTRAST = 2.0
MARGINAL = 3.0  # beyond what is needed; nearly all chance peaks pass by less


def _is_minor(stars: Stars, velocity: Array, width: Array) -> Array:
    """Whether enough of each group lies clear of the peak to show the field's shape."""
    groups = stars.groups
    near = np.abs(stars.velocity - groups.per_row(velocity)) < 3 * groups.per_row(width)
    return groups.count(near) < _MOST_NEAR * groups.counts


def _judged(stars: Stars, crowd: Crowd, membership: Array) -> tuple[Array, Array]:
    """Each peak's contrast, or 0 if it is no outnumbered host; and its evidence beyond what it needs."""
    groups = stars.groups
    field = membership < LIKELY
    others = stars.take(field, groups.keep(field))
    offset = np.abs(others.velocity - others.groups.per_row(crowd.velocity))
    width = crowd.width(stars, membership)
    contrast = _MEDIAN_TO_SIGMA * Ordering(others.groups, offset).quantile(0.5) / width

    evenness = others.groups.mean((others.radius / others.groups.per_row(groups.max(stars.radius))) ** 2)
    even = (evenness > EVEN) & (others.groups.counts >= _FEWEST_EVEN)
    needed = np.where(even, _CONVINCING, _CONVINCING_IN_A_HOST)
    needed += _PER_LOG_CONTRAST * np.log(np.fmax(contrast / _CLEAR_CONTRAST, 1))
    margin = np.fmax(evidence(stars, crowd), isolation(stars, crowd.velocity, width)) - needed
    real = _is_minor(stars, crowd.velocity, width) & (margin > 0) & (contrast > _LEAST_CONTRAST)
    return np.where(real, contrast, 0), margin


@dataclass(frozen=True, eq=False)
class Outnumbered:
    """The groups whose host is a minor peak, and their members."""

    contrast: Array  # for each group; 0 if it has no such peak
    margin: Array  # for each group: by how much its ln(likelihood ratio) sufficed; NaN if it has no peak
    membership: Array  # for each row; 1 in the other groups

    @property
    def found(self) -> Array:
        return self.contrast > 0


def _tried(stars: Stars, peak: Peak, wanted: Array) -> Outnumbered:
    """Fit from this peak, in the wanted groups where it is promising."""
    groups = stars.groups
    contrast = np.zeros(len(groups))
    margin = np.full(len(groups), np.nan)
    membership = np.ones(len(stars.velocity))
    promising = (peak.score > _WORTH_FITTING) & _is_minor(stars, peak.velocity, peak.width)
    chosen = np.flatnonzero(wanted & promising)
    if len(chosen):
        some = stars.select(chosen)
        crowd = fit_crowd(some, peak.velocity[chosen], peak.width[chosen])
        fitted = crowd.membership(some)
        contrast[chosen], margin[chosen] = _judged(some, crowd, fitted)
        membership[groups.rows_of(chosen)] = fitted
    found = contrast > 0
    return Outnumbered(
        contrast, np.where(found, margin, np.nan), np.where(groups.per_row(found), membership, 1)
    )


def _either(first: Outnumbered, second: Outnumbered, take_second: Array, groups: Groups) -> Outnumbered:
    return Outnumbered(
        np.where(take_second, second.contrast, first.contrast),
        np.where(take_second, second.margin, first.margin),
        np.where(groups.per_row(take_second), second.membership, first.membership),
    )


def find_outnumbered(stars: Stars) -> Outnumbered:
    """Look in every group for a host that the field outnumbers. No group may be empty.

    The best peak is tried first. Unless that is far colder than the field, the best cold one is too. If
    neither convinces, the cold one may be a clump within the host, so the fit starts again from wider.
    """
    groups = stars.groups
    best, cold = find_peaks(groups, stars.velocity, stars.noise, stars.radius, stars.anchor)
    host = _tried(stars, best, np.ones(len(groups), bool))
    colder = _tried(stars, cold, host.contrast < _CLEAR_CONTRAST)
    host = _either(host, colder, colder.contrast > host.contrast, groups)
    wider = _tried(stars, replace(cold, width=_WIDER * cold.width), ~(host.margin > MARGINAL))
    return _either(host, wider, wider.found & ~(wider.margin <= host.margin), groups)
