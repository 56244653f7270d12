"""Find the scale radius at which a halo of the estimated mass has the expected concentration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from massest.groups import Array
from massest.physics.model import Model

M200_RANGE = (1e2, 1e18)
_TOLERANCE = 1e-5  # in ln r_s
_MOST_PASSES = 25


@dataclass(frozen=True, eq=False)
class Relation:
    """The haloes on the concentration-mass relation, for a block of groups."""

    model: Model
    pivot: Array
    redshift: Array

    def halo(self, log_m200: Array, offset: float = 0.0) -> tuple[Array, Array]:
        """ln r_s and ln(mass inside the pivot), for a halo `offset` above the relation in ln c."""
        cosmology, shape, m200 = self.model.cosmology, self.model.halo, np.exp(log_m200)
        c = np.asarray(
            self.model.concentration or cosmology.concentration(m200, self.redshift) * np.exp(offset)
        )
        scale = np.cbrt(m200 / cosmology.mass_per_volume(self.redshift)) / c
        return np.log(scale), log_m200 + np.log(shape.mass(self.pivot / scale) / shape.mass(c))

    def meet(self, amplitude: Array, scale: Array, slope: Array, offset: float = 0.0) -> tuple[Array, Array]:
        """The scale and amplitude on the relation, for an estimate that goes as r_s^slope from a point."""
        low, high = np.log(M200_RANGE)
        target = np.log(np.maximum(amplitude, 1e-30)) - slope * np.log(scale)
        log_m200 = np.clip(np.log(np.maximum(amplitude, 1e-30)) + 2, low, high)
        for _ in range(6):
            log_scale, log_amplitude = self.halo(log_m200 + np.array([[0.0], [1e-3]]), offset)
            miss = log_amplitude - slope * log_scale - target
            step = miss[0] / np.maximum((miss[1] - miss[0]) / 1e-3, 0.03)
            log_m200 = np.clip(log_m200 - np.clip(step, -8, 8), low, high)
        found = np.exp(self.halo(log_m200, offset)[0])
        return found, amplitude * (found / scale) ** slope

    def solve(
        self, estimate: Callable[[Array], Array], scale: Array, passes: int = _MOST_PASSES
    ) -> tuple[Array, Array]:
        """Iterate from `scale`. Returns the scale and d ln(estimate) / d ln(scale) there.

        A group stops changing once it has converged, so it does not matter which groups are beside it.
        """
        slope, moving, amplitude = np.zeros(len(scale)), np.ones(len(scale), bool), estimate(scale)
        for left in reversed(range(passes)):
            found = self.meet(amplitude, scale, slope)[0]
            step = np.nan_to_num(np.log(found / scale))
            scale = np.where(moving, scale * np.exp(step), scale)
            moving &= np.abs(step) > _TOLERANCE
            if not (left and moving.any()):
                break
            before, amplitude = amplitude, estimate(scale)
            secant = np.nan_to_num(np.log(amplitude / before) / step)
            slope = np.where(moving, np.clip(secant, -1.0, 0.3), slope)
        return scale, slope
