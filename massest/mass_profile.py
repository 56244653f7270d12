"""M(< r) with its uncertainty: what every way of weighing returns, and every output reads."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from massest.constants import G
from massest.groups import Array


class Interval(NamedTuple):
    """A value for each group, and the ends of its central interval."""

    best: Array
    low: Array
    high: Array


class MassProfile(ABC):
    """The mass of each group's host. A radius has one value for each group, in kpc, and may be infinite."""

    @abstractmethod
    def mass(self, radius: Array) -> Interval:
        """The total mass inside the radius, in Msun."""

    @abstractmethod
    def dark_mass(self, radius: Array) -> Interval:
        """The halo's own mass inside the radius, without the baryons."""

    @abstractmethod
    def baryon_mass(self, radius: Array) -> Array:
        """The best value of the baryons' mass inside the radius."""

    @abstractmethod
    def halo_mass(self, mean_density: Array) -> Interval:
        """The halo's mass inside the sphere of this mean density, in Msun/kpc^3; NaN if there is none."""

    @property
    @abstractmethod
    def scale_radius(self) -> Array:
        """The radius that the concentration is measured from; NaN for a halo that has none."""

    def best_mass(self, radius: Array) -> Array:
        """The total mass without its interval, which may be quicker to find."""
        return self.mass(radius).best

    def at_fixed_angle(self) -> "MassProfile":
        """The same profile, for radii that are angles, and so share the distance's error."""
        return self

    def circular_speed(self, radius: Array) -> Interval:
        """v_c = sqrt(G M / r), in km/s."""
        return Interval(*(np.sqrt(G * mass / radius) for mass in self.mass(radius)))
