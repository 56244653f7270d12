"""What the user knows before the fit. Anything left as None gets its default prior."""

import math
from dataclasses import dataclass, field

from massest.errors import OptionError, lookup
from massest.physics.anisotropy import LOWEST_BETA, Anisotropy
from massest.physics.baryons import Component
from massest.physics.cosmology import Cosmology
from massest.physics.densities import DENSITIES, Density
from massest.physics.haloes import PROFILES, Halo

Range = tuple[float, float]

POSITIVE: Range = (1e-30, 1e30)
BETA_RANGE: Range = (LOWEST_BETA, 1.0)
CONCENTRATION_RANGE: Range = (0.1, 1000.0)
SERSIC_INDEX_RANGE: Range = (0.5, 10.0)
TRACER_SLOPE_RANGE: Range = (0.01, 15.0)


@dataclass(frozen=True)
class Prior:
    """Flat from `low` to `high` (in the logarithm, for a size or a mass), or Gaussian inside them."""

    low: float = -math.inf
    high: float = math.inf
    mean: float = 0.0
    sigma: float = math.inf

    def __post_init__(self) -> None:
        if not self.low <= self.high:
            raise OptionError(f"The range {self} is empty. Write it as LOW..HIGH.")
        if not self.sigma > 0 or not math.isfinite(self.mean):
            raise OptionError(f"The prior {self.mean:g}+-{self.sigma:g} needs a mean and a width above zero.")
        if not self.is_gaussian and not math.isfinite(self.high - self.low):
            raise OptionError(f"The range {self} needs two finite ends.")

    @classmethod
    def pinned(cls, value: float) -> "Prior":
        return cls(value, value)

    @classmethod
    def bounded(cls, low: float, high: float) -> "Prior":
        return cls(low, high)

    @classmethod
    def gaussian(cls, mean: float, sigma: float) -> "Prior":
        return cls.pinned(mean) if sigma == 0 else cls(mean=mean, sigma=sigma)

    @property
    def is_pinned(self) -> bool:
        return self.low == self.high

    @property
    def is_gaussian(self) -> bool:
        return math.isfinite(self.sigma)

    def __str__(self) -> str:
        if self.is_gaussian:
            return f"{self.mean:g}+-{self.sigma:g}"
        return f"{self.low:g}" if self.is_pinned else f"{self.low:g}..{self.high:g}"

    def require_within(self, allowed: Range, option: str) -> None:
        """Refuse a value, a range or a Gaussian's mean that the parameter cannot take."""
        values = (self.mean,) if self.is_gaussian else (self.low, self.high)
        if allowed[0] <= min(values) and max(values) <= allowed[1]:
            return
        wanted = "above zero" if allowed == POSITIVE else f"from {allowed[0]:g} to {allowed[1]:g}"
        raise OptionError(f"{option} must lie {wanted}, not {self}.")


FREE_SHAPE_OPTIONS = ("inner_slope", "outer_slope", "sharpness")
_SHAPE_RANGES: dict[str, Range] = {
    "inner_slope": (0.0, 2.99),
    "outer_slope": (0.01, 20.0),
    "sharpness": (0.05, 10.0),
    "alpha": (-2.0, 1.0),
}
_SOFT_PROFILES = ("einasto", "veltmann")  # whose sharpness is at most 2
SCALE_FREE_PROFILES = ("power-law", "isothermal", "kepler", "homogeneous", "self-consistent")


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


@dataclass(frozen=True)
class HaloPrior:
    """`profile` is a name in PROFILES, None for a free shape, or a table.

    A table is a Halo whose x is r / `scale_radius`, so that radius is given too, usually pinned.
    """

    profile: str | Halo | None = None
    scale_radius: Prior | None = None  # kpc
    concentration: Prior | None = None
    inner_slope: Prior | None = None
    outer_slope: Prior | None = None
    sharpness: Prior | None = None
    alpha: Prior | None = None

    def __post_init__(self) -> None:
        self._check_shape()
        self._check_scale()

    @property
    def shape_options(self) -> tuple[str, ...]:
        """The names of the shape's parameters."""
        if isinstance(self.profile, str):
            return lookup(PROFILES, self.profile, what="--profile")[0]
        return FREE_SHAPE_OPTIONS if self.profile is None else ()

    @property
    def has_free_scale(self) -> bool:
        """Whether the family has a scale radius that could be fitted."""
        return self.profile not in SCALE_FREE_PROFILES and not isinstance(self.profile, Halo)

    @property
    def may_ripple(self) -> bool:
        """Whether the shape is of no family, is not wholly pinned, and is not tied to an M200."""
        shape = (getattr(self, option) for option in FREE_SHAPE_OPTIONS)
        pinned = all(prior is not None and prior.is_pinned for prior in shape)
        return self.profile is None and self.concentration is None and not pinned

    @property
    def follows_relation(self) -> bool:
        """Whether the concentration's prior is centred on that of simulated haloes."""
        return self.profile == "nfw" and self.scale_radius is None and self.concentration is None

    def allowed(self, option: str) -> Range:
        """The values that one of the shape's parameters can take."""
        low, high = _SHAPE_RANGES[option]
        return (low, 2.0) if option == "sharpness" and self.profile in _SOFT_PROFILES else (low, high)

    def _check_shape(self) -> None:
        reads = self.shape_options
        for option in _SHAPE_RANGES:
            if (prior := getattr(self, option)) is None:
                continue
            if option not in reads:
                users = ", ".join(name for name, (options, _) in PROFILES.items() if option in options)
                raise OptionError(f"{_flag(option)} has no effect on this --profile; it is for {users}.")
            prior.require_within(self.allowed(option), _flag(option))
        if self.inner_slope and self.outer_slope and self.outer_slope.high <= self.inner_slope.low:
            raise OptionError(f"--outer-slope must exceed --inner-slope, not be {self.outer_slope}.")

    def _check_scale(self) -> None:
        if self.scale_radius and self.concentration:
            raise OptionError(
                "Give --scale-radius or --concentration, not both: with the mass, each sets the other."
            )
        if self.profile in SCALE_FREE_PROFILES and (self.scale_radius or self.concentration):
            raise OptionError(
                f"--profile {self.profile} has no scale to set. Leave out --scale-radius and --concentration."
            )
        if isinstance(self.profile, Halo) and self.scale_radius is None:
            raise OptionError("A table for --profile needs the radius that its own are measured in.")
        if self.scale_radius:
            self.scale_radius.require_within(POSITIVE, "--scale-radius")
        if self.concentration:
            self.concentration.require_within(CONCENTRATION_RANGE, "--concentration")


@dataclass(frozen=True)
class DensityPrior:
    """A shape in DENSITIES, to be fitted to the radii. `index` is Sersic's, or a power law's slope."""

    shape: str
    radius: Prior | None = None  # kpc
    index: Prior | None = None

    def __post_init__(self) -> None:
        lookup(DENSITIES, self.shape, what="--tracer-profile")
        if (self.radius and not self.has_radius) or (self.index and not self.index_range):
            form = ":".join((self.shape, *DENSITIES[self.shape][0]))
            raise OptionError(f"Write this --tracer-profile as {form}.")
        if self.radius:
            self.radius.require_within(POSITIVE, "The radius of --tracer-profile")
        if self.index and self.index_range:
            self.index.require_within(self.index_range, f"The index of --tracer-profile {self.shape}")

    @property
    def has_radius(self) -> bool:
        return "RADIUS" in DENSITIES[self.shape][0]

    @property
    def index_range(self) -> Range | None:
        """The values that the index can take; None if the shape has no index."""
        return {"sersic": SERSIC_INDEX_RANGE, "power-law": TRACER_SLOPE_RANGE}.get(self.shape)


@dataclass(frozen=True)
class PopulationPrior:
    """What is known of one population. A Prior for `beta` makes it the same at every radius."""

    density: Density | DensityPrior | None = None
    beta: Anisotropy | Prior | None = None

    def __post_init__(self) -> None:
        if isinstance(self.beta, Prior):
            self.beta.require_within(BETA_RANGE, "--beta")

    @property
    def density_is_measured(self) -> bool:
        """Whether all of it is given, with or without errors. The sample then need not be fair in radius."""
        density = self.density
        if not isinstance(density, DensityPrior):
            return density is not None
        parts = [density.radius] * density.has_radius + [density.index] * bool(density.index_range)
        return all(part is not None and (part.is_pinned or part.is_gaussian) for part in parts)


@dataclass(frozen=True)
class BaryonPrior:
    """A component, and a prior on its total in Msun; by default, the component's own total and error."""

    component: Component
    total: Prior | None = None

    def __post_init__(self) -> None:
        if self.total:
            self.total.require_within(POSITIVE, "The mass of --baryons")


@dataclass(frozen=True)
class HostPrior:
    """What is known of the mass that every population feels."""

    halo: HaloPrior = field(default_factory=HaloPrior)
    baryons: tuple[BaryonPrior, ...] = ()
    contract: bool = False
    cosmology: Cosmology = field(default_factory=Cosmology)

    def __post_init__(self) -> None:
        if self.contract and not self.baryons:
            raise OptionError("--contract needs --baryons for the halo to contract about.")
        if self.contract and self.halo.profile == "self-consistent":
            raise OptionError("--profile self-consistent has no dark halo to contract. Leave out --contract.")
