"""What papers quote, for each of a set of draws: masses, densities, and J and D factors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from massest.constants import KPC_IN_KM, LIGHT_SPEED
from massest.groups import Array
from massest.inference.grid import interpolation
from massest.inference.halo_model import HaloModel
from massest.inference.parameters import Values

_STEP = 0.1  # in ln r; densities are then good to 0.5%
_LOG_RADII = _STEP * np.arange(-110, 131)  # of r over the pivot: from 2e-5 to 4e5
_LEAST_GROWTH = 1e-9  # of d ln M / d ln r; any less is rounding, in a halo that has ended

_KPC_IN_CM = KPC_IN_KM * 1e5
_MSUN_IN_KG = 1.988409870698051e30
_GEV_IN_JOULES = 1.602176634e-10
_MSUN_IN_GEV = _MSUN_IN_KG * (LIGHT_SPEED * 1e3) ** 2 / _GEV_IN_JOULES
_SHELLS = 48  # Gauss's points inside the cone's radius, and again outside it


@dataclass(frozen=True, eq=False)
class Profiles:
    """Given radii in kpc, each method returns a row for each radius and a column for each draw."""

    halo: HaloModel
    values: Values

    @cached_property
    def _log_r(self) -> Array:
        return np.log(self.halo.pivot) + _LOG_RADII

    @cached_property
    def _log_dark(self) -> Array:
        with np.errstate(over="ignore"):
            log_dark = self.halo.log_dark_mass(self.values, self._log_r)
        return np.ascontiguousarray(log_dark)

    def _log_dark_at(self, log_r: Array) -> Array:
        """Past the nodes, the mass goes on as a power law."""
        within = np.clip(log_r, self._log_r[0], self._log_r[-1])
        matrix = interpolation(self._log_r, within)
        inside = np.minimum(log_r - within, 0) / _STEP
        outside = np.maximum(log_r - within, 0) / _STEP
        matrix[:, :2] += np.outer(inside, [-1, 1])
        matrix[:, -2:] += np.outer(outside, [-1, 1])
        return matrix @ self._log_dark

    def dark_mass(self, r: Array) -> Array:
        """In Msun. An infinite radius gives the whole mass, or infinity."""
        endless = np.isinf(r)
        mass = np.exp(self._log_dark_at(np.where(endless, self._log_r[-1], np.log(r))))
        if not self.halo.is_finite:
            mass[endless] = np.inf
        return mass

    def baryon_mass(self, r: Array) -> Array:
        return self.halo.baryon_mass(self.values, r) + np.zeros((len(r), self._log_dark.shape[1]))

    def mass(self, r: Array) -> Array:
        return self.dark_mass(r) + self.baryon_mass(r)

    def density(self, r: Array) -> Array:
        """Of the halo alone, in Msun/kpc^3."""
        log_r = np.log(r)
        growth = (self._log_dark_at(log_r + _STEP / 2) - self._log_dark_at(log_r - _STEP / 2)) / _STEP
        growth[growth < _LEAST_GROWTH] = 0
        return growth * self.dark_mass(r) / (4 * np.pi * r[:, None] ** 3)

    def density_slope(self, r: Array) -> Array:
        """d ln rho / d ln r of the halo; NaN where it has no density."""
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = np.log(self.density(r * np.exp(_STEP)) / self.density(r / np.exp(_STEP))) / (2 * _STEP)
        return np.where(np.isfinite(slope), slope, np.nan)

    def halo_mass(self, mean_density: float) -> Array:
        """The halo's mass inside the sphere of this mean density, for each draw; NaN if there is none."""
        mass_per_cube = 4 / 3 * np.pi * mean_density
        excess = self._log_dark - (3 * self._log_r + np.log(mass_per_cube))[:, None]
        denser = np.count_nonzero(excess > 0, axis=0)
        last = np.clip(denser - 1, 0, len(excess) - 2)
        draws = np.arange(len(last))
        inner = excess[last, draws]
        outer = excess[last + 1, draws]
        crosses = (inner > 0) & (outer <= 0)
        log_r = self._log_r[last] + _STEP * inner / np.where(crosses, inner - outer, np.nan)
        return mass_per_cube * np.exp(3 * log_r)

    def concentration(self) -> Array:
        r200 = np.cbrt(self.halo_mass(self.halo.density_200) / (4 / 3 * np.pi * self.halo.density_200))
        return r200 / self.halo.concentration_radius(self.values)

    def inner_slope(self) -> Array:
        return self.halo.inner_slope(self.values) + np.zeros(self._log_dark.shape[1])

    def log10_j_and_d(self, angle: float, distance: float) -> tuple[Array, Array]:
        """The integrals of rho^2 and rho over a cone of this half-angle in radians, in GeV and cm.

        The halo is taken to reach from the innermost node out to the observer, who is `distance` kpc away.
        """
        r, volume = _cone_shells(np.exp(self._log_r[1]), angle, distance)
        density = self.density(r) * _MSUN_IN_GEV / _KPC_IN_CM**3
        with np.errstate(divide="ignore"):
            return np.log10(volume @ density**2 * _KPC_IN_CM), np.log10(volume @ density * _KPC_IN_CM)


def _cone_shells(innermost: float, angle: float, distance: float) -> tuple[Array, Array]:
    """Radii, and for each the integral of d(solid angle) d(path) over its shell's part in the cone, in kpc.

    With D the distance and b = min(r, D sin(angle)), a shell of thickness dr holds
    4 pi (r / D) ln((D + r) / (sqrt(D^2 - b^2) + sqrt(r^2 - b^2))) dr.
    """
    edge = distance * np.sin(angle)
    abscissae, weights = np.polynomial.legendre.leggauss(_SHELLS)
    place = (abscissae + 1) / 2
    inward = np.log(min(innermost / edge, 1.0))
    outward = np.log(distance / edge)
    r = edge * np.exp(np.concatenate([inward * place, outward * place**2]))  # the square hides the kink
    thickness = r * np.concatenate([-inward * weights / 2, outward * place * weights])
    b = np.minimum(r, edge)
    opening = np.log((distance + r) / (np.sqrt(distance**2 - b**2) + np.sqrt(r**2 - b**2)))
    return r, 4 * np.pi * r / distance * opening * thickness
