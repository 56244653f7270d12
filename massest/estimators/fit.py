"""The Jeans model fitted to a block of groups, and what it predicts for each tracer."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from massest.constants import LIGHT_SPEED, G
from massest.estimators.dispersion import Dispersion
from massest.estimators.posterior import node_place
from massest.groups import Array
from massest.physics.model import Model
from massest.tracers import Tracers

Values = Array | float
_SOFT_CENTRE = 0.05  # of the pivot: inside this, a tracer's weight falls to zero


@dataclass(frozen=True, eq=False)
class Systemic:
    """Each group's systemic velocity, as a mean with weights p: `pull` is 1 / sum(p); 0 if given."""

    value: Array
    pull: Array
    variance: Array


@dataclass(frozen=True, eq=False)
class Fit:
    """Arrays have one value for each group."""

    dispersion: Dispersion
    scale: Array
    amplitude: Array  # the halo's mass inside the pivot radius; always positive
    systemic: Systemic

    @property
    def model(self) -> Model:
        return self.dispersion.model

    @property
    def pivot(self) -> Array:
        return self.dispersion.pivot

    @cached_property
    def curves(self) -> dict[str, Array]:
        kinds = ("halo", "baryons") if self.model.baryons else ("halo",)
        return {kind: self.dispersion.curve(kind, self.scale) for kind in kinds}

    @cached_property
    def unit(self) -> Array:
        """G over the shape's mass at the pivot."""
        return G / self.model.halo.mass(self.pivot / self.scale)

    @cached_property
    def by_density(self) -> Array:
        """The model estimator's denominator under each density of the library, up to a factor."""
        return self.dispersion.by_density(self.node_weights, self.scale)

    @cached_property
    def node_weights(self) -> Array:
        return self.dispersion.posterior.histogram * np.exp(-self.curves["halo"])

    @cached_property
    def own_mass(self) -> tuple[Array, Array]:
        return self.dispersion.own_mass(self.by_density)

    def at_scale(self, scale: Array) -> "Fit":
        return self if scale is self.scale else replace(self, scale=scale)

    def updated(self, amplitude: Array, systemic: Systemic) -> "Fit":
        """With new values that the dispersion curves do not depend on."""
        fit = replace(self, amplitude=amplitude, systemic=systemic)
        vars(fit)["curves"] = self.curves
        return fit


class Local:
    """The fit at each tracer. Dispersions and v_c^2 of the halo are for an amplitude of 1."""

    def __init__(self, tracers: Tracers, fit: Fit) -> None:
        self.tracers, self.fit, self.model = tracers, fit, fit.model
        self.spread = tracers.groups.spread
        self._known: dict[str, Array] = {}
        mass, self.slope = self.model.halo.mass_and_slope(tracers.radius / self.spread(fit.scale))
        self.vc2 = mass * self.spread(fit.unit) / tracers.radius
        self.amplitude = self.spread(fit.amplitude)
        self.boost = 1 + fit.systemic.value / LIGHT_SPEED
        self.noise: Values = 0.0
        if tracers.variance is not None:
            self.noise = tracers.variance / self.spread(self.boost**2)

    def at_nodes(self, curve: Array) -> Array:
        """exp of a curve that is given at the nodes for each group."""
        width = curve.shape[1]
        place = node_place(self.tracers.log_radius - self.spread(np.log(self.fit.pivot)))
        np.clip(place, 0, width - 1.001, out=place)
        cell = place.astype(np.intp)
        place -= cell
        cell += self.spread(np.arange(len(curve)) * width)
        low = curve.take(cell)
        return np.exp(low + place * (curve.take(cell + 1) - low))

    @property
    def sight(self) -> Values:
        """The dispersion of the measured velocity over that of the model's curves."""
        if self.tracers.variant != "r-vlos" or self.model.anisotropy is None:
            return 1.0
        sin2 = 2 / 3 if self.tracers.sin2 is None else self.tracers.sin2
        return np.maximum(self.model.anisotropy.line_of_sight(self.tracers.radius, sin2), 1e-3)

    @property
    def sigma2(self) -> Array:
        if "sigma2" not in self._known:
            self._known["sigma2"] = self.at_nodes(self.fit.curves["halo"]) * self.vc2 * self.sight
        return self._known["sigma2"]

    @property
    def baryon_vc2(self) -> Array:
        return G * self.model.baryon_mass(self.tracers.radius) / self.tracers.radius

    @property
    def baryon_sigma2(self) -> Values:
        if not self.model.baryons:
            return 0.0
        if "baryons" not in self._known:
            self._known["baryons"] = self.at_nodes(self.fit.curves["baryons"]) * self.baryon_vc2 * self.sight
        return self._known["baryons"]

    @property
    def expected(self) -> Array:
        """The variance of each measured velocity."""
        return self.amplitude * self.sigma2 + (self.baryon_sigma2 + self.noise)

    @property
    def softening(self) -> Array:
        return np.minimum((self.tracers.radius / self.spread(_SOFT_CENTRE * self.fit.pivot)) ** 2, 1)

    def weighted(self, values: Array) -> Array:
        return values if self.tracers.weight is None else values * self.tracers.weight

    @property
    def precision(self) -> Array:
        """The weight of each velocity in the systemic one."""
        return self.weighted(self.softening / self.expected)

    def offset(self, v_sys: Array | None = None) -> Array:
        """Velocities in the host's rest frame."""
        v_sys = self.fit.systemic.value if v_sys is None else v_sys
        if not v_sys.any():
            return self.tracers.velocity
        return (self.tracers.velocity - self.spread(v_sys)) / self.spread(1 + v_sys / LIGHT_SPEED)

    @property
    def freedom(self) -> Values:
        """The share of each velocity's variance that is left after fitting the systemic one."""
        systemic = self.fit.systemic
        if not systemic.pull.any():
            return 1.0
        left = (
            1
            - 2 * self.precision * self.spread(systemic.pull)
            + self.spread(systemic.variance) / self.expected
        )
        return np.maximum(left, 0.1)
