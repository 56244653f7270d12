"""Draw catalogues of a system, with a window, errors and interlopers."""

from dataclasses import dataclass, replace

import numpy as np

from massest.constants import LIGHT_SPEED
from massest.groups import Array
from massest.mocks import observe
from massest.mocks.equilibrium import System
from massest.options.host import Host, Sun
from massest.physics.cosmology import overdensity_mass
from massest.records import Records
from massest.variants import Variant

_FIELD_WIDTH = 10  # interlopers are uniform within this many dispersions of the host's velocity


@dataclass(frozen=True, eq=False)
class Survey:
    """A system, and how it is observed."""

    system: System
    variant: Variant
    host: Host | None  # None: columns in the host's own frame
    sun: Sun
    redshift: float
    errors: Array  # each velocity's error is drawn from these
    distance_error: float = 0.0
    pm_error: float = 0.0
    interlopers: float = 0.0

    def m200(self) -> float:
        model, system = self.system.model, self.system
        if not model.has_r200 or not model.scale:
            return np.nan
        norm = system.mass / model.halo.mass(np.array([system.radius / model.scale]))
        density = model.cosmology.density_200(np.array(self.redshift))
        return float(overdensity_mass(model.halo, norm, np.array([model.scale]), density)[0])

    def _add_interlopers(self, position: Array, motion: Array, rng: np.random.Generator) -> Array:
        field = rng.random(len(position.T)) < self.interlopers
        count, (low, high) = int(field.sum()), self.system.window
        motion[:, field] = rng.uniform(-1, 1, (3, count)) * _FIELD_WIDTH * motion[2].std()
        if self.system.projected:
            position[:, field] *= np.sqrt(rng.uniform(low**2, high**2, count)) / np.hypot(
                *position[:2, field]
            )
        return field

    def _draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Positions, velocities, and the factors by which distances are misjudged.

        A survey's window cuts on the radii that it measures, so tracers scatter in and out of it.
        """
        projected, (low, high) = self.system.projected, self.system.window
        away = 0.0 if self.host is None else self.host.distance or self.sun.distance
        if not ((away and high > away / 100 and not self.redshift) if projected else self.distance_error):
            return *self.system.draw(count, rng), np.ones(count)
        observer, blur = np.zeros((3, 1)), np.exp(4 * self.distance_error)
        observer[0 if self.host and self.host.milky_way else 2] = -away
        wider = max((low + away) / blur - away, low / blur**2), (high + away) * blur - away
        system, found = (
            replace(self.system, window=(low / 4, 4 * high) if projected else wider),
            np.empty((7, 0)),
        )
        while found.shape[1] < count:
            position, motion = system.draw(count + 100, rng)
            factor = np.exp(self.distance_error * rng.standard_normal(count + 100))
            sight = position - observer
            seen = np.linalg.norm(observer + sight * factor, axis=0)
            if projected:  # how near the line of sight passes to the centre
                seen = np.where(
                    sight[2] > 0, away * np.hypot(*sight[:2]) / np.linalg.norm(sight, axis=0), np.inf
                )
            found = np.hstack(
                [found, np.vstack([position, motion, factor])[:, (seen >= low) & (seen <= high)]]
            )
        return found[:3, :count], found[3:6, :count], found[6, :count]

    def _add_errors(
        self, columns: observe.Columns, misjudged: Array, rng: np.random.Generator
    ) -> observe.Columns:
        noisy = {}
        for name, true in columns.items():
            error = np.zeros(len(true))
            if name.startswith("v") or name == "redshift":
                error = rng.choice(self.errors, len(true)) / (LIGHT_SPEED if name == "redshift" else 1)
            elif name.startswith("pm"):
                error += self.pm_error
            noisy[name] = true + error * rng.standard_normal(len(true)) if error.any() else true
            if name in ("distance", "r") and self.distance_error:
                noisy[name] = true * misjudged
                error = self.distance_error * noisy[name]
            if error.any():
                noisy[f"e_{name}"] = error
        return noisy

    def catalogue(self, tracers: int, groups: int, rng: np.random.Generator) -> Records:
        position, motion, misjudged = self._draw(tracers * groups, rng)
        field = self._add_interlopers(position, motion, rng) if self.interlopers else None
        if self.host is None:
            columns = observe.in_host_frame(position, motion, self.variant)
        elif self.host.milky_way:
            columns = observe.from_the_sun(position, motion, self.variant, self.sun)
        else:
            columns = observe.from_afar(position, motion, self.variant, self.host)
        columns = self._add_errors(columns, misjudged, rng)
        if groups > 1:
            columns = {"group": np.repeat(np.arange(1, groups + 1), tracers)} | columns
        if field is not None:
            columns["true_interloper"] = field.astype(np.int64)
        units = {name: unit for name in columns if (unit := observe.UNITS.get(name.removeprefix("e_")))}
        return Records(columns, units=units)
