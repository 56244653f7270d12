"""The test of Dressler & Shectman (1988): do neighbours on the sky move alike?"""

import numpy as np

from massest.groups import Array, Groups
from massest.membership.ordering import Ordering

FEWEST = 25  # members; with fewer, the neighbourhoods are most of the group
_NEIGHBOURHOOD = 11  # a galaxy and its ten nearest, as in the paper


def _neighbourhoods(groups: Groups, position: Array) -> Array:
    """The rows of each tracer's nearest in its own group, itself among them."""
    from scipy.spatial import KDTree

    size = groups.max(np.abs(position).max(axis=1)) + 1e-30
    side_by_side = position / size[groups.index, None]
    side_by_side[:, 0] += 8 * groups.index
    return KDTree(side_by_side, balanced_tree=False).query(side_by_side, _NEIGHBOURHOOD)[1]


def mean_deviation(groups: Groups, position: Array, velocity: Array) -> Array:
    """Delta / N, with delta^2 = 11 ((local mean - mean)^2 + (local sigma - sigma)^2) / sigma^2.

    The velocities are first replaced by the normal deviates of their ranks. Then a group's
    statistic, under shuffling, depends on little but its size.
    """
    from scipy.special import ndtri

    deviate = ndtri((Ordering(groups, velocity).rank + 0.5) / groups.counts[groups.index])
    deviate /= groups.per_row(np.sqrt(groups.mean(deviate**2)))
    local = deviate[_neighbourhoods(groups, position)]
    mean = local.mean(axis=1)
    sigma = np.sqrt(np.einsum("ij,ij->i", local, local) / _NEIGHBOURHOOD - mean**2)
    return groups.mean(np.sqrt(_NEIGHBOURHOOD * (mean**2 + (sigma - 1) ** 2)))


def substructure_p_value(groups: Groups, position: Array, velocity: Array) -> Array:
    """How often shuffled velocities would look as clumped. Each group needs FEWEST members.

    ln(Delta / N) is close to normal. Its mean and width here were fitted to shuffles of 25 to 1000.
    """
    from scipy.special import ndtr

    count = groups.counts
    expected = 0.092 - 0.7 / count + np.log(1 - _NEIGHBOURHOOD / count) / 2
    surplus = np.log(mean_deviation(groups, position, velocity)) - expected
    return ndtr(-surplus * np.sqrt(count) / 1.3)
