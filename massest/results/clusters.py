"""How far a cluster's M200 holds in nature, where haloes are not spheres in equilibrium, nor fields wide."""

import numpy as np

from massest.estimators.uncertainty import normal_quantile
from massest.geometry.selection import Selection
from massest.groups import Array
from massest.membership.narrow_fields import WIDE
from massest.membership.stacks import FEWEST_GROUPS
from massest.notes import warning
from massest.options.settings import Settings
from massest.results.build import Answer

# What must be added to the statistical interval, in dex. tests/benchmarks/nbody.py measures it, and
# docs/clusters.md has its table.
_AT_68 = 0.10
_AT_95 = 0.23
_FOR_FEW = 8.0  # over the number of members, added at 95%: a poor group is more often confused
_FEWEST = 20  # members for which that was measured
_LEAST_MASS = 1e12  # Msun: a smaller halo is no group, and nothing has been measured for it
_LEAST_REACH = 0.15  # of r200: tracers that end further in, like a galaxy's stars, are another matter
_LEAST_CLUSTER = 3e13  # Msun; a smaller host's tracers may well be its own star clusters
_FEWEST_FOR_AN_EDGE = 10  # fewer galaxies often end early by chance
_HEAVIEST = 4e15  # Msun; the heaviest known clusters have about 3e15


def natural_scatter(confidence: float, members: Array) -> Array:
    """In dex. Its tails are heavier than a Gaussian's, so it goes as a power of the normal quantile."""
    one = normal_quantile(0.68)
    at_95 = np.hypot(_AT_95, _FOR_FEW / np.maximum(members, _FEWEST))
    power = np.log(at_95 / _AT_68) / np.log(normal_quantile(0.95) / one)
    return _AT_68 * (normal_quantile(confidence) / one) ** power


def with_full_interval(answer: Answer, selection: Selection, settings: Settings) -> Answer:
    """Add m200_full_lo_msun and m200_full_hi_msun, for a group or cluster that is seen in projection.

    A stack's own interval holds the scatter of its groups already, if they were enough to resample.
    """
    if not answer.tracers.variant.projected or not settings.method.resamples:
        return answer
    redshift = answer.tracers.redshift
    m200 = answer.profile.halo_mass(settings.cosmology.density_200(redshift))
    reach = answer.fields["r_out_kpc"] / settings.cosmology.r200(m200.best, redshift)
    applies = (m200.best > _LEAST_MASS) & (reach > _LEAST_REACH) & ~answer.undetected
    best = np.where(applies, m200.best, np.nan)
    scatter = natural_scatter(settings.method.confidence, answer.fields["n_used"])
    if settings.stack and selection.host_columns is not None:
        groups = selection.host_columns["n_groups"][selection.usable]
        scatter = np.where(groups < FEWEST_GROUPS, scatter / np.sqrt(groups), 0.0)
    fields = {
        "m200_full_lo_msun": best / 10 ** np.hypot(np.log10(best / m200.low), scatter),
        "m200_full_hi_msun": best * 10 ** np.hypot(np.log10(m200.high / best), scatter),
    }
    return answer.adding(fields, [])


def with_field_checked(answer: Answer, selection: Selection, settings: Settings) -> Answer:
    """Without --clip the galaxies' density is measured, and a narrow field's edge is taken for its fall."""
    tracers = answer.tracers
    if not tracers.variant.projected or not np.any(tracers.redshift > 0):
        return answer
    m200 = answer.profile.halo_mass(settings.cosmology.density_200(tracers.redshift)).best
    narrow = answer.fields["r_out_kpc"] < WIDE * settings.cosmology.r200(m200, tracers.redshift)
    narrow &= (
        (tracers.redshift > 0) & (m200 > _LEAST_CLUSTER) & (answer.fields["n_used"] >= _FEWEST_FOR_AN_EDGE)
    )
    narrow &= not (settings.method.clip or answer.density_known)
    edge = (
        "The galaxies end well inside r200. If the field thins out there, M200 can be twice too high; "
        "--clip auto allows for that, even in a list of members."
    )
    heavy = "No known cluster is this heavy. Look for a merger or a chance alignment with --plot."
    notes = [warning("narrow-field", edge).where(narrow), warning("too-heavy", heavy).where(m200 > _HEAVIEST)]
    return answer.adding({}, notes)
