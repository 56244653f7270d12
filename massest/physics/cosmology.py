"""A flat Lambda-CDM cosmology, and the overdensity radius r200."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from massest.constants import G
from massest.groups import Array
from massest.physics.haloes import Halo

CONCENTRATION_SCATTER = 0.11 * np.log(10)  # in ln c, about the relation of Dutton & Maccio (2014)


@dataclass(frozen=True)
class Cosmology:
    """The defaults are those of Planck Collaboration (2020), without radiation and neutrinos."""

    h0: float = 67.66
    omega_m: float = 0.30966

    def __str__(self) -> str:
        return f"flat, H0 = {self.h0:g} km/s/Mpc, Omega_m = {self.omega_m:g}"

    def hubble(self, z: Array) -> Array:
        """H(z) in km/s/kpc."""
        return self.h0 / 1e3 * np.sqrt(self.omega_m * (1 + z) ** 3 + 1 - self.omega_m)

    def angular_distance(self, z: Array) -> Array:
        """The angular diameter distance in kpc; NaN where the redshift is not positive."""
        from astropy.cosmology import FlatLambdaCDM

        out = np.full(np.shape(z), np.nan)
        if (known := z > 0).any():
            model = FlatLambdaCDM(self.h0, self.omega_m)
            out[known] = model.angular_diameter_distance(z[known]).to_value("kpc")
        return out

    def mass_per_volume(self, z: Array) -> Array:
        """M200 / r200^3, for 200 times the critical density."""
        return 100 * self.hubble(z) ** 2 / G

    def concentration(self, m200: Array, z: Array) -> Array:
        """The mean c200 of NFW haloes (Dutton & Maccio 2014)."""
        a = 0.520 + 0.385 * np.exp(-0.617 * z**1.21)
        return 10**a * (m200 * self.h0 / 1e14) ** (-0.101 + 0.026 * z)


@lru_cache(maxsize=16)
def _mean_density(halo: Halo) -> tuple[Array, Array]:
    log_x = np.arange(-9, 16, 1 / 64)
    return 3 * log_x - np.log(halo.mass(np.exp(log_x))), log_x


def overdensity_radius(halo: Halo, norm: Array, scale: Array, mass_per_volume: Array) -> Array:
    """r200 of the halo M(r) = norm x halo.mass(r / scale); NaN if it is nowhere that dense."""
    target = np.log(norm / (mass_per_volume * scale**3))
    log_x = np.interp(target, *_mean_density(halo), left=np.nan, right=np.nan)
    mass, slope = halo.mass_and_slope(np.exp(log_x))
    return scale * np.exp(log_x + (target - 3 * log_x + np.log(mass)) / (3 - slope))
