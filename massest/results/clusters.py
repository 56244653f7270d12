"""The interval of M200 that holds in nature, where haloes are neither spheres nor in equilibrium."""

import numpy as np

from massest.estimators.uncertainty import normal_quantile
from massest.geometry.selection import Selection
from massest.groups import Array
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


def natural_scatter(confidence: float, members: Array) -> Array:
    """In dex. Its tails are heavier than a Gaussian's, so it goes as a power of the normal quantile."""
    one = normal_quantile(0.68)
    at_95 = np.hypot(_AT_95, _FOR_FEW / np.maximum(members, _FEWEST))
    power = np.log(at_95 / _AT_68) / np.log(normal_quantile(0.95) / one)
    return _AT_68 * (normal_quantile(confidence) / one) ** power


def with_full_interval(answer: Answer, selection: Selection, settings: Settings) -> Answer:
    """Add m200_full_lo_msun and m200_full_hi_msun, for a group or cluster that is seen in projection.

    A stack's own interval holds the scatter of its groups already.
    """
    if not answer.tracers.variant.projected or not settings.method.resamples:
        return answer
    redshift = answer.tracers.redshift
    m200 = answer.profile.halo_mass(settings.cosmology.density_200(redshift))
    reach = answer.fields["r_out_kpc"] / settings.cosmology.r200(m200.best, redshift)
    applies = (m200.best > _LEAST_MASS) & (reach > _LEAST_REACH) & ~answer.undetected
    best = np.where(applies, m200.best, np.nan)
    scatter = 0.0 if settings.stack else natural_scatter(settings.method.confidence, answer.fields["n_used"])
    fields = {
        "m200_full_lo_msun": best / 10 ** np.hypot(np.log10(best / m200.low), scatter),
        "m200_full_hi_msun": best * 10 ** np.hypot(np.log10(m200.high / best), scatter),
    }
    return answer.adding(fields, [])
