"""How far the mass moves with each assumption, and the radius at which it moves least."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from massest.estimators.curves import Haloes
from massest.groups import Array
from massest.physics import haloes as shapes
from massest.physics.anisotropy import Circular
from massest.physics.model import Model
from massest.pipeline import Analysis, Run, stretched, with_beta

SOURCES = ("beta", "profile", "scale", "distance")
BETA_STEP = 0.3
DISTANCE_STEP = 0.05


@dataclass(frozen=True, eq=False)
class Budget:
    run: Run
    trials: dict[str, list[tuple[Model, Haloes]]]
    described: dict[str, str]

    def _masses(self, source: str, radius: Array) -> Array:
        every = [(self.run.model, self.run.solution.haloes), *self.trials[source]]
        return np.array(
            [haloes.dark(model, radius)[0] + model.baryon_mass(radius) for model, haloes in every]
        )

    @cached_property
    def robust_radius(self) -> Array:
        """Where the trials scatter least about the result, among the radii that the tracers span."""
        inner, outer = self.run.solution.inner, self.run.solution.outer
        radii = np.geomspace(np.maximum(inner, outer / 1e3), outer, 40)
        moves = [
            sum(
                np.nan_to_num(np.ptp(np.log(self._masses(source, radius)), axis=0)) ** 2
                for source in self.trials
            )
            for radius in radii
        ]
        return radii[np.argmin(moves, axis=0), np.arange(len(inner))]

    def columns(self, radius: Array) -> dict[str, Array]:
        found, blank = {}, np.full(len(radius), np.nan)
        for source in SOURCES:
            masses = self._masses(source, radius) if source in self.trials else blank[None]
            found[f"budget_{source}_lo_msun"], found[f"budget_{source}_hi_msun"] = (
                masses.min(0),
                masses.max(0),
            )
        return found | {"robust_radius_kpc": self.robust_radius}


def _scaled_haloes(analysis: Analysis, run: Run, model: Model, factor: float) -> Haloes:
    """The haloes if each group's scale radius were `factor` times the run's, and held there."""
    scale = run.solution.haloes.scale[:, 0] if run.model.halo.has_scale else run.solution.haloes.pivot
    return analysis.again(replace(run.tracers, scale=scale * factor), replace(model, scale=None))


def measure(analysis: Analysis, run: Run) -> Budget:
    model, trials, described = run.model, {}, {}
    if model.anisotropy is not None and not isinstance(model.anisotropy, Circular):
        beta = float(np.mean(model.anisotropy.beta(run.solution.haloes.pivot)))
        step = run.assumption.beta_error or BETA_STEP
        others = [with_beta(model, beta - step), with_beta(model, beta + step)]
        trials["beta"] = [(other, analysis.again(run.tracers, other)) for other in others]
        described["beta"] = f"{beta - step:.2g} to {min(beta + step, 1):.2g}"

    # Each rival turns over, to a density slope of -2, at the same radius as an NFW halo of the run's scale.
    rivals = {
        "nfw": (shapes.NFW(), 1.0),
        "hernquist": (shapes.Family(1, 1), 2.0),
        "burkert": (shapes.Burkert(), 1 / 1.52),
    }
    own = next((factor for halo, factor in rivals.values() if halo == model.halo), 1.0)
    rivals = {name: rival for name, rival in rivals.items() if rival[0] != model.halo}
    trials["profile"] = [
        (other := replace(model, halo=halo), _scaled_haloes(analysis, run, other, factor / own))
        for halo, factor in rivals.values()
    ]
    described["profile"] = ", ".join(rivals)
    if model.halo.has_scale:
        trials["scale"] = [(model, _scaled_haloes(analysis, run, model, factor)) for factor in (0.5, 2.0)]
        described["scale"] = "half to twice"
    step = analysis.settings.host.distance_error or DISTANCE_STEP
    trials["distance"] = [
        (model, analysis.again(stretched(analysis, run, 1 + s), model)) for s in (-step, step)
    ]
    described["distance"] = f"±{step:.0%}"
    return Budget(run, trials, described)
