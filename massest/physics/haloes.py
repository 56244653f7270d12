"""Halo shapes: the enclosed mass, up to a factor, at x = r / r_s. Equations are An & Evans's (2011)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from massest.errors import OptionError
from massest.groups import Array
from massest.physics.curves import Curve


class Halo:
    """A shape. It is hashable, so that tables which depend on it are made once."""

    @property
    def has_scale(self) -> bool:
        return True

    @property
    def core(self) -> float:
        """The limit of x^3 / M at the centre: the paper's L, and 0 for a cusp."""
        return 0.0

    @property
    def total(self) -> float:
        """The mass at infinity."""
        return math.inf

    def mass_and_slope(self, x: Array) -> tuple[Array, Array]:
        """M and d ln M / d ln r."""
        raise NotImplementedError

    def mass(self, x: Array) -> Array:
        return self.mass_and_slope(x)[0]

    def power_terms(self) -> dict[float, float] | None:
        """{alpha: c} where x / M is a finite sum of c x^alpha; such haloes have closed-form weights."""
        return None


@dataclass(frozen=True)
class PowerLaw(Halo):
    """Eq. 14. v_c^2 goes as r^-alpha: 1 is a point mass, 0 isothermal and -2 homogeneous."""

    alpha: float

    def __post_init__(self) -> None:
        if not -2 <= self.alpha <= 1:
            raise OptionError(f"--alpha must lie from -2 (homogeneous) to 1 (Kepler), not {self.alpha:g}.")

    @property
    def has_scale(self) -> bool:
        return False

    @property
    def core(self) -> float:
        return float(self.alpha == -2)

    @property
    def total(self) -> float:
        return 1.0 if self.alpha == 1 else math.inf

    def mass_and_slope(self, x: Array) -> tuple[Array, Array]:
        return x ** (1 - self.alpha), np.full(np.shape(x), 1.0 - self.alpha)

    def power_terms(self) -> dict[float, float]:
        return {self.alpha: 1.0}


@dataclass(frozen=True)
class SelfConsistent(PowerLaw):
    """The mass follows the tracers. The weights are a point mass's, doubled (eqs 32-34)."""

    alpha: float = 1.0


@dataclass(frozen=True)
class NFW(Halo):
    """Eq. 19: m(x) = ln(1 + x) - x / (1 + x), of Navarro, Frenk & White (1997)."""

    def mass_and_slope(self, x: Array) -> tuple[Array, Array]:
        grown = 1 + x
        y = x / grown
        mass = np.asarray(np.log(grown) - y)
        near = y < 0.02  # the difference has lost its digits here, so sum its series
        if near.any():
            z = np.asarray(y)[near]
            mass[near] = z * z * np.polyval(1 / np.arange(10, 1, -1), z)
        return mass, y * y / mass


def _check_cusp(gamma: float, sharpness: float) -> None:
    if not 0 <= gamma < 3:
        raise OptionError(f"--inner-slope must be at least 0 and below 3, not {gamma:g}.")
    if not 0.05 <= sharpness <= 10:
        raise OptionError(f"--sharpness must lie from 0.05 to 10, not {sharpness:g}.")


@dataclass(frozen=True)
class DehnenVeltmann(Halo):
    """Eq. 17: M = (1 + x^-p)^(-(3 - gamma) / p). Dehnen's models have p = 1, Veltmann's gamma = 2 - p."""

    gamma: float
    p: float

    def __post_init__(self) -> None:
        _check_cusp(self.gamma, self.p)

    @property
    def core(self) -> float:
        return float(self.gamma == 0)

    @property
    def total(self) -> float:
        return 1.0

    def mass_and_slope(self, x: Array) -> tuple[Array, Array]:
        inverse = x**-self.p
        return (1 + inverse) ** ((self.gamma - 3) / self.p), (3 - self.gamma) * inverse / (1 + inverse)

    def power_terms(self) -> dict[float, float] | None:
        order = (3 - self.gamma) / self.p
        if not float(order).is_integer():
            return None
        return {1 - j * self.p: math.comb(int(order), j) for j in range(int(order) + 1)}


class FromDensity(Halo):
    """A halo given by its density, whose mass is integrated once and interpolated."""

    _REACH = 40.0  # in ln x, beyond any tracer and any Jeans integral
    _STEP = 1 / 64

    def log_density(self, log_x: Array) -> Array:
        raise NotImplementedError

    def _shell(self, log_x: Array) -> Array:
        return np.exp(self.log_density(log_x) + 3 * log_x)

    @cached_property
    def _table(self) -> Callable[[Array], Array]:
        from scipy.interpolate import CubicHermiteSpline

        grid = np.arange(-self._REACH, self._REACH, self._STEP)
        nodes, weights = np.polynomial.legendre.leggauss(4)
        cells = self._shell(grid[:-1, None] + self._STEP * (nodes + 1) / 2) @ weights * self._STEP / 2
        shell = self._shell(grid)
        centre = shell[0] * self._STEP / np.log(shell[1] / shell[0])
        mass = np.cumsum(np.append(centre, cells))
        return CubicHermiteSpline(grid, np.log(mass), shell / mass)

    def mass_and_slope(self, x: Array) -> tuple[Array, Array]:
        log_x = np.clip(np.log(x), -self._REACH, self._REACH - 1)
        mass = np.exp(self._table(log_x))
        return mass, self._shell(log_x) / mass


@dataclass(frozen=True)
class DoublePowerLaw(FromDensity):
    """The density goes as x^-a (1 + x^p)^(-(b - a) / p)."""

    a: float
    b: float
    p: float

    def __post_init__(self) -> None:
        _check_cusp(self.a, self.p)
        if not self.a < self.b <= 20:
            raise OptionError(f"--outer-slope must exceed --inner-slope and be at most 20, not {self.b:g}.")

    @property
    def core(self) -> float:
        return 3.0 * (self.a == 0)

    @property
    def total(self) -> float:
        if self.b <= 3:
            return math.inf
        inner = (3 - self.a) / self.p
        outer = (self.b - 3) / self.p
        return math.exp(math.lgamma(inner) + math.lgamma(outer) - math.lgamma(inner + outer)) / self.p

    def log_density(self, log_x: Array) -> Array:
        return -self.a * log_x - (self.b - self.a) / self.p * np.logaddexp(0, self.p * log_x)


@dataclass(frozen=True)
class Einasto(FromDensity):
    """The density's slope is -2 x^index, so the scale radius is where it reaches -2."""

    index: float

    def __post_init__(self) -> None:
        if not 0.05 <= self.index <= 2:
            raise OptionError(f"Einasto's index (--sharpness) must lie from 0.05 to 2, not {self.index:g}.")

    @property
    def core(self) -> float:
        return 3.0

    @property
    def total(self) -> float:
        return float(self.mass(np.array(np.inf)))

    def log_density(self, log_x: Array) -> Array:
        return -2 / self.index * np.exp(self.index * log_x)


@dataclass(frozen=True)
class Burkert(FromDensity):
    """Burkert (1995): the density goes as 1 / ((1 + x)(1 + x^2))."""

    @property
    def core(self) -> float:
        return 3.0

    def log_density(self, log_x: Array) -> Array:
        return -np.logaddexp(0, log_x) - np.logaddexp(0, 2 * log_x)


@dataclass(frozen=True)
class Tabulated(Halo):
    """A user's ln M(r), with x in units of the table's last radius. Past its ends it is a power law."""

    curve: Curve

    def mass_and_slope(self, x: Array) -> tuple[Array, Array]:
        log_mass, slope = self.curve.value_and_slope(np.log(x), slopes=(0.0, 3.0))
        return np.exp(log_mass), slope


@dataclass(frozen=True)
class Shape:
    """The options that choose one halo of a family."""

    alpha: float | None = None
    inner_slope: float | None = None
    outer_slope: float | None = None
    sharpness: float | None = None

    def need(self, name: str) -> float:
        value: float | None = getattr(self, name)
        if value is None:
            raise OptionError(f"This --profile needs --{name.replace('_', '-')}.")
        return value

    def get(self, name: str, default: float) -> float:
        return default if getattr(self, name) is None else self.need(name)


SHAPE_OPTIONS = tuple(field.name for field in fields(Shape))


def _veltmann(shape: Shape) -> Halo:
    p = shape.need("sharpness")
    if not 0 < p <= 2:
        raise OptionError(f"A Veltmann halo needs a --sharpness above 0 and at most 2, not {p:g}.")
    return DehnenVeltmann(2 - p, p)


# For each name: the shape options that it reads, and its maker.
PROFILES: dict[str, tuple[tuple[str, ...], Callable[[Shape], Halo]]] = {
    "nfw": ((), lambda _: NFW()),
    "hernquist": ((), lambda _: DehnenVeltmann(1, 1)),
    "jaffe": ((), lambda _: DehnenVeltmann(2, 1)),
    "plummer": ((), lambda _: DehnenVeltmann(0, 2)),
    "dehnen": (("inner_slope",), lambda shape: DehnenVeltmann(shape.need("inner_slope"), 1)),
    "veltmann": (("sharpness",), _veltmann),
    "double-power-law": (
        ("inner_slope", "outer_slope", "sharpness"),
        lambda s: DoublePowerLaw(s.need("inner_slope"), s.need("outer_slope"), s.get("sharpness", 1)),
    ),
    "power-law": (("alpha",), lambda shape: PowerLaw(shape.need("alpha"))),
    "isothermal": ((), lambda _: PowerLaw(0)),
    "kepler": ((), lambda _: PowerLaw(1)),
    "homogeneous": ((), lambda _: PowerLaw(-2)),
    "self-consistent": ((), lambda _: SelfConsistent()),
    "einasto": (("sharpness",), lambda shape: Einasto(shape.get("sharpness", 0.17))),
    "burkert": ((), lambda _: Burkert()),
}
