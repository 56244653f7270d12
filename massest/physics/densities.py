"""The tracers' 3D number density, up to a factor, with r in kpc."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from massest.errors import OptionError
from massest.groups import Array
from massest.physics.curves import Curve


class Density:
    """A hashable tracer density."""

    @property
    def length(self) -> float | None:
        """Its scale radius; None if it has none."""
        return None

    def log(self, log_r: Array) -> Array:
        """ln(density) at ln(r)."""
        raise NotImplementedError


def broken_power_law(log_x: Array, inner: Array | float, outer: Array | float, p: Array | float) -> Array:
    """ln of x^-inner (1 + x^p)^(-(outer - inner) / p)."""
    return -inner * log_x - (outer - inner) / p * np.logaddexp(0, p * log_x)


@dataclass(frozen=True)
class PowerLawDensity(Density):
    slope: float

    def __post_init__(self) -> None:
        if not 0 < self.slope <= 15:
            raise OptionError(f"The tracers' slope must be above 0 and at most 15, not {self.slope:g}.")

    def log(self, log_r: Array) -> Array:
        return -self.slope * log_r


@dataclass(frozen=True)
class DoublePowerLawDensity(Density):
    """A double power law, of which Plummer, Hernquist, Jaffe and NFW are cases."""

    radius: float
    inner: float
    outer: float
    sharpness: float

    @property
    def length(self) -> float:
        return self.radius

    def log(self, log_r: Array) -> Array:
        return broken_power_law(log_r - np.log(self.radius), self.inner, self.outer, self.sharpness)


@dataclass(frozen=True)
class Sersic(Density):
    """The sphere whose surface density is Sersic's, with a projected half-number `radius`."""

    radius: float
    index: float

    def __post_init__(self) -> None:
        if not 0.5 <= self.index <= 10:
            raise OptionError(f"A Sersic index must lie from 0.5 to 10, not {self.index:g}.")

    @property
    def length(self) -> float:
        return self.radius

    @property
    def b(self) -> float:
        from scipy.special import gammaincinv

        return float(gammaincinv(2 * self.index, 0.5))

    def log(self, log_r: Array) -> Array:
        from scipy.special import logsumexp

        # Abel's inversion, with R = r cosh(u): the density is the integral of -dSigma/dR over u.
        u = (np.arange(400) + 0.5) / 400
        log_big_r = (log_r - np.log(self.radius))[..., None] + np.log(np.cosh(30 * u**2))
        terms = (1 / self.index - 1) * log_big_r - self.b * np.exp(log_big_r / self.index)
        return logsumexp(terms, b=u, axis=-1)


@dataclass(frozen=True)
class TabulatedDensity(Density):
    """A user's ln(density), continued as a power law past each end."""

    curve: Curve

    @property
    def length(self) -> float:
        return float(np.exp(self.curve.log_r[-1]))

    def log(self, log_r: Array) -> Array:
        return self.curve.value_and_slope(log_r, slopes=(-15.0, 0.0))[0]


def _exponential(scale: float) -> Density:
    return Sersic(scale * Sersic(1, 1).b, 1)


# For each name: its parameters as the user writes them, and its maker.
DENSITIES: dict[str, tuple[tuple[str, ...], Callable[..., Density]]] = {
    "power-law": (("SLOPE",), PowerLawDensity),
    "plummer": (("RADIUS",), lambda radius: DoublePowerLawDensity(radius, 0, 5, 2)),
    "hernquist": (("RADIUS",), lambda radius: DoublePowerLawDensity(radius, 1, 4, 1)),
    "jaffe": (("RADIUS",), lambda radius: DoublePowerLawDensity(radius, 2, 4, 1)),
    "nfw": (("RADIUS",), lambda radius: DoublePowerLawDensity(radius, 1, 3, 1)),
    "sersic": (("RADIUS", "INDEX"), Sersic),
    "exponential": (("RADIUS",), _exponential),
}
