"""A run's masses at any radius, with every uncertainty folded in."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from massest.estimators.curves import Haloes, widen
from massest.estimators.scale import M200_RANGE
from massest.groups import Array
from massest.pipeline import Run


def _folded(run: Run, quantity: Callable[[Haloes], Array]) -> Array:
    with np.errstate(all="ignore"):
        best, low, high = quantity(run.solution.haloes)
        for ends in run.alternatives:
            low, high = widen(best, low, high, [quantity(haloes)[0] for haloes in ends])
    return np.array([best, low, high])


def baryon_mass(run: Run, radius: Array) -> Array:
    return run.model.baryon_mass(np.minimum(radius, 1e30))


def dark_mass(run: Run, radius: Array) -> Array:
    """The halo's best, low and high mass inside each group's radius."""
    return _folded(run, lambda haloes: haloes.mass(run.model, radius))


def total_mass(run: Run, radius: Array) -> Array:
    return dark_mass(run, radius) + baryon_mass(run, radius)


def m200(run: Run) -> Array:
    """The halo's best, low and high M200; NaN where no halo on the relation fits."""
    found = _folded(run, lambda haloes: haloes.m200(run.model, run.tracers.redshift))
    if run.model.solves_scale:
        model, haloes = run.model, run.solution.haloes
        with np.errstate(all="ignore"):
            ratio = (
                np.cbrt(found[0] / model.cosmology.mass_per_volume(run.tracers.redshift)) / haloes.scale[:, 0]
            )
            expected = model.concentration or model.cosmology.concentration(found[0], run.tracers.redshift)
            off = ~(np.abs(np.log(ratio / expected)) < 0.01) | (found[0] > M200_RANGE[1])
        found[:, off & ~run.solution.spread.undetected] = np.nan
    return found


def plain_mass(run: Run, radius: Array) -> Array:
    """What --boundary none gives; NaN where that is not positive."""
    solution = run.solution
    plain = replace(
        solution.haloes, amplitude=solution.plain_amplitude[:, None], scale=solution.plain_scale[:, None]
    )
    mass = plain.dark(run.model, radius)[0]
    return np.where(mass > 0, mass + baryon_mass(run, radius), np.nan)
