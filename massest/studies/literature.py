"""Published mass estimators. Each takes rows of resamples, so one call bootstraps it.

Velocities have the systemic one removed, and their squares the noise.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from massest.constants import G
from massest.groups import Array
from massest.physics.weights import power_law_coefficient

_MOST_PARTNERS = 1000


@dataclass(frozen=True)
class Context:
    variant: str
    beta: float  # -inf for circular orbits
    alpha: float  # v_c^2 goes as r^-alpha among the tracers
    gamma: float | None  # the tracers' 3D slope, if the user gave it
    window: tuple[float, float]
    size: int
    hubble: float  # H(z) in units of 100 km/s/Mpc
    mass_per_volume: float


@dataclass(frozen=True, eq=False)
class Draws:
    """Arrays of shape (resamples, tracers)."""

    radius: Array
    velocity: Array
    square: Array  # of the one velocity, or with full velocities of the speed
    weight: Array
    nearness: Array  # the mean inverse separation from the other tracers

    def mean(self, values: Array) -> Array:
        return np.sum(values * self.weight, axis=1) / self.weight.sum(axis=1)

    def median(self, values: Array) -> Array:
        order = np.argsort(values, axis=1)
        running, ordered = (
            np.cumsum(np.take_along_axis(self.weight, order, 1), axis=1),
            np.take_along_axis(values, order, 1),
        )
        half, rows = running[:, -1:] / 2, np.arange(len(values))
        return (
            ordered[rows, np.argmax(running >= half, axis=1)]
            + ordered[rows, np.argmax(running > half, axis=1)]
        ) / 2


def nearness(radius: Array, weight: Array) -> Array:
    """Each tracer's mean 1 / separation from the others, averaged over position angle.

    This ringwise form (Carlberg et al. 1996) needs radii alone. A large sample is paired with a
    thousand of its members, evenly spaced in radius, so the cost grows as N.
    """
    from scipy.special import ellipkm1

    step = -(-len(radius) // _MOST_PARTNERS)
    partners = np.argsort(radius)[step // 2 :: step]

    def at(r: Array, own: Array) -> Array:
        total = r[:, None] + radius[partners]
        closeness = np.maximum(((r[:, None] - radius[partners]) / total) ** 2, 1e-8)
        share = weight[partners] * (own[:, None] != partners)
        return np.sum(2 / np.pi * ellipkm1(closeness) / total * share, axis=1) / share.sum(axis=1)

    if step == 1:
        return at(radius, np.arange(len(radius)))
    return np.interp(radius, radius[partners], at(radius[partners], partners))


def _tracer_slope(draws: Draws, context: Context) -> Array | float:
    """The 3D slope of the power law that best fits the radii inside their window."""
    if context.gamma is not None:
        return context.gamma
    low, high = np.log(context.window)
    index = np.linspace(-30, 30, 1200)  # tracers per ln(r) go as exp(index x place), for place from 0 to 1
    mean_place = 1 / -np.expm1(-index) - 1 / index
    place = (draws.mean(np.log(draws.radius)) - low) / (high - low)
    return 3 - np.interp(place, mean_place, index) / (high - low)


def _watkins(draws: Draws, context: Context) -> tuple[Array, float]:
    alpha, beta, outer = context.alpha, context.beta, context.window[1]
    circular = beta == -np.inf
    k = (alpha + _tracer_slope(draws, context) - 2 * beta) / (3 - 2 * beta) if not circular else 1.0
    factor = {"r-vr": 3 - 2 * beta, "r-vlos": 3.0, "6d": 1.0}.get(context.variant)
    if factor is None:
        factor = power_law_coefficient(alpha, beta) * (
            1 if circular else (3 - 2 * beta) / (alpha + 3 - 2 * beta)
        )
    return k * factor * outer ** (1 - alpha) * draws.mean(draws.square * draws.radius**alpha) / G, outer


def _total(mass: Callable[[Draws, Context], Array]) -> Callable[[Draws, Context], tuple[Array, float]]:
    return lambda draws, context: (mass(draws, context) / G, context.window[1])


def _half_light(coefficient: float, reach: float) -> Callable[[Draws, Context], tuple[Array, Array]]:
    def estimate(draws: Draws, _: Context) -> tuple[Array, Array]:
        half = draws.median(draws.radius)
        return coefficient * draws.mean(draws.square) * half / G, reach * half

    return estimate


def _scaling(speed: float, index: float) -> Callable[[Draws, Context], tuple[Array, Array]]:
    def estimate(draws: Draws, context: Context) -> tuple[Array, Array]:
        mass = 1e15 / context.hubble * (np.maximum(draws.mean(draws.square), 0) / speed**2) ** (0.5 / index)
        return mass, np.cbrt(mass / context.mass_per_volume)

    return estimate


def biweight(draws: Draws) -> Array:
    from astropy.stats import biweight_scale

    count = draws.velocity.shape[1]
    return biweight_scale(draws.velocity, axis=1) * np.sqrt(count / (count - 1))


def gapper(draws: Draws) -> Array:
    count = draws.velocity.shape[1]
    rank = np.arange(1.0, count)
    return (
        np.sqrt(np.pi)
        / (count * (count - 1))
        * np.diff(np.sort(draws.velocity, axis=1), axis=1)
        @ (rank * (count - rank))
    )


@dataclass(frozen=True)
class Published:
    estimate: Callable[[Draws, Context], tuple[Array, Array | float]]  # the mass, and its radius
    holds_at: str
    reference: str
    variants: tuple[str, ...] = ("projected",)
    power: float = 1.0  # the mass goes as the squared dispersion to this


LITERATURE = {
    "virial": Published(
        _total(lambda d, _: 1.5 * np.pi * d.mean(d.square) / d.mean(1 / d.radius)),
        "total",
        "Limber & Mathews 1960, for test particles about a point mass",
    ),
    "virial-pairwise": Published(
        _total(lambda d, c: 3 * np.pi * d.mean(d.square) / d.mean(d.nearness)),
        "total",
        "Limber & Mathews 1960, self-gravitating; Carlberg et al. 1996",
    ),
    "bahcall-tremaine": Published(
        _total(lambda d, c: power_law_coefficient(1, c.beta) * d.mean(d.square * d.radius)),
        "total",
        "Bahcall & Tremaine 1981, for a point mass",
    ),
    "heisler-projected": Published(
        _total(lambda d, c: 32 / np.pi * d.mean(d.square * d.radius) * (c.size - 1) / (c.size - 1.5)),
        "total",
        "Heisler, Tremaine & Bahcall 1985, self-gravitating and isotropic",
    ),
    "watkins": Published(
        _watkins, "r_out", "Watkins, Evans & An 2010, for power laws", ("projected", "r-vr", "r-vlos", "6d")
    ),
    "walker": Published(_half_light(2.5, 1), "R_half", "Walker et al. 2009"),
    "wolf": Published(_half_light(4, 4 / 3), "4/3 R_half", "Wolf et al. 2010"),
    "errani": Published(_half_light(6.3, 1.8), "1.8 R_half", "Errani, Penarrubia & Walker 2018"),
    "evrard": Published(
        _scaling(1082.9, 0.3361), "r200", "Evrard et al. 2008, for tracers that fill r200", power=0.5 / 0.3361
    ),
    "munari": Published(
        _scaling(1177, 0.364), "r200", "Munari et al. 2013, for galaxies that fill r200", power=0.5 / 0.364
    ),
}
DISPERSIONS = {"biweight": biweight, "gapper": gapper}
