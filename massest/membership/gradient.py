"""A linear gradient of the line-of-sight velocity across the sky: rotation, tides or perspective.

    v = v_sys + g . x + a random velocity of variance sigma^2 + error^2

g is found by weighted least squares, with sigma from the scatter about the plane.
"""

from dataclasses import dataclass

import numpy as np

from massest.groups import Array
from massest.tracers import Tracers

FEWEST_TRACERS = 8  # with fewer, the plane's three parameters leave too little to measure a dispersion
_SIGNIFICANT = 0.003  # three sigma
_MATTERS = 0.05  # the share of the velocities' variance, and so of the mass, that is worth a warning
_RIDGE = 1e-9  # keeps tracers along one slit from making the normal equations singular
_PRIOR_TRACERS = 4  # a flat dispersion counts as this many outer tracers, against what those show
_LEAST_FREEDOM = 0.1  # a lone far tracer sets the plane itself, and its residual cannot be restored


@dataclass(frozen=True, eq=False)
class Gradient:
    """Arrays have the groups along their first axis. Vectors are east and north, in km/s/kpc."""

    vector: Array
    covariance: Array
    p_value: Array  # of so steep a gradient by chance
    share: Array  # of the velocities' variance, less what chance would give

    @property
    def size(self) -> Array:
        return np.linalg.norm(self.vector, axis=1)

    @property
    def angle(self) -> Array:
        """The direction in which the velocity rises, in degrees east of north."""
        return np.degrees(np.arctan2(*self.vector.T)) % 360

    @property
    def size_error(self) -> Array:
        return np.sqrt(_quadratic(self.covariance, self.vector)) / self.size

    @property
    def angle_error(self) -> Array:
        across = self.vector[:, ::-1] * (1, -1)
        return np.minimum(np.degrees(np.sqrt(_quadratic(self.covariance, across)) / self.size**2), 180)

    @property
    def matters(self) -> Array:
        return (self.p_value < _SIGNIFICANT) & (self.share > _MATTERS)


def _quadratic(matrix: Array, vector: Array) -> Array:
    """v M v, for each symmetric 2 x 2 matrix and its vector."""
    x, y = vector.T
    return matrix[:, 0, 0] * x**2 + 2 * matrix[:, 0, 1] * x * y + matrix[:, 1, 1] * y**2


def _inverse(matrix: Array) -> Array:
    ridge = _RIDGE * (matrix[:, 0, 0] + matrix[:, 1, 1])
    xx = matrix[:, 0, 0] + ridge
    yy = matrix[:, 1, 1] + ridge
    xy = matrix[:, 0, 1]
    return np.moveaxis(np.array([[yy, -xy], [-xy, xx]]) / (xx * yy - xy**2), -1, 0)


class _Plane:
    """The weighted least-squares plane, given each tracer's whole variance."""

    def __init__(self, tracers: Tracers, variance: Array) -> None:
        assert tracers.position is not None
        groups = self.groups = tracers.groups
        self.variance = variance
        self.pull = tracers.weights / variance
        self.fitted = np.isnan(tracers.v_sys)  # a plane with a given v_sys passes through it, at the centre
        middle = np.column_stack([groups.mean(part, self.pull) * self.fitted for part in tracers.position.T])
        level = np.where(self.fitted, groups.mean(tracers.velocity, self.pull), tracers.v_sys)
        self.offset = tracers.position - middle[groups.index]
        excess = tracers.velocity - groups.per_row(level)

        self.inverse = _inverse(self._second_moments(self.pull))
        moment = np.column_stack([groups.sum(self.pull * excess * part) for part in self.offset.T])
        self.vector = np.einsum("gij,gj->gi", self.inverse, moment)
        self.covariance = self.inverse @ self._second_moments(self.pull**2 * variance) @ self.inverse
        self.v_sys = level - (self.vector * middle).sum(axis=1)
        self.trend = (self.vector[groups.index] * self.offset).sum(axis=1)
        self.residual = excess - self.trend

    def _second_moments(self, weight: Array) -> Array:
        x, y = self.offset.T
        xx, xy, yy = (self.groups.sum(weight * product) for product in (x * x, x * y, y * y))
        return np.moveaxis(np.array([[xx, xy], [xy, yy]]), -1, 0)

    def lost_to_level(self) -> Array:
        """The share of each tracer's variance that fitting v_sys takes from its residual."""
        total = self.groups.per_row(self.groups.sum(self.pull))
        level_variance = self.groups.per_row(self.groups.sum(self.pull**2 * self.variance)) / total**2
        return (2 * self.pull / total - level_variance / self.variance) * self.groups.per_row(self.fitted)

    def trend_variance(self) -> Array:
        return _quadratic(self.covariance[self.groups.index], self.offset)

    def leverage(self) -> Array:
        return self.pull * _quadratic(self.inverse[self.groups.index], self.offset)

    def lost_to_slope(self) -> Array:
        """The share that fitting the gradient takes. With equal weights it is the leverage."""
        return 2 * self.leverage() - self.trend_variance() / self.variance


def _fit(tracers: Tracers) -> tuple[_Plane, Array]:
    """The plane, and each group's sigma^2 about it.

    Each weights the other, but a second step between them would move g by under 1% of its error.
    """
    groups = tracers.groups
    noise = tracers.noise + np.zeros(len(tracers))
    mean = groups.mean(tracers.velocity, tracers.weight)
    scatter = groups.mean((tracers.velocity - groups.per_row(mean)) ** 2, tracers.weight)
    first = _Plane(tracers, groups.per_row(scatter) + noise)
    kept = 1 - first.lost_to_level() - first.lost_to_slope()
    weight = first.pull / first.variance
    excess = groups.sum(weight * (first.residual**2 - kept * noise)) / groups.sum(weight * kept)
    sigma2 = np.maximum(excess, _RIDGE * scatter)
    return _Plane(tracers, groups.per_row(sigma2) + noise), sigma2


def _outer_scatter(tracers: Tracers, plane: _Plane) -> Array:
    """The variance of the outer tracers, which set the slope, over that of all. Few leave it near 1."""
    groups = tracers.groups
    leverage = plane.leverage()
    kept = np.maximum(1 - plane.lost_to_level() - plane.lost_to_slope(), _LEAST_FREEDOM)
    square = plane.residual**2 / (kept * plane.variance)
    measured = groups.mean(square, leverage) / groups.mean(square, plane.pull)
    count = groups.sum(leverage) ** 2 / groups.sum(leverage**2)
    return (count * measured + _PRIOR_TRACERS) / (count + _PRIOR_TRACERS)


def _summary(tracers: Tracers, plane: _Plane, sigma2: Array) -> Gradient:
    covariance = plane.covariance * _outer_scatter(tracers, plane)[:, None, None]
    size = tracers.effective_size()
    freedom = size - 2 - plane.fitted
    chi2 = _quadratic(_inverse(covariance), plane.vector)
    p_value = (1 + chi2 / freedom) ** (-freedom / 2)  # the F test, which has this closed form for two slopes
    ordered = np.maximum(tracers.groups.mean(plane.trend**2 - plane.trend_variance(), tracers.weight), 0)
    known = np.where(size >= FEWEST_TRACERS, 1, np.nan)
    return Gradient(
        plane.vector * known[:, None],
        covariance * known[:, None, None],
        p_value * known,
        ordered / (ordered + sigma2) * known,
    )


def measure(tracers: Tracers) -> Gradient:
    """Each group's gradient; NaN with too few tracers. Their weights must include their membership."""
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        return _summary(tracers, *_fit(tracers))


def removed(tracers: Tracers) -> Array:
    """The velocities without their gradient. Where none can be measured they are unchanged.

    A plane fits some of the random motion too, most of all that of the outer tracers. Each residual is
    stretched to give that back; the share that went to v_sys is left for the estimators to restore.
    """
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        plane, sigma2 = _fit(tracers)
        gradient = _summary(tracers, plane, sigma2)
        before = 1 - plane.lost_to_level()
        stretch = np.sqrt(before / np.maximum(before - plane.lost_to_slope(), _LEAST_FREEDOM))
    flat = tracers.groups.per_row(plane.v_sys) + stretch * plane.residual
    return np.where(tracers.groups.per_row(np.isfinite(gradient.size)), flat, tracers.velocity)
