"""Stars, gas and black holes as spheres of given M(<r), and the halo's response to them."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from massest.errors import MassestError, OptionError
from massest.groups import Array
from massest.physics.densities import Sersic
from massest.physics.haloes import Halo

BARYON_FRACTION = 0.157  # cosmic, as in Cautun et al. (2020)
_MILKY_WAY_ERROR = 0.1  # of the total; about the uncertainty of the Galaxy's stellar mass
_LOG_RADII = np.arange(-12, 12, 1 / 32)  # where a density is integrated; M(<r) is then good to 0.1%
_PC2_PER_KPC2 = 1e6
_PC3_PER_KPC3 = 1e9

# Sigma = Sigma_0 exp(-R_m / R - R / R_d): Sigma_0 in Msun/pc^2, R_d and R_m in kpc (Cautun et al. 2020).
_MILKY_WAY_DISCS = {
    "thin": (731.0, 2.63, 0.0),
    "thick": (101.0, 3.80, 0.0),
    "HI": (53.0, 7.0, 4.0),
    "H2": (2200.0, 1.5, 12.0),
}


@dataclass(frozen=True)
class Component:
    """A point or a sphere of `total` Msun, with a scale `radius` in kpc."""

    shape: Halo
    total: float
    radius: float = 1.0
    total_error: float = 0.0  # one standard deviation, in Msun

    def __post_init__(self) -> None:
        if not (0 < self.total < math.inf and 0 < self.radius < math.inf and self.total_error >= 0):
            raise OptionError("--baryons needs a mass and a radius above zero, and no negative error.")

    def mass(self, r: Array) -> Array:
        return self.total / self.shape.total * self.shape.mass(r / self.radius)


@dataclass(frozen=True)
class _FiniteSphere(Halo):
    """Power laws between points of ln M against ln x. The last point holds the whole mass, which is 1."""

    log_x: tuple[float, ...]
    log_mass: tuple[float, ...]

    @property
    def total(self) -> float:
        return 1.0

    def mass_and_slope(self, x: Array) -> tuple[Array, Array]:
        knots = np.array(self.log_x)
        log_mass = np.array(self.log_mass)
        slopes = np.append(np.diff(log_mass) / np.diff(knots), 0.0)
        log_x = np.minimum(np.log(x), knots[-1])
        cell = np.maximum(np.searchsorted(knots, log_x, side="right") - 1, 0)
        return np.exp(log_mass[cell] + slopes[cell] * (log_x - knots[cell])), slopes[cell]


def _finite_sphere(log_x: Array, mass: Array) -> Halo:
    return _FiniteSphere(tuple(log_x.tolist()), tuple(np.log(mass / mass[-1]).tolist()))


def _enclosed(shell: Array) -> Array:
    """M(<r) on _LOG_RADII from dM / d ln r, which is a power law inside the first radius."""
    step = _LOG_RADII[1] - _LOG_RADII[0]
    centre = shell[0] * step / np.log(shell[1] / shell[0])
    return np.cumsum(np.append(centre, (shell[1:] + shell[:-1]) * step / 2))


def sersic_sphere(total: float, radius: float, index: float, total_error: float = 0.0) -> Component:
    """The sphere that projects to Sersic's profile, with half of its mass inside a projected `radius`."""
    shell = np.exp(Sersic(1.0, index).log(_LOG_RADII) + 3 * _LOG_RADII)
    return Component(_finite_sphere(_LOG_RADII, _enclosed(shell)), total, radius, total_error)


def tabulated_sphere(r: Array, mass: Array, total_error: float = 0.0) -> Component:
    """A table of M(<r). Inside its first row it is a power law, and there is no mass past its last."""
    if len(r) < 2 or r[0] <= 0 or np.any(np.diff(r) <= 0):
        raise MassestError("A table of --baryons needs two or more radii, above zero and rising.")
    if mass[0] <= 0 or np.any(np.diff(mass) < 0):
        raise MassestError("A table of --baryons holds M(<r), so it must be positive and never fall.")
    return Component(_finite_sphere(np.log(r / r[-1]), mass), float(mass[-1]), float(r[-1]), total_error)


def _bulge_density(r: Array) -> Array:
    """The Galaxy's flattened bulge (Cautun et al. 2020) in Msun/kpc^3, averaged over each sphere."""
    cosine = (np.arange(32) + 0.5) / 32
    m = r[:, None] * np.sqrt(1 + 3 * cosine**2)  # m^2 = R^2 + 4 z^2
    density = 103 * _PC3_PER_KPC3 * (1 + m / 0.075) ** -1.8 * np.exp(-((m / 2.1) ** 2))
    return density.mean(axis=1)


@cache
def milky_way() -> Component:
    """The Galaxy's bulge and its discs of stars and gas, as a sphere of the same M(<r)."""
    r = np.exp(_LOG_RADII)
    shell = 4 * np.pi * r**3 * _bulge_density(r)
    for central, scale, hole in _MILKY_WAY_DISCS.values():
        shell += 2 * np.pi * r**2 * central * _PC2_PER_KPC2 * np.exp(-hole / r - r / scale)
    mass = _enclosed(shell)
    total = float(mass[-1])
    return Component(_finite_sphere(_LOG_RADII, mass), total, total_error=_MILKY_WAY_ERROR * total)


def contracted_mass(dark_mass: Array, baryon_mass: Array) -> Array:
    """The dark mass inside a radius once the halo has contracted about its baryons (Cautun et al. 2020).

    M = M_0 (0.45 + 0.41 (eta + 0.98)^0.53). M_0 is `dark_mass`, the dark matter inside that radius before
    contraction, and eta is the ratio of baryons to M_0 there, in units of the cosmic ratio.
    """
    eta = baryon_mass / dark_mass * (1 - BARYON_FRACTION) / BARYON_FRACTION
    return dark_mass * (0.45 + 0.41 * (eta + 0.98) ** 0.53)
