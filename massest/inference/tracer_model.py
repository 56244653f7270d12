"""A population's density and anisotropy as functions of their parameters, for many draws at once.

Each method returns a curve with a row for each ln r, and a column for each draw or one for them all.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from massest.groups import Array
from massest.inference.parameters import Parameter, Values
from massest.inference.priors import BETA_RANGE, POSITIVE, DensityPrior, Prior
from massest.physics.anisotropy import Anisotropy
from massest.physics.densities import DENSITIES, Density

# The default priors. docs/fit.md gives the reason for each.
_RADIUS_WIDTH = 1.2  # in ln r, about the tracers' median radius, for the density's break and for beta's
_INNER_SLOPE = Prior(0.0, 2.9, mean=0.0, sigma=1.2)
_OUTER_SLOPE = Prior(2.0, 15.0, mean=5.0, sigma=3.0)
_SHARPNESS = 1.3
_SHARPNESS_WIDTH = 0.6  # in its logarithm
_SHARPNESS_RANGE = (0.4, 5.0)
_INNER_BETA = Prior(-0.9, 1.0, mean=0.0, sigma=0.25)  # of beta / (2 - beta)
_OUTER_BETA = Prior(-0.9, 1.0, mean=0.15, sigma=0.5)
_BETA_SHARPNESS = 2.0  # as in Osipkov-Merritt models
_BETA_SHARPNESS_WIDTH = 0.3  # in its logarithm
_RIPPLE_WIDTH = 0.6  # in ln r
_RIPPLE_SPACING = 1.0
_MOST_RIPPLES = 5

_TABLE_LOG_X = np.linspace(-20, 20, 801)  # where a named shape is tabulated
_TABLE_INDICES = 32
_LOWEST_LOG_DENSITY = -1e4  # a table's floor, far below anything that counts


def log_double_power_law(
    log_x: Array, inner: Array | float, outer: Array | float, sharpness: Array | float
) -> Array:
    """ln of x^-inner (1 + x^p)^(-(outer - inner) / p). It avoids np.logaddexp, which is far slower."""
    bend = np.exp(sharpness * log_x)
    bend += 1
    return (inner - outer) / sharpness * np.log(bend) - inner * log_x


@dataclass(frozen=True)
class Ripples:
    """Gaussian bumps in ln r, each of free height, for samples that show more than a simple form can hold."""

    log_r: tuple[float, ...] = ()
    height: float = 0.0  # the width of each one's prior

    @classmethod
    def spanning(cls, innermost: float, outermost: float, height: float) -> "Ripples":
        span = np.log(outermost / innermost)
        count = int(np.clip(np.ceil(span / _RIPPLE_SPACING), 1, _MOST_RIPPLES))
        return cls(tuple(np.log(innermost) + span * (np.arange(count) + 0.5) / count), height)

    def parameters(self, stem: str) -> list[Parameter]:
        prior = Prior.gaussian(0.0, self.height)
        return [Parameter(f"{stem}_ripple_{number + 1}", prior) for number in range(len(self.log_r))]

    def curve(self, stem: str, values: Values, log_r: Array) -> Array:
        bumps = np.exp(-0.5 * ((log_r[:, None] - self.log_r) / _RIPPLE_WIDTH) ** 2)
        return bumps @ np.array([values[parameter.name] for parameter in self.parameters(stem)])


class TracerDensity(ABC):
    @abstractmethod
    def parameters(self) -> list[Parameter]: ...

    @abstractmethod
    def log_density(self, values: Values, log_r: Array) -> Array:
        """ln of the 3D number density, up to a constant."""


@dataclass(frozen=True)
class FixedDensity(TracerDensity):
    density: Density

    def parameters(self) -> list[Parameter]:
        return []

    def log_density(self, values: Values, log_r: Array) -> Array:
        return np.maximum(_fixed_log_density(self.density, tuple(log_r)), _LOWEST_LOG_DENSITY)[:, None]


@lru_cache(maxsize=16)
def _fixed_log_density(density: Density, log_r: tuple[float, ...]) -> Array:
    return density.log(np.array(log_r))


@dataclass(frozen=True)
class FreeDensity(TracerDensity):
    """A double power law."""

    suffix: str  # ends each parameter's name
    median_radius: float
    ripples: Ripples

    def parameters(self) -> list[Parameter]:
        return [
            Parameter.lognormal(f"tracer_radius{self.suffix}_kpc", self.median_radius, _RADIUS_WIDTH),
            Parameter(f"tracer_inner_slope{self.suffix}", _INNER_SLOPE),
            Parameter(f"tracer_outer_slope{self.suffix}", _OUTER_SLOPE),
            Parameter.lognormal(
                f"tracer_sharpness{self.suffix}", _SHARPNESS, _SHARPNESS_WIDTH, _SHARPNESS_RANGE
            ),
            *self.ripples.parameters(f"tracer{self.suffix}"),
        ]

    def log_density(self, values: Values, log_r: Array) -> Array:
        log_density = log_double_power_law(
            log_r[:, None] - np.log(values[f"tracer_radius{self.suffix}_kpc"]),
            values[f"tracer_inner_slope{self.suffix}"],
            values[f"tracer_outer_slope{self.suffix}"],
            values[f"tracer_sharpness{self.suffix}"],
        )
        if self.ripples.log_r:
            log_density += self.ripples.curve(f"tracer{self.suffix}", values, log_r)
        return log_density


@dataclass(frozen=True)
class NamedDensity(TracerDensity):
    """One of DENSITIES, read from a table against its index and r / radius."""

    suffix: str
    median_radius: float
    prior: DensityPrior

    def parameters(self) -> list[Parameter]:
        radius = Parameter.lognormal(f"tracer_radius{self.suffix}_kpc", self.median_radius, _RADIUS_WIDTH)
        parameters = [radius.replaced_by(self.prior.radius, POSITIVE)] if self.prior.has_radius else []
        if allowed := self.prior.index_range:
            index = Parameter(f"tracer_index{self.suffix}", Prior(*allowed))
            parameters.append(index.replaced_by(self.prior.index, allowed))
        return parameters

    def log_density(self, values: Values, log_r: Array) -> Array:
        log_x = log_r[:, None] - np.log(values.get(f"tracer_radius{self.suffix}_kpc", 1.0))
        indices, table = _density_table(self.prior.shape)
        row, up = _bracket(indices, values.get(f"tracer_index{self.suffix}", indices[:1]))
        column, out = _bracket(_TABLE_LOG_X, log_x)
        lower = (1 - out) * table[row, column] + out * table[row, column + 1]
        upper = (1 - out) * table[row + 1, column] + out * table[row + 1, column + 1]
        return (1 - up) * lower + up * upper


def _bracket(nodes: Array, points: Array) -> tuple[Array, Array]:
    """The node below each point, and the point's share of the way to the next."""
    below = np.clip(np.searchsorted(nodes, points) - 1, 0, len(nodes) - 2)
    return below, (points - nodes[below]) / (nodes[below + 1] - nodes[below])


@lru_cache
def _density_table(shape: str) -> tuple[Array, Array]:
    """Indices, and ln(density) at each on _TABLE_LOG_X. A shape with no index has two equal rows."""
    allowed = DensityPrior(shape).index_range
    indices = np.geomspace(*allowed, _TABLE_INDICES) if allowed else np.array([1.0, 2.0])
    arguments, make = DENSITIES[shape]
    densities = [make(*(1.0 if name == "RADIUS" else index for name in arguments)) for index in indices]
    return indices, np.maximum([density.log(_TABLE_LOG_X) for density in densities], _LOWEST_LOG_DENSITY)


class TracerOrbits(ABC):
    @abstractmethod
    def parameters(self) -> list[Parameter]: ...

    @abstractmethod
    def beta(self, values: Values, log_r: Array) -> Array: ...


@dataclass(frozen=True)
class FixedOrbits(TracerOrbits):
    anisotropy: Anisotropy

    def parameters(self) -> list[Parameter]:
        return []

    def beta(self, values: Values, log_r: Array) -> Array:
        return (self.anisotropy.beta(np.exp(log_r)) + np.zeros(len(log_r)))[:, None]


@dataclass(frozen=True)
class UniformOrbits(TracerOrbits):
    """The same beta at every radius."""

    suffix: str
    prior: Prior

    def parameters(self) -> list[Parameter]:
        return [Parameter(f"beta{self.suffix}", self.prior).replaced_by(self.prior, BETA_RANGE)]

    def beta(self, values: Values, log_r: Array) -> Array:
        return np.tile(values[f"beta{self.suffix}"], (len(log_r), 1))


@dataclass(frozen=True)
class FreeOrbits(TracerOrbits):
    """beta steps from one value to another (Baes & van Hese 2007).

    The two are given as beta / (2 - beta), which runs from -1 for circular orbits to 1 for radial ones.
    """

    suffix: str
    median_radius: float
    ripples: Ripples  # in ln(1 - beta)

    def parameters(self) -> list[Parameter]:
        return [
            Parameter(f"symmetric_beta_inner{self.suffix}", _INNER_BETA),
            Parameter(f"symmetric_beta_outer{self.suffix}", _OUTER_BETA),
            Parameter.lognormal(f"beta_radius{self.suffix}_kpc", self.median_radius, _RADIUS_WIDTH),
            Parameter.lognormal(f"beta_sharpness{self.suffix}", _BETA_SHARPNESS, _BETA_SHARPNESS_WIDTH),
            *self.ripples.parameters(f"beta{self.suffix}"),
        ]

    def beta(self, values: Values, log_r: Array) -> Array:
        inner = _from_symmetric(values[f"symmetric_beta_inner{self.suffix}"])
        outer = _from_symmetric(values[f"symmetric_beta_outer{self.suffix}"])
        log_x = log_r[:, None] - np.log(values[f"beta_radius{self.suffix}_kpc"])
        beta = outer + (inner - outer) / (1 + np.exp(values[f"beta_sharpness{self.suffix}"] * log_x))
        if not self.ripples.log_r:
            return beta
        return 1 - (1 - beta) * np.exp(self.ripples.curve(f"beta{self.suffix}", values, log_r))


def _from_symmetric(symmetric_beta: Array) -> Array:
    return 2 * symmetric_beta / (1 + symmetric_beta)
