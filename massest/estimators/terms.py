"""The three estimators. Each gives two terms a row, and the amplitude is the ratio of their sums."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from massest.estimators.dispersion import along_nodes
from massest.estimators.fit import Fit, Local, Values
from massest.groups import Array
from massest.physics import jeans, weights
from massest.physics.anisotropy import Circular
from massest.tracers import Tracers

_BETA_SCALE_STEP = 1 / 8  # in ln r_s, between tables of w(R), when beta varies and r_s is solved


@dataclass(frozen=True, eq=False)
class Terms:
    """top = radial x (v^2 - noise) + tangential x (v_t^2 - its noise) - known."""

    local: Local
    radial: Array
    square: Array
    bottom: Array
    tangential: Array | None = None
    known: Values = 0.0  # from the baryons and a given boundary term
    freedom: Values = 1.0

    @property
    def _tangential_noise(self) -> Values:
        variance = self.local.tracers.tangential_variance
        return 0.0 if variance is None else variance

    @property
    def _tangential_share(self) -> Array:
        """The mean of v_t^2 / v_r^2."""
        return self.local.spread(2 * (1 - self.local.fit.dispersion.beta))

    @property
    def floor(self) -> Values:
        """What is subtracted from the weighted squares."""
        floor = (
            self.known if self.local.tracers.variance is None else self.known + self.radial * self.local.noise
        )
        return floor if self.tangential is None else floor + self.tangential * self._tangential_noise

    @property
    def top(self) -> Array:
        top, floor = self.radial * self.square, self.floor
        if self.tangential is not None:
            top += self.tangential * self.local.tracers.tangential
        return top - floor if np.ndim(floor) else top

    @property
    def share(self) -> Array:
        """The expectation of `top` at each tracer's position, for an amplitude of 1."""
        if self.tangential is None:
            return self.radial * self.local.sigma2
        return (self.radial + self.tangential * self._tangential_share) * self.local.sigma2

    def variance(self, amplitude: Array) -> Array:
        """Of top - amplitude x bottom, if the velocities are Gaussian."""
        local, scaled = self.local, self.local.spread(amplitude)
        true = scaled * local.sigma2 + local.baryon_sigma2
        variance = 2 * (true + local.noise) ** 2
        if isinstance(local.model.anisotropy, Circular):  # their kurtosis is 1.8, and about 2.2 in projection
            variance -= (0.8 if local.tracers.projected else 1.2) * true**2
        variance *= self.radial**2 / self.freedom
        if self.tangential is not None:
            variance += (self.tangential * (true * self._tangential_share + self._tangential_noise)) ** 2
        return variance + (scaled * (self.share - self.bottom)) ** 2


Estimator = Callable[[Local], Terms]


def _soft_core(local: Local, least: float = 0.1) -> tuple[Array, Array]:
    """T = r^2 / (r^2 + r0^2) and d ln T / d ln r. The faster the weights diverge, the wider r0."""
    fit = local.fit
    slope = fit.model.halo.mass_and_slope(0.3 * fit.pivot / fit.scale)[1]
    core2 = local.spread((fit.pivot * np.maximum(0.1 * slope**2, least)) ** 2)
    rest = core2 / (local.tracers.radius**2 + core2)
    return 1 - rest, 2 * rest


def _jeans_weights(local: Local, taper: Values, rise: Values) -> tuple[Array, Array | None]:
    """The weights of the Jeans equation times `taper`, whose derivative in ln r is `rise`."""
    orbits, per_vc2 = local.model.anisotropy, local.weighted(1 / local.vc2)
    if orbits is None:
        return ((2 - local.slope) * taper + rise) * per_vc2, taper * per_vc2
    if isinstance(orbits, Circular):
        return 2 * taper * per_vc2 / local.sight, None
    radial = ((4 - 2 * orbits.beta(local.tracers.radius) - local.slope) * taper + rise) * per_vc2
    return radial / local.sight if local.tracers.variant == "r-vlos" else radial, None


def _baryon_pull(local: Local, bottom: Array) -> Values:
    return bottom * local.baryon_vc2 / local.vc2 if local.model.baryons else 0.0


def model(local: Local) -> Terms:
    """sum(w v^2) / sum(w sigma^2), with the w of least variance; full velocities use the 6d weights."""
    sigma2, freedom = local.sigma2, local.freedom
    square = local.offset() ** 2 / freedom
    if local.model.anisotropy is None:
        core, slope = _soft_core(local, least=0.5)  # wide, to keep beta at the inner edge out of it
        radial, tangential = _jeans_weights(local, core, core * slope)
        assert tangential is not None
        both = radial + tangential * local.spread(2 * (1 - local.fit.dispersion.beta))
        return Terms(local, radial, square, both * sigma2, tangential, both * local.baryon_sigma2)
    share = local.weighted(local.softening)
    if local.tracers.variance is not None or local.model.baryons:
        share = share * (local.amplitude * sigma2 / local.expected) ** 2
    radial = share / sigma2
    known = radial * local.baryon_sigma2 if local.model.baryons else 0.0
    return Terms(local, radial, square, share, known=known, freedom=freedom)


def taper(tracers: Tracers) -> Estimator:
    """The Jeans equation times a function that vanishes at both edges, so no boundary term is left."""
    inner, outer = tracers.edges

    def terms(local: Local) -> Terms:
        r2 = local.tracers.radius**2
        near, far = local.spread(inner**2) / r2, r2 / local.spread(outer**2)
        core, slope = _soft_core(local)
        core *= (near < 1) & (far < 1)  # the extreme tracers define the edges, so they are no fair draws
        bottom = (1 - near) * (1 - far) * core
        radial, tangential = _jeans_weights(local, bottom, 2 * (near - far) * core + bottom * slope)
        bottom, freedom = local.weighted(bottom), local.freedom
        known, square = _baryon_pull(local, bottom), local.offset() ** 2
        if local.model.self_consistent:
            bottom = bottom * local.at_nodes(jeans.sharpen(local.fit.own_mass[0][:, :-1]))
        return Terms(
            local,
            radial,
            square / freedom if np.ndim(freedom) else square,
            bottom,
            tangential,
            known,
            freedom,
        )

    return terms


def _projected_weights(local: Local) -> tuple[Array, Values]:
    """w(R) at each tracer and its delta term's coefficient, in the units of `physics.weights`."""
    halo, orbits, scale = local.model.halo, local.model.anisotropy, local.fit.scale
    assert orbits is not None
    x = local.tracers.radius / local.spread(scale)
    if orbits.length is None or not local.model.solves_scale:
        weight = weights.projected_weight(halo, orbits, 1.0 if orbits.length is None else float(scale[0]))
        return weight(x), weight.delta
    place = np.log(scale) / _BETA_SCALE_STEP
    smooth = np.zeros(len(x))
    for node in np.union1d(np.floor(place), np.floor(place) + 1):
        share = np.broadcast_to(local.spread(1 - np.abs(place - node)), x.shape)
        weight = weights.projected_weight(halo, orbits, float(np.exp(node * _BETA_SCALE_STEP)))
        smooth[share > 0] += share[share > 0] * weight(x[share > 0])
    return smooth, weight.delta


def _central_disc(tracers: Tracers) -> Array:
    """The radius that holds the innermost sqrt(N) tracers, over which the delta term is spread."""
    groups = tracers.groups
    inside = np.minimum(np.sqrt(groups.counts).astype(np.intp), groups.counts - 1)
    return groups.sorted(tracers.radius)[groups.starts + inside]


def plain(tracers: Tracers, fit: Fit, varsigma: float = 0.0) -> Estimator:
    """The paper's formula, with its boundary term `varsigma` in km/s and an ordinary mean for v_sys."""
    fitted, outer = np.isnan(tracers.v_sys), tracers.edges[1]
    v_sys, total, overlap = tracers.v_sys, np.ones(1), np.zeros(1)
    if fitted.any():
        total, overlap, moment = tracers.total(lambda t: (t.weights, t.weights**2, t.weights * t.velocity))
        v_sys = np.where(fitted, moment / total, v_sys)
    disc = _central_disc(tracers) if tracers.projected and fit.model.halo.core else None

    def terms(local: Local) -> Terms:
        bottom, spread, fit, tangential = local.tracers.weights, local.spread, local.fit, None
        if tracers.projected:
            smooth, delta = _projected_weights(local)
            if disc is not None:
                smooth = (
                    smooth + delta * (local.tracers.radius < spread(disc)) * spread(fit.scale / disc) ** 2
                )
            radial = local.weighted(smooth * spread(fit.scale / fit.unit))
            known = radial * local.baryon_sigma2 if fit.model.baryons else 0.0
        else:
            radial, tangential = _jeans_weights(local, 1.0, 0.0)
            known = _baryon_pull(local, bottom)
        if varsigma:
            edge_vc2 = fit.unit * fit.model.halo.mass(outer / fit.scale) / outer
            known = known + bottom * spread(3 * varsigma**2 / edge_vc2)
        if fit.model.self_consistent:  # the paper's sum is half the mass, all of it inside the last tracer
            bottom = bottom * spread(np.exp(along_nodes(fit.own_mass[0], outer / fit.pivot)) / 2)
        square, freedom = local.offset(v_sys) ** 2, 1.0
        if fitted.any():
            pull = spread(fitted / total)
            freedom = np.maximum(1 - 2 * local.tracers.weights * pull + spread(overlap) * pull**2, 0.1)
            square /= freedom
        return Terms(local, radial, square, bottom, tangential, known, freedom)

    return terms


def amplitude(tracers: Tracers, fit: Fit, estimator: Estimator) -> Array:
    """The estimate of the halo's mass inside the pivot radius."""

    def both(piece: Tracers) -> tuple[Array, Array]:
        terms = estimator(Local(piece, fit))
        return terms.top, terms.bottom

    top, bottom = tracers.total(both)
    return top / bottom
