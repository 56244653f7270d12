"""Draw tracers in equilibrium with a halo.

Velocities are Gaussian, with the dispersions of the Jeans equation, which is integrated here
by a route of its own: nothing is shared with the estimators or their weights.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from massest.constants import G
from massest.errors import MassestError
from massest.groups import Array
from massest.physics.anisotropy import Anisotropy, Circular
from massest.physics.densities import Density
from massest.physics.model import Model

_POINTS = 12_000


def _log_integrals(log_y: Array, step: float) -> Array:
    """ln of the integral over each cell of a function that is exponential within it."""
    drop = np.maximum(np.abs(np.diff(log_y)), 1e-9)
    return np.maximum(log_y[1:], log_y[:-1]) + np.log(-np.expm1(-drop) / drop * step)


@dataclass(frozen=True, eq=False)
class System:
    """A halo of `mass` inside `radius`, with tracers that a survey sees between two radii."""

    model: Model
    orbits: Anisotropy
    density: Density
    mass: float
    radius: float
    window: tuple[float, float]
    projected: bool

    @cached_property
    def _log_r(self) -> Array:
        inner = self.window[0] or 1e-6 * min(self.window[1], self.density.length or np.inf)
        return np.linspace(
            np.log(min(inner, self.radius)) - 6, np.log(max(self.window[1], self.radius)) + 16, _POINTS
        )

    @cached_property
    def _step(self) -> float:
        return float(self._log_r[1] - self._log_r[0])

    @cached_property
    def _log_density(self) -> Array:
        log_density = self.density.log(self._log_r)
        return np.maximum(log_density, log_density.max() - 1e5)

    def dark_mass(self, r: Array) -> Array:
        if not self.model.self_consistent:
            scale = self.model.scale or 1.0
            return (
                self.mass
                * self.model.halo.mass(r / scale)
                / self.model.halo.mass(np.array(self.radius / scale))
            )
        inside = np.logaddexp.accumulate(_log_integrals(self._log_density + 3 * self._log_r, self._step))
        at_r, at_radius = (np.interp(np.log(x), self._log_r[1:], inside) for x in (r, self.radius))
        return self.mass * np.exp(at_r - at_radius)

    def total_mass(self, r: Array) -> Array:
        return self.dark_mass(r) + self.model.baryon_mass(r)

    @cached_property
    def _log_sigma2(self) -> Array:
        """ln(sigma_r^2) on the grid, without its last point."""
        r = np.exp(self._log_r)
        log_q = np.cumsum(2 * self.orbits.beta(r * np.exp(-self._step / 2)) * self._step + np.zeros(len(r)))
        cells = _log_integrals(log_q + self._log_density + np.log(G * self.total_mass(r) / r), self._step)
        pressure = np.logaddexp.accumulate(cells[::-1])[::-1]
        if cells[-1] - np.log(self._step) > np.interp(np.log(self.window[1]), self._log_r[:-1], pressure) - 4:
            raise MassestError(
                "This tracer density falls too slowly to be in equilibrium. Give it a steeper slope."
            )
        return pressure - (log_q + self._log_density)[:-1]

    def _radii(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Radii, and cosines of the angle to the z axis, of tracers that the survey sees."""
        low, high = self.window
        if high < 1.001 * low:
            raise MassestError("The tracers span no range of radii, so no mock can be made of them.")
        if low == 0 and self._log_density[0] - self._log_density[1] > 2.8 * self._step:
            raise MassestError("This tracer density holds endless tracers at the centre. Give --r-min.")

        def cosines(r: Array) -> tuple[Array, Array]:
            near, far = (np.sqrt(1 - np.minimum(edge / r, 1) ** 2) for edge in (high, low))
            return (near, far) if self.projected else (0 * r, (r >= low) & (r <= high))

        # Cells are crowded towards the edges of the window, where the share that is seen changes fast.
        close = np.append(0, np.geomspace(1e-7, 0.05, 60))
        edges = np.unique(
            np.concatenate([self._log_r[:-1], *(np.log(edge) + close for edge in self.window if edge)])
        )
        middle = (edges[1:] + edges[:-1]) / 2
        least, most = cosines(np.exp(middle))
        log_shell = np.interp(middle, self._log_r, self._log_density) + 3 * middle
        running = np.append(
            0,
            np.cumsum(
                np.exp(log_shell - log_shell[most > least].max(), where=most > least, out=0 * middle)
                * (most - least)
                * np.diff(edges)
            ),
        )
        r = np.exp(np.interp(rng.random(count) * running[-1], running, edges))
        least, most = cosines(r)
        return r, (least + (most - least) * rng.random(count)) * rng.choice((-1, 1), count)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Positions and velocities, each of shape (3, count). A projected survey looks along z."""
        r, cosine = self._radii(count, rng)
        sine, turn = np.sqrt(1 - cosine**2), rng.uniform(0, 2 * np.pi, count)
        outward = np.array([sine * np.cos(turn), sine * np.sin(turn), cosine])
        kick = rng.standard_normal((3, count))
        along = (kick * outward).sum(axis=0)
        across = kick - along * outward
        if isinstance(self.orbits, Circular):
            return r * outward, across / np.linalg.norm(across, axis=0) * np.sqrt(G * self.total_mass(r) / r)
        sigma = np.exp(np.interp(np.log(r), self._log_r[:-1], self._log_sigma2) / 2)
        return r * outward, sigma * (along * outward + np.sqrt(1 - self.orbits.beta(r)) * across)
