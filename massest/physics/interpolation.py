"""Cubic interpolation on an even grid."""

import numpy as np

from massest.groups import Array


def cubic(f: Array) -> Array:
    """Lagrange's weights of the nodes at -1, 0, 1 and 2, for a point at f."""
    a, b, c = f + 1, f - 1, f - 2
    left, right = f * b / 6, a * c / 2
    return np.array([-left * c, right * b, -right * f, left * a])


def cubic_integral(f: Array) -> Array:
    """The same nodes' weights in the integral up to f. Every earlier node has weight 1."""
    middle = (cubic(f * (0.5 - 0.5 / np.sqrt(3))) + cubic(f * (0.5 + 0.5 / np.sqrt(3)))) * f / 2
    return middle + np.array([[25 / 24], [1 / 2], [-1 / 24], [0]])
