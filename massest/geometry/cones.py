"""Cut hosts out of a survey, by position and redshift."""

from itertools import chain

import numpy as np

from massest.constants import LIGHT_SPEED
from massest.groups import Array, Groups

CONE_RADIUS = 3000.0  # kpc: beyond the r200 of the largest clusters
CONE_DEPTH = 6000.0  # km/s either way, in the host's frame: 4.5 sigma of the hottest clusters

_HOSTS_AT_ONCE = 64  # bounds the memory taken by galaxies that the redshift then rules out


def cut_cones(
    galaxies: Array, velocity: Array, centres: Array, angle: Array, host_velocity: Array
) -> tuple[Array, Groups]:
    """The rows in each host's cone, in the survey's order. A row may lie in several cones.

    `galaxies` and `centres` are unit vectors, of shape (3, n), and `angle` is each cone's radius in
    radians. Velocities are cz. A host whose velocity is NaN takes the whole line of sight, and one
    whose centre or angle is NaN takes nothing.
    """
    from scipy.spatial import KDTree

    # The tree is searched once, so a quick build is worth more than a quick search.
    tree = KDTree(galaxies.T, leafsize=128, balanced_tree=False, compact_nodes=False)
    chord = 2 * np.sin(np.minimum(angle, np.pi) / 2)
    depth = CONE_DEPTH * (1 + host_velocity / LIGHT_SPEED)
    placed = np.flatnonzero(np.isfinite(chord + centres.sum(axis=0)))

    counts = np.zeros(len(angle), np.intp)
    rows = [np.zeros(0, np.intp)]
    for start in range(0, len(placed), _HOSTS_AT_ONCE):
        hosts = placed[start : start + _HOSTS_AT_ONCE]
        found = tree.query_ball_point(centres[:, hosts].T, chord[hosts], return_sorted=True)
        sight_lines = Groups(np.fromiter(map(len, found), np.intp))
        row = np.fromiter(chain.from_iterable(found), np.intp)
        host = hosts[sight_lines.index]
        too_deep = np.abs(velocity[row] - host_velocity[host]) > depth[host]
        counts[hosts] = sight_lines.count(~too_deep)
        rows.append(row[~too_deep])
    return np.concatenate(rows), Groups(counts)
