"""The likelihood of one population of tracers, and its own parameters."""

from dataclasses import replace

import numpy as np

from massest.constants import G
from massest.groups import Array
from massest.inference.grid import STEP, Grid, log_enclosed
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
from massest.inference.priors import DensityPrior, Prior
from massest.inference.profiles import DISTANCE_SCALE
from massest.inference.sample import Population, Sample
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
from massest.inference.velocities import Velocities, observed_components
from massest.physics.anisotropy import Circular

_MOST_IN_A_STEP = 4000  # tracers that one step of the grid can count for: a floor of 2% on its variance
_DENSITY_RIPPLES_FROM = 500  # tracers with 3D radii, which can show more than a double power law
_BETA_RIPPLES_FROM = 3000  # or than a step in beta
_RIPPLE_HEIGHT = 0.1  # in ln(density), or ln(1 - beta)
_PROJECTION_LOSS = 4  # times as many are needed on the sky
_PROPER_MOTION_ERROR_WIDTH = 0.1  # in ln(true error / stated error)
_LIGHT_REACH = 20.0  # times the outermost tracer's radius; a shallow density has no total without an edge
_VIRIAL_FACTOR = 3.0  # G M = 3 sigma^2 r near the half-number radius (Wolf et al. 2010)
_CERTAINTY_FOR_KURTOSIS = 0.9  # with less, the tails are shaped by the model of membership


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
        components = observed_components(replace(sample.tracers, weight=self.radii.weight), v_sys)
        self.components = [replace(part, certainty=sample.certainty) for part in components]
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
        return (
            not self.prior.density_is_measured
            and len(self.radii.log_r) > 2
            and self.radii.log_r[0] < self.radii.log_r[-1]
        )

    @property
    def _shows_kurtosis(self) -> bool:
        first = self.components[0]
        if first.fourth_curves is None or self.orbits is None or first.certainty < _CERTAINTY_FOR_KURTOSIS:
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
        return Ripples.spanning(
            self.sample.radius_holding(0.02), self.sample.radius_holding(0.99), _RIPPLE_HEIGHT
        )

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

    def log_share_inside(self, values: Values, log_r: Array) -> Array:
        """ln of the share of the tracers inside each radius. They end well past the last that was seen."""
        log_number = log_enclosed(log_r, self.density.log_density(values, log_r) + 3 * log_r[:, None])
        edge = np.log(_LIGHT_REACH * self.sample.tracers.radius[-1])
        return np.minimum(log_number - log_number[np.argmin(np.abs(log_r - edge))], 0)

    def heat(self, moments: Moments) -> float:
        """<v_r^2> / v_c^2 at the half-number radius."""
        node = np.argmin(np.abs(self.grid.outward_log_r - np.log(self.sample.half_number_radius)))
        return float(moments.radial[node, 0] / np.exp(moments.log_vc2[node, 0]))

    def share_beyond_median(self, moments: Moments) -> float:
        """Of the model's tracers in the sampled range of radii. A fair sample gives about a half."""
        log_shell = moments.log_shell(self.projected)[:, 0]
        shells = np.exp(log_shell - log_shell.max())
        beyond = self.grid.sampled_log_r > np.log(self.sample.radius_holding(0.5))
        return float(shells[beyond].sum() / shells.sum())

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
            total += self.counts.log_likelihood(moments.log_shell(self.projected))
        if self.kurtosis:
            total += self.kurtosis.log_likelihood(moments)
        return total
