"""Everything that is assumed about the host and its tracers."""

from dataclasses import dataclass, field

import numpy as np

from massest.groups import Array
from massest.physics.anisotropy import ISOTROPIC, Anisotropy
from massest.physics.baryons import Component, contracted_mass
from massest.physics.cosmology import Cosmology
from massest.physics.densities import Density
from massest.physics.haloes import Halo, SelfConsistent, Tabulated

_NUDGE = 1e-6


def contraction_slopes(dark: Array, baryons: Array) -> tuple[Array, Array]:
    """The contracted mass's derivatives by each. It is of first degree, so Euler's theorem gives one."""
    mass = contracted_mass(dark, baryons)
    by_baryons = (contracted_mass(dark, baryons + _NUDGE * dark) - mass) / (_NUDGE * dark)
    return (mass - by_baryons * baryons) / dark, by_baryons


@dataclass(frozen=True)
class Model:
    """A halo of unknown mass, the tracers' orbits and, if they are known, their density."""

    halo: Halo
    anisotropy: Anisotropy = ISOTROPIC  # not used where the tangential velocities are observed
    scale: float | None = None  # kpc
    concentration: float | None = None
    density: Density | None = None
    baryons: tuple[Component, ...] = ()
    cosmology: Cosmology = field(default_factory=Cosmology)
    contracted: bool = False  # whether the halo has contracted about the baryons

    @property
    def self_consistent(self) -> bool:
        return isinstance(self.halo, SelfConsistent)

    @property
    def solves_scale(self) -> bool:
        return self.halo.has_scale and self.scale is None

    @property
    def has_r200(self) -> bool:
        return self.halo.has_scale and not isinstance(self.halo, Tabulated)

    @property
    def length(self) -> float | None:
        """One of the model's fixed radii; None if it has none, and so looks alike at every scale."""
        parts = (self.anisotropy, self.density)
        lengths = [self.scale, *(part.length for part in parts if part is not None)]
        lengths += [part.radius for part in self.baryons]
        return next((length for length in lengths if length is not None), None)

    def dark_mass(self, uncontracted: Array, r: Array) -> Array:
        """The halo's mass inside r, given what it would be with no baryons."""
        if not self.contracted:
            return uncontracted
        return contracted_mass(np.maximum(uncontracted, 1e-30), self.baryon_mass(np.minimum(r, 1e30)))

    def baryon_mass(self, r: Array) -> Array:
        return sum((part.mass(r) for part in self.baryons), np.zeros(np.shape(r)))
