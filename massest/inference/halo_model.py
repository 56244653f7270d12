"""The host's mass as a function of its parameters, for many draws at once."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from massest.constants import G
from massest.groups import Array
from massest.inference.grid import log_enclosed
from massest.inference.parameters import Parameter, Values
from massest.inference.priors import (
    CONCENTRATION_RANGE,
    POSITIVE,
    SCALE_FREE_PROFILES,
    HostPrior,
    Prior,
)
from massest.inference.tracer_model import Ripples, TracerDensity, log_double_power_law
from massest.physics.baryons import contracted_mass
from massest.physics.haloes import Halo

# The default priors. docs/fit.md gives the reason for each.
_MASS_WIDTH = 2.5  # in ln M, about the mass that the tracers' dispersion suggests
_M200_REACH = 1e3  # M200 may lie this factor below that mass, and above it or _HEAVIEST_HALO
_HEAVIEST_HALO = 1e13  # Msun; with _M200_REACH, past the heaviest cluster
_SCALE_OVER_PIVOT = 2.5
_SCALE_WIDTH = 1.4  # in ln r
_CONCENTRATION_WIDTH = 0.6  # in ln c: over twice the scatter of simulated haloes
_SHAPE_DEFAULTS = {
    "inner_slope": Parameter("inner_slope", Prior(0.0, 2.2, mean=0.0, sigma=1.2)),
    "outer_slope": Parameter("outer_slope", Prior(2.0, 6.0, mean=2.5, sigma=1.3)),
    "sharpness": Parameter.lognormal("sharpness", 1.8, 0.45, within=(0.5, 4.0)),
    "alpha": Parameter("alpha", Prior(-2.0, 1.0)),
}
_SHARPNESS_DEFAULTS = {
    "einasto": Parameter.lognormal("sharpness", 0.17, 0.4, within=(0.05, 2.0)),
    "veltmann": Parameter("sharpness", Prior(0.5, 2.0)),
}

# The inner slope, outer slope and sharpness of the profiles that have no parameter for them.
_DOUBLE_POWER_LAWS = {"nfw": (1, 3, 1), "hernquist": (1, 4, 1), "jaffe": (2, 4, 1), "plummer": (0, 5, 2)}
_POWER_LAW_ALPHAS = {"isothermal": 0.0, "kepler": 1.0, "homogeneous": -2.0}
_FINITE_PROFILES = ("hernquist", "jaffe", "plummer", "dehnen", "veltmann", "einasto", "kepler")
_INSIDE_R200 = -12 * np.linspace(1, 0, 32) ** 1.7  # ln(r / r200): where M200 is integrated, to 0.3%
_OVERDENSITY = 200


@dataclass(frozen=True, eq=False)
class HaloModel:
    """The halo and the baryons. The halo's amplitude is its mass inside `pivot`, or else its M200."""

    prior: HostPrior
    pivot: float  # kpc
    rough_mass: float  # Msun inside the pivot, which centres a wide prior
    redshift: float
    light: TracerDensity  # what a self-consistent mass follows
    ripples: Ripples = field(default_factory=Ripples)  # in ln(density), of a halo of free shape

    @property
    def profile(self) -> str | Halo | None:
        return self.prior.halo.profile

    @property
    def has_scale(self) -> bool:
        return self.profile not in SCALE_FREE_PROFILES

    @property
    def has_r200(self) -> bool:
        return self.prior.halo.has_free_scale

    @property
    def is_finite(self) -> bool:
        """Whether the profile has a total mass, whatever its parameters."""
        outer_slope = self.prior.halo.outer_slope
        return self.profile in _FINITE_PROFILES or (outer_slope is not None and outer_slope.low >= 4)

    @property
    def size_is_pinned(self) -> bool:
        given = self.prior.halo.scale_radius or self.prior.halo.concentration
        return given is not None and given.is_pinned

    @property
    def by_concentration(self) -> bool:
        """Whether the scale radius follows from M200 and a concentration."""
        halo = self.prior.halo
        return halo.concentration is not None or halo.follows_relation

    @cached_property
    def density_200(self) -> float:
        """The mean density inside r200, in Msun/kpc^3."""
        hubble = self.prior.cosmology.hubble(np.array(self.redshift))
        return float(_OVERDENSITY * 3 * hubble**2 / (8 * np.pi * G))

    def parameters(self) -> list[Parameter]:
        shape = [*self._shape_parameters(), *self.ripples.parameters("halo")]
        return [*self._size_parameters(), *shape, *self._baryon_parameters()]

    def _size_parameters(self) -> list[Parameter]:
        halo = self.prior.halo
        if self.by_concentration:
            lightest = self.rough_mass / _M200_REACH
            heaviest = max(self.rough_mass, _HEAVIEST_HALO) * _M200_REACH
            m200 = Parameter("uncontracted_m200_msun", Prior(np.log(lightest), np.log(heaviest)), log=True)
            name = "concentration" if halo.concentration else "concentration_over_mean"
            concentration = Parameter.lognormal(name, 1.0, _CONCENTRATION_WIDTH)
            return [m200, concentration.replaced_by(halo.concentration, CONCENTRATION_RANGE)]
        mass = Parameter.lognormal("pivot_mass_msun", self.rough_mass, _MASS_WIDTH)
        scale = Parameter.lognormal("scale_radius_kpc", _SCALE_OVER_PIVOT * self.pivot, _SCALE_WIDTH)
        return [mass, scale.replaced_by(halo.scale_radius, POSITIVE)] if self.has_scale else [mass]

    def _shape_parameters(self) -> list[Parameter]:
        halo = self.prior.halo
        defaults = dict(_SHAPE_DEFAULTS)
        if isinstance(self.profile, str) and self.profile in _SHARPNESS_DEFAULTS:
            defaults["sharpness"] = _SHARPNESS_DEFAULTS[self.profile]
        return [
            defaults[name].replaced_by(getattr(halo, name), halo.allowed(name)) for name in halo.shape_options
        ]

    def _baryon_parameters(self) -> list[Parameter]:
        parameters = []
        for number, part in enumerate(self.prior.baryons, 1):
            given = part.total or Prior.gaussian(part.component.total, part.component.total_error)
            total = Parameter(f"baryons_{number}_msun", given, log=True)
            parameters.append(total.replaced_by(given, POSITIVE))
        return parameters

    def scale_radius(self, values: Values) -> Array:
        """The radius r_s in the profile's formula, in kpc."""
        if not self.by_concentration:
            return values["scale_radius_kpc"]
        return self._r200(values) / self._concentration(values)

    def _r200(self, values: Values) -> Array:
        return np.cbrt(values["uncontracted_m200_msun"] / (4 / 3 * np.pi * self.density_200))

    def _concentration(self, values: Values) -> Array:
        if "concentration" in values:
            return values["concentration"]
        mean = self.prior.cosmology.concentration(values["uncontracted_m200_msun"], np.array(self.redshift))
        return mean * values["concentration_over_mean"]

    def concentration_radius(self, values: Values) -> Array:
        """What r200 is divided by: r_s, or for a free shape and scale, where the density's slope is -2."""
        halo = self.prior.halo
        if self.profile is not None or halo.scale_radius or halo.concentration:
            return self.scale_radius(values)
        inner, outer, sharpness = self._slopes(values)
        crosses = (inner < 2) & (outer > 2)
        ratio = np.where(crosses, 2 - inner, 1) / np.where(crosses, outer - 2, 1)
        return self.scale_radius(values) * ratio ** (1 / sharpness)

    def _slopes(self, values: Values) -> tuple[Array | float, Array | float, Array | float]:
        """The inner slope, outer slope and sharpness of a profile that is a double power law."""
        if isinstance(self.profile, str) and self.profile in _DOUBLE_POWER_LAWS:
            return _DOUBLE_POWER_LAWS[self.profile]
        if self.profile == "dehnen":
            return values["inner_slope"], 4, 1
        if self.profile == "veltmann":
            return 2 - values["sharpness"], 3 + values["sharpness"], values["sharpness"]
        return values["inner_slope"], values["outer_slope"], values["sharpness"]

    def _alpha(self, values: Values) -> Array | float:
        return values["alpha"] if self.profile == "power-law" else _POWER_LAW_ALPHAS[str(self.profile)]

    def inner_slope(self, values: Values) -> Array | float:
        """-d ln rho / d ln r at the centre, before any contraction; NaN if the profile does not define it."""
        if isinstance(self.profile, Halo) or self.profile in ("self-consistent", "kepler"):
            return np.nan
        if self.profile in ("einasto", "burkert"):
            return 0.0
        return self._slopes(values)[0] if self.has_scale else 2 + self._alpha(values)

    def _log_shell(self, values: Values, log_x: Array) -> Array:
        """ln(x^3 rho), up to a constant, at x = r / r_s."""
        if self.profile == "einasto":
            log_density = -2 / values["sharpness"] * np.expm1(values["sharpness"] * log_x)
        elif self.profile == "burkert":
            x = np.exp(log_x)
            log_density = -np.log((1 + x) * (1 + x**2))
        else:
            log_density = log_double_power_law(log_x, *self._slopes(values))
        return log_density + 3 * log_x

    def _log_shape(self, values: Values, log_r: Array) -> Array:
        """ln M(<r), up to a constant for each draw."""
        if self.profile == "self-consistent":
            return log_enclosed(log_r, self.light.log_density(values, log_r) + 3 * log_r[:, None])
        if not self.has_scale:
            return (1 - self._alpha(values)) * log_r[:, None]
        log_x = log_r[:, None] - np.log(self.scale_radius(values))
        if isinstance(self.profile, Halo):
            return np.log(self.profile.mass(np.exp(log_x)))
        log_shell = self._log_shell(values, log_x)
        if self.ripples.log_r:
            log_shell += self.ripples.curve("halo", values, log_r)
        return log_enclosed(log_r, log_shell)

    def _log_uncontracted(self, values: Values, log_r: Array) -> Array:
        log_shape = self._log_shape(values, log_r)
        if self.by_concentration:
            log_x = _INSIDE_R200[:, None] + np.log(self._concentration(values))
            at_r200 = log_enclosed(_INSIDE_R200, self._log_shell(values, log_x))[-1]
            return log_shape + (np.log(values["uncontracted_m200_msun"]) - at_r200)
        at_pivot = log_shape[np.argmin(np.abs(log_r - np.log(self.pivot)))]
        return log_shape + (np.log(values["pivot_mass_msun"]) - at_pivot)

    def baryon_mass(self, values: Values, r: Array) -> Array | float:
        """M(<r) of all the baryons in Msun, with a row for each radius."""
        return sum(
            np.outer(part.component.mass(r) / part.component.total, values[f"baryons_{number}_msun"])
            for number, part in enumerate(self.prior.baryons, 1)
        )

    def log_dark_mass(self, values: Values, log_r: Array) -> Array:
        """ln M(<r) of the halo, on nodes that hold the pivot and start well inside any radius of interest."""
        log_mass = self._log_uncontracted(values, log_r)
        if not self.prior.contract:
            return log_mass
        baryons = np.asarray(self.baryon_mass(values, np.exp(log_r)))
        return np.log(contracted_mass(np.exp(log_mass), baryons))

    def log_mass(self, values: Values, log_r: Array) -> Array:
        """ln M(<r) of the halo and the baryons, on the same nodes."""
        log_dark = self.log_dark_mass(values, log_r)
        if not self.prior.baryons:
            return log_dark
        return np.log(np.exp(log_dark) + self.baryon_mass(values, np.exp(log_r)))
