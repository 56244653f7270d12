"""Find tracers that move together, such as a stream or the satellites of a satellite.

They share an energy and an angular momentum, even when they are spread along an orbit. In a sphere in
equilibrium the directions of the angular momenta are random, so the number of neighbours that a tracer
should have in that space is known, with no model of the sample.
"""

import numpy as np

from massest.groups import Array

FEWEST_SEARCHED = 20
_SPIN_WIDTHS = (0.2, 0.35, 0.5)  # of a tracer's |L|: from a cold stream to the companions of the LMC
_ENERGY_WIDTH = 0.5  # of the median squared speed
_MOST_SEEDS = 500
_FALSE_ALARMS = 0.01  # in a smooth sample, for all seeds and widths together
_LEAST_CONTRAST = 4  # over the expected number; a flattened or rotating halo reaches two or three
_FEWEST_TOGETHER = 4


def moving_together(spin: Array, energy: Array, median_speed2: float) -> Array:
    """Of one host's tracers, those in a significant clump. `spin` is r x v, of shape (tracers, 3)."""
    from scipy.special import pdtrc

    size = np.linalg.norm(spin, axis=1)
    seeds = np.arange(0, len(size), int(np.ceil(len(size) / _MOST_SEEDS)))
    alike = np.abs(energy - energy[seeds, None]) < _ENERGY_WIDTH * median_speed2
    alike[np.arange(len(seeds)), seeds] = False
    own = size[seeds, None]
    distance2 = own**2 + size**2 - 2 * spin[seeds] @ spin.T
    found = np.zeros(len(size), bool)
    for width in _SPIN_WIDTHS:
        reach2 = (width * own) ** 2
        near = alike & (distance2 < reach2)
        count = near.sum(axis=1)
        share_of_directions = np.clip((reach2 - (own - size) ** 2) / (4 * own * size + 1e-300), 0, 1)
        expected = np.sum(share_of_directions, axis=1, where=alike)
        rare = pdtrc(np.maximum(count - 1, 0), expected) < _FALSE_ALARMS / len(seeds) / len(_SPIN_WIDTHS)
        clumped = rare & (count > _LEAST_CONTRAST * expected) & (count + 1 >= _FEWEST_TOGETHER)
        found |= near[clumped].any(axis=0)
        found[seeds[clumped]] = True
    return found
