"""Estimated haloes as mass profiles, with the haloes that bound them."""

from dataclasses import dataclass

import numpy as np

from massest.estimators.dispersion import along_nodes
from massest.groups import Array
from massest.physics.cosmology import overdensity_radius
from massest.physics.model import Model


def widen(best: Array, low: Array, high: Array, others: list[Array]) -> tuple[Array, Array]:
    """Add to an interval, in quadrature in ln M, the range over which an assumption moves the result."""
    moved = np.nan_to_num(np.log(np.array(others) / best), posinf=0, neginf=0)
    down, up = np.minimum(moved.min(axis=0), 0), np.maximum(moved.max(axis=0), 0)
    wider = (
        best * np.exp(-np.hypot(np.log(low / best), down)),
        best * np.exp(np.hypot(np.log(high / best), up)),
    )
    return np.where(low > 0, wider[0], low), np.where(best > 0, wider[1], high * np.exp(up))


@dataclass(frozen=True, eq=False)
class Haloes:
    """Five haloes for each group: the best, the ends of its interval, and a lower and higher concentration.

    `amplitude`, the halo's mass inside the pivot radius, and `scale` have a row for each group.
    """

    pivot: Array
    amplitude: Array
    scale: Array
    own_mass: Array  # self-consistent models: ln(M / amplitude) at the nodes; otherwise no columns
    own_error: Array  # what the doubt about that shape adds to the interval, in ln M

    def dark(self, model: Model, radius: Array) -> Array:
        """The halo's mass inside each group's radius, which may be infinite: shape (5, groups)."""
        if model.self_consistent:
            return self.amplitude.T * np.exp(along_nodes(self.own_mass, radius / self.pivot))
        endless = np.isinf(radius)
        inside = model.halo.mass(np.where(endless, 1.0, radius) / self.scale.T)
        norm = self.amplitude.T / model.halo.mass(self.pivot / self.scale.T)
        return norm * np.where(endless, model.halo.total, inside)

    def mass(self, model: Model, radius: Array) -> Array:
        """The best, low and high mass of the halo inside each group's radius."""
        best, low, high, *others = self.dark(model, radius)
        if model.self_consistent:
            error = np.exp(along_nodes(self.own_error, np.maximum(radius / self.pivot, 0.003)))
            others = [best * error, best / error]
        elif not model.solves_scale:
            return np.array([best, low, high])
        return np.array([best, *widen(best, np.minimum(low, best), np.maximum(high, best), others)])

    def m200(self, model: Model, redshift: Array) -> Array:
        """The best, low and high M200 of the halo."""
        if not model.has_r200:
            return np.full((3, len(self.pivot)), np.nan)
        count = 5 if model.solves_scale else 3
        scale, density = self.scale.T[:count], model.cosmology.mass_per_volume(redshift)
        norm = self.amplitude.T[:count] / model.halo.mass(self.pivot / scale)
        m200 = np.where(norm == 0, 0, density * overdensity_radius(model.halo, norm, scale, density) ** 3)
        best, low, high, *others = m200
        low = np.where(np.isnan(low) & (best > 0), 0, low)  # a core of too little mass is nowhere that dense
        return np.array([best, *(widen(best, low, high, others) if others else (low, high))])
