"""One host with all its populations: the parameters, and the likelihood of them all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from massest.constants import LIGHT_SPEED, G
from massest.groups import Array
from massest.inference.grid import Grid
from massest.inference.halo_model import HaloModel
from massest.inference.parameters import Parameter, Space, Values
from massest.inference.population import PopulationModel
from massest.inference.priors import HostPrior, Prior
from massest.inference.profiles import DISTANCE_SCALE
from massest.inference.sample import Population, Sample
from massest.inference.tracer_model import Ripples
from massest.inference.velocities import weighted_quantile

_HALO_RIPPLES_FROM = 500  # tracers; with fewer, the halo's own shape is looser than any ripple
_HALO_RIPPLE_HEIGHT = 0.2  # in ln(density)
_SYSTEMIC_REACH = 10.0  # standard errors each side of the mean velocity, over which its prior is flat
_CORE_DEVIATIONS = 7.0  # median deviations, or 4.7 sigma; faster tracers do not move the rough mean


@dataclass(frozen=True)
class Systemic:
    """A catalogue's systemic velocity: the given one, or else a rough one with a parameter for the true."""

    rough: float
    parameter: Parameter | None = None

    @classmethod
    def of(cls, populations: Sequence[Population], name: str) -> "Systemic":
        first = populations[0].tracers
        if not first.variant.line_of_sight:
            return cls(0.0)
        if np.isfinite(first.v_sys[0]):
            return cls(float(first.v_sys[0]))
        velocity = np.concatenate([one.tracers.velocity for one in populations])
        weight = np.concatenate([one.tracers.weights for one in populations])
        noise = np.concatenate([one.tracers.noise + np.zeros(len(one.tracers)) for one in populations])
        mean, error = _rough_mean(velocity, noise, weight)
        reach = _SYSTEMIC_REACH * error
        return cls(mean, Parameter(name, Prior(mean - reach, mean + reach)))

    def shift(self, values: Values) -> Array | float:
        """The systemic velocity in the frame of the rough one."""
        return (self.velocity(values) - self.rough) / (1 + self.rough / LIGHT_SPEED)

    def velocity(self, values: Values) -> Array | float:
        return values[self.parameter.name] if self.parameter else self.rough


def _rough_mean(velocity: Array, noise: Array, weight: Array) -> tuple[float, float]:
    """The mean velocity, and its standard error."""
    offset = np.abs(velocity - weighted_quantile(velocity, weight, 0.5))
    deviation = weighted_quantile(offset, weight, 0.5) or offset.max()
    if not deviation:
        return float(velocity[0]), float(np.sqrt(noise.mean() / len(noise)))
    core = weight * (offset < _CORE_DEVIATIONS * deviation) / (deviation**2 + noise)
    variance = np.average(offset**2 + noise, weights=weight)
    size = weight.sum() ** 2 / np.sum(weight**2)
    return float(np.average(velocity, weights=core)), float(np.sqrt(variance / size))


class Model:
    """`kurtosis` says whether fourth moments are used. `distance_error` is that of ln(distance)."""

    def __init__(
        self,
        populations: Sequence[Population],
        prior: HostPrior,
        kurtosis: bool = True,
        distance_error: float = 0.0,
    ) -> None:
        self.systemics = _systemics(populations)
        rough = [self.systemics[one.catalogue].rough for one in populations]
        samples = [Sample.of(one, v_sys) for one, v_sys in zip(populations, rough, strict=True)]
        sizes = [sample.size for sample in samples]
        pivot = _geometric_mean([sample.half_number_radius for sample in samples], sizes)
        self.innermost = min(sample.tracers.radius[0] for sample in samples)
        self.outermost = max(sample.tracers.radius[-1] for sample in samples)
        self.grid = Grid.spanning(self.innermost, self.outermost, pivot)

        self.populations = [
            PopulationModel(population, sample, v_sys, self.grid, kurtosis)
            for population, sample, v_sys in zip(populations, samples, rough, strict=True)
        ]
        rough_mass = _geometric_mean([one.rough_mass for one in self.populations], sizes)
        redshift = float(np.nan_to_num(populations[0].tracers.redshift[0]))
        ripples = _halo_ripples(samples) if prior.halo.may_ripple else Ripples()
        self.halo = HaloModel(prior, pivot, rough_mass, redshift, self.populations[0].density, ripples)
        distance = [Parameter.lognormal(DISTANCE_SCALE, 1.0, distance_error)] if distance_error else []
        self.space = Space(self._parameters() + distance)

        components = [part for one in self.populations for part in one.components]
        self.unresolved = all(part.variance <= part.resolution for part in components)

    def _parameters(self) -> list[Parameter]:
        own = [parameter for one in self.populations for parameter in one.parameters()]
        systemic = [one.parameter for one in self.systemics.values() if one.parameter]
        return [*self.halo.parameters(), *own, *systemic]

    def log_vc2(self, values: Values) -> Array:
        """ln of the circular speed squared, on the grid's outward nodes."""
        log_mass = self.halo.log_mass(values, self.grid.log_r)[self.grid.sampled.start :]
        return log_mass + (np.log(G) - self.grid.outward_log_r)[:, None]

    def log_likelihood(self, points: Array) -> Array:
        """At each of the Space's points; minus infinity for a model too extreme to be solved."""
        with np.errstate(all="ignore"):
            values = self.space.values(points)
            log_vc2 = self.log_vc2(values)
            total = sum(
                one.log_likelihood(values, log_vc2, self.systemics[one.catalogue].shift(values))
                for one in self.populations
            )
            if self.unresolved:  # a prior flat in ln M would put an upper limit as low as one pleased
                total += log_vc2[len(self.grid.sampled_log_r) // 2] / 2
        return np.where(np.isfinite(total), total, -np.inf)


def _halo_ripples(samples: Sequence[Sample]) -> Ripples:
    if sum(sample.size for sample in samples) < _HALO_RIPPLES_FROM:
        return Ripples()
    innermost = min(sample.radius_holding(0.02) for sample in samples)
    outermost = max(sample.radius_holding(0.99) for sample in samples)
    return Ripples.spanning(innermost, outermost, _HALO_RIPPLE_HEIGHT)


def _systemics(populations: Sequence[Population]) -> dict[int, Systemic]:
    catalogues = sorted({one.catalogue for one in populations})
    systemics = {}
    for catalogue in catalogues:
        name = f"v_sys_{catalogue + 1}_kms" if len(catalogues) > 1 else "v_sys_kms"
        systemics[catalogue] = Systemic.of([one for one in populations if one.catalogue == catalogue], name)
    return systemics


def _geometric_mean(values: Sequence[float], weights: Sequence[float]) -> float:
    return float(np.exp(np.average(np.log(values), weights=weights)))
