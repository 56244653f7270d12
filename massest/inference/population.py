"""One population of tracers: its data made ready for the likelihood, and its own parameters."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from massest.constants import G
from massest.errors import MassestError
from massest.groups import Array, Groups
from massest.inference.grid import STEP, Grid
from massest.inference.likelihood import (
    EXACT,
    KURTOSIS_LEAST_TRACERS,
    Calibration,
    Kurtosis,
    MeanSquares,
    Radii,
    RadiusCounts,
    fine_bins,
)
from massest.inference.moments import Moments
from massest.inference.parameters import Parameter, Values
from massest.inference.priors import DensityPrior, PopulationPrior, Prior
from massest.inference.profiles import DISTANCE_SCALE
from massest.inference.tracer_model import (
    FixedDensity,
    FixedOrbits,
    FreeDensity,
    FreeOrbits,
    NamedDensity,
    Ripples,
    TracerDensity,
    TracerOrbits,
    UniformOrbits,
)
from massest.inference.velocities import Velocities, observed_components, weighted_quantile
from massest.physics.anisotropy import Circular
from massest.tracers import Tracers

_INNERMOST = 1e-4  # of the median radius; a tracer nearer the centre is taken to be here
_LIGHTEST = 1e-6  # of the largest weight; a lighter tracer is left out
_WEIGHT_NEIGHBOURS = 20  # tracers over which the unevenness of the weights is measured
_FULL_WEIGHT_QUANTILE = 0.2  # weights below this share of their sum are doubtful members, not whole tracers
_MOST_IN_A_STEP = 4000  # tracers that one step of the grid can count for: a floor of 2% on its variance
_DENSITY_RIPPLES_FROM = 500  # tracers with 3D radii, which can show more than a double power law
_BETA_RIPPLES_FROM = 3000  # or than a step in beta
_PROJECTION_LOSS = 4  # times as many are needed on the sky
_PROPER_MOTION_ERROR_WIDTH = 0.1  # in ln(true error / stated error)
_VIRIAL_FACTOR = 3.0  # G M = 3 sigma^2 r near the half-number radius (Wolf et al. 2010)
_DEPROJECTION = 4 / 3  # the half-number radius over the projected one (the same paper)


@dataclass(frozen=True, eq=False)
class Population:
    """One group of tracers, and what is known of them."""

    tracers: Tracers
    prior: PopulationPrior = field(default_factory=PopulationPrior)
    name: str = ""
    suffix: str = ""  # ends the names of its parameters, and so differs between a host's populations
    catalogue: int = 0  # populations of one catalogue share a systemic velocity


@dataclass(frozen=True, eq=False)
class Sample:
    """A population in order of radius, without outliers, and weighted so that a whole tracer counts one."""

    tracers: Tracers
    outlier_rows: Array
    completeness: tuple[Array, Array]  # ln r, and there the factor that the catalogue's weights were given

    @classmethod
    def of(cls, tracers: Tracers, v_sys: float) -> "Sample":
        order = np.lexsort((tracers.velocity, tracers.radius))
        order = order[tracers.weights[order] > _LIGHTEST * tracers.weights.max()]
        tracers = replace(tracers, row=tracers.rows).take(order, Groups.single(len(order)))
        median = weighted_quantile(tracers.radius, tracers.weights, 0.5)
        tracers = replace(tracers, radius=np.maximum(tracers.radius, _INNERMOST * median))
        completeness = _completeness(tracers)
        tracers = replace(tracers, weight=tracers.weights * np.interp(tracers.log_radius, *completeness))

        components = observed_components(tracers, v_sys)
        if not components[0].variance > 0:
            raise MassestError("the tracers all have the same velocity")
        wild = np.zeros(len(tracers), bool)
        for component in components:
            wild[component.outliers()] = True
        counted = wild & (tracers.weights > np.median(tracers.weights) / 2)
        return cls(tracers.keep(~wild), tracers.rows[counted], completeness)

    @property
    def size(self) -> float:
        return float(self.tracers.weights.sum())

    def radius_holding(self, share: float) -> float:
        """The radius inside which this share of the tracers lies."""
        before = np.cumsum(self.tracers.weights) - self.tracers.weights / 2
        return float(np.exp(np.interp(share * self.size, before, self.tracers.log_radius)))

    @cached_property
    def half_number_radius(self) -> float:
        """Roughly, in three dimensions."""
        return self.radius_holding(0.5) * (_DEPROJECTION if self.tracers.variant.projected else 1)


def _completeness(tracers: Tracers) -> tuple[Array, Array]:
    """The factor, against ln r, that makes the weights add up to Kish's effective number at each radius."""
    weight = tracers.weights
    neighbours = max(_WEIGHT_NEIGHBOURS, int(np.sqrt(len(tracers))))
    bins = np.arange(len(tracers)) * max(len(tracers) // neighbours, 1) // len(tracers)
    factor = np.bincount(bins, weight) / np.bincount(bins, weight**2)
    most = 1 / weighted_quantile(weight, weight, _FULL_WEIGHT_QUANTILE)
    return np.bincount(bins, tracers.log_radius) / np.bincount(bins), np.minimum(factor, most)


class PopulationModel:
    """The likelihood of one population, given the host's mass."""

    def __init__(
        self, population: Population, sample: Sample, v_sys: float, grid: Grid, kurtosis: bool
    ) -> None:
        self.name = population.name
        self.prior = population.prior
        self.catalogue = population.catalogue
        self.sample = sample
        self.grid = grid
        self.suffix = population.suffix
        self.radii = self._thinned_radii()
        self.components = observed_components(replace(sample.tracers, weight=self.radii.weight), v_sys)
        self.density = self._density()
        self.orbits = self._orbits()
        self.counts = RadiusCounts(self.radii) if self._fits_radii else None
        self.squares = [MeanSquares(grid, part, fine_bins(part)) for part in self.components]
        self.kurtosis = Kurtosis(grid, self.components[0]) if kurtosis and self._shows_kurtosis else None

    @property
    def projected(self) -> bool:
        return self.sample.tracers.variant.projected

    @property
    def proper_motions(self) -> Velocities | None:
        return self.components[1] if self.projected and len(self.components) > 1 else None

    @property
    def rough_mass(self) -> float:
        """Inside the half-number radius."""
        return _VIRIAL_FACTOR * self.components[0].variance * self.sample.half_number_radius / G

    @property
    def _fits_radii(self) -> bool:
        """A density that is given in full is the true one, however the sample was chosen."""
        free = any(not parameter.prior.is_pinned for parameter in self.density.parameters())
        return free and len(self.radii.log_r) > 2 and self.radii.log_r[0] < self.radii.log_r[-1]

    @property
    def _shows_kurtosis(self) -> bool:
        first = self.components[0]
        if first.fourth_curves is None or self.orbits is None:
            return False
        return Kurtosis.effective_size(first) >= KURTOSIS_LEAST_TRACERS

    def _thinned_radii(self) -> Radii:
        """The radii, with less weight wherever they are so many that no smooth model could match them."""
        tracers = self.sample.tracers
        nodes = self.grid.sampled_log_r
        nearest = np.rint((tracers.log_radius - nodes[0]) / STEP).astype(np.intp)
        thinning = 1 / (1 + np.bincount(nearest, tracers.weights, len(nodes)) / _MOST_IN_A_STEP)
        weight = tracers.weights * np.interp(tracers.log_radius, nodes, thinning)
        limit = np.full(len(tracers), np.inf) if tracers.limit is None else tracers.limit
        log_limit = np.log(np.where(np.isnan(limit), np.inf, np.maximum(limit, tracers.radius)))
        completeness = thinning * np.interp(nodes, *self.sample.completeness)
        return Radii(self.grid, tracers.log_radius, log_limit, weight, completeness)

    def _ripples(self, least_size: float) -> Ripples:
        if self.sample.size < least_size * (_PROJECTION_LOSS if self.projected else 1):
            return Ripples()
        return Ripples.spanning(self.sample.radius_holding(0.02), self.sample.radius_holding(0.99))

    def _density(self) -> TracerDensity:
        given = self.prior.density
        if given is None:
            return FreeDensity(
                self.suffix, self.sample.radius_holding(0.5), self._ripples(_DENSITY_RIPPLES_FROM)
            )
        if isinstance(given, DensityPrior):
            return NamedDensity(self.suffix, self.sample.radius_holding(0.5), given)
        return FixedDensity(given)

    def _orbits(self) -> TracerOrbits | None:
        """None for circular orbits."""
        given = self.prior.beta
        if given is None:
            return FreeOrbits(self.suffix, self.sample.half_number_radius, self._ripples(_BETA_RIPPLES_FROM))
        if isinstance(given, Prior):
            return UniformOrbits(self.suffix, given)
        return None if isinstance(given, Circular) else FixedOrbits(given)

    def parameters(self) -> list[Parameter]:
        parameters = self.density.parameters() + (self.orbits.parameters() if self.orbits else [])
        if self.proper_motions is not None:
            name = f"proper_motion_error_scale{self.suffix}"
            parameters.append(Parameter.lognormal(name, 1.0, _PROPER_MOTION_ERROR_WIDTH))
        return parameters

    def moments(self, values: Values, log_vc2: Array) -> Moments:
        log_r = self.grid.outward_log_r
        beta = self.orbits.beta(values, log_r) if self.orbits else None
        return Moments(self.grid, self.density.log_density(values, log_r), log_vc2, beta)

    def calibration(self, values: Values) -> Calibration:
        """Of every component but the first."""
        if not self.projected:
            return EXACT
        error_scale = values[f"proper_motion_error_scale{self.suffix}"]
        return Calibration(error_scale, values.get(DISTANCE_SCALE, 1.0))

    def log_likelihood(self, values: Values, log_vc2: Array, shift: Array | float) -> Array:
        moments = self.moments(values, log_vc2)
        total = self.squares[0].log_likelihood(moments, shift)
        for squares in self.squares[1:]:
            total += squares.log_likelihood(moments, 0.0, self.calibration(values))
        if self.counts:
            total += self.counts.log_likelihood(moments.per_log_r(self.projected))
        if self.kurtosis:
            total += self.kurtosis.log_likelihood(moments)
        return total
