"""The tracer densities that a sample may have come from, in units of its pivot radius."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from massest.errors import MassestError
from massest.groups import Array
from massest.physics import jeans
from massest.physics.anisotropy import Circular
from massest.physics.densities import Density, broken_power_law
from massest.physics.model import Model

SIZE = 384
# Fewer tracers than this cannot tell so many densities apart, and take the first third: it is as even.
SMALL_GROUP, SMALL_SIZE = 40, 128
_STEEPEST = 20.0  # a steeper fall is cut to this, which the grid can hold; no tracers are left there


@dataclass(frozen=True, eq=False)
class Library:
    """Densities on `jeans.GRID`, one to a row, and how they are seen."""

    density: Array
    projected: bool

    @cached_property
    def _seen(self) -> Array:
        return jeans.column_density(self.density) if self.projected else self.density

    @cached_property
    def _per_log_radius(self) -> Array:
        return self._seen * np.exp((2 if self.projected else 3) * jeans.GRID)

    @cached_property
    def surface(self) -> Array | None:
        return self._seen[:, jeans.AT_NODES] if self.projected else None

    @cached_property
    def numbers(self) -> Array:
        """Tracers in each unit of ln(radius), at the nodes."""
        return self._per_log_radius[:, jeans.AT_NODES]

    @cached_property
    def log_numbers(self) -> Array:
        return np.log(self.numbers)

    @cached_property
    def cumulative(self) -> Array:
        """Tracers seen inside each radius of the grid."""
        return jeans.enclosed(self._per_log_radius)

    @cached_property
    def own_mass(self) -> Array:
        """The mass inside each 3D radius of the grid if it follows the tracers: 1 at the pivot."""
        mass = jeans.enclosed(self.density * np.exp(3 * jeans.GRID))
        return mass / mass[:, [np.searchsorted(jeans.GRID, -jeans.STEP / 2)]]


def least_slope(model: Model, projected: bool) -> float:
    """The outer slope that a tracer density must exceed for its Jeans integrals to converge."""
    if model.self_consistent:
        return 3.0
    if isinstance(model.anisotropy, Circular):
        beta = 0.0
    else:
        beta = 1.0 if model.anisotropy is None else float(model.anisotropy.beta(np.array(1e12)))
    growth = float(model.halo.mass_and_slope(np.array(1e9))[1]) - 1  # of v_c^2
    return round(max(2 * beta + growth, projected + max(growth, 0)), 1)


def _even_points(count: int, dimensions: int) -> Array:
    """Points that fill the unit cube evenly: Roberts's additive sequence."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    return (0.5 + np.arange(count)[:, None] * ratio ** -np.arange(1.0, dimensions + 1)) % 1


def prior(least: float) -> tuple[Array, Array, Array, Array]:
    """ln(scale / pivot), inner slope, outer slope and sharpness of each density of the library."""
    kind, *u, scale = _even_points(SIZE, 5).T
    # Cusped systems (NFW, Hernquist) turn over gently; cored ones (Plummer, King) sharply, to steep slopes.
    cored = np.clip(2 * kind - 0.35, 0, 1)
    inner = 2.1 * (0.6 * (1 - cored) + 0.4 * u[0]) ** 1.2
    outer = np.maximum(2.3 + 4.7 * (0.6 * cored + 0.4 * u[1]), least + 0.3 + 0.5 * u[1])
    return -0.9 + 2.6 * scale, inner, outer, 0.8 * 4 ** (0.6 * cored + 0.4 * u[2])


@lru_cache(maxsize=16)
def unknown(least: float, projected: bool, size: int) -> Library:
    """Cored and cusped double power laws, each as likely as the others before the radii are seen."""
    log_scale, *shape = (values[:size, None] for values in prior(least))
    return Library(np.exp(broken_power_law(jeans.GRID - log_scale, *shape)), projected)


@lru_cache(maxsize=256)
def known(density: Density, pivot: float, least: float, projected: bool) -> Library:
    """A library of one: the density that the user gave."""
    fall = np.minimum(-np.diff(density.log(jeans.GRID + np.log(pivot))), _STEEPEST * jeans.STEP)
    if fall[-1] / jeans.STEP < least + 0.25:
        raise MassestError(
            f"This --tracer-profile falls as r^-{fall[-1] / jeans.STEP:.2g}, too slowly for a finite "
            f"velocity dispersion with this halo and beta. Its outer slope must be above {least + 0.25:g}."
        )
    return Library(np.exp(100 - np.append(0, np.cumsum(fall)))[None], projected)
