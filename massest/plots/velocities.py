"""The panel of one host's velocities against radius."""

from typing import Any

import numpy as np

from massest.estimators.solution import TracerTerms
from massest.groups import Array
from massest.plots.style import BLUE, GREY, ORANGE
from massest.tracers import Tracers

_MOST_POINTS = 5000  # more are drawn as a density
_MOST_ERROR_BARS = 150
_DENSITY = {"gridsize": 70, "bins": "log", "mincnt": 1, "cmap": "Greys", "vmin": 0.2, "linewidths": 0.1}
_REACH = 12  # of the fastest member; interlopers beyond this are off the panel


def _members(axes: Any, tracers: Tracers, velocity: Array, kept: Array) -> None:
    if len(tracers) > _MOST_POINTS:
        axes.hexbin(tracers.radius[kept], velocity[kept], xscale="log", rasterized=True, **_DENSITY)
        return
    few = len(tracers) <= _MOST_ERROR_BARS
    errors = np.sqrt(tracers.variance[kept]) if few and tracers.variance is not None else None
    size = float(np.clip(30 / np.sqrt(len(tracers)), 1.2, 4))
    axes.errorbar(
        tracers.radius[kept], velocity[kept], errors, fmt="o", ms=size, mew=0, color=GREY, elinewidth=0.6
    )


def _model(axes: Any, radius: Array, sigma: Array) -> None:
    order = np.argsort(radius)
    evenly = np.searchsorted(radius[order], np.geomspace(radius.min(), radius.max(), 200))
    order = order[evenly.clip(max=len(order) - 1)]
    for width, line in ((1, "-"), (2, "--")):
        style = {"color": BLUE, "lw": 1.2, "zorder": 3}
        axes.plot(radius[order], width * sigma[order], line, label=rf"model $\pm{width}\sigma$", **style)
        axes.plot(radius[order], -width * sigma[order], line, **style)


def draw_velocities(axes: Any, tracers: Tracers, terms: TracerTerms) -> None:
    kept = terms.membership >= 0.5
    axes.set_xscale("log")
    _members(axes, tracers, terms.velocity, kept)
    if not kept.all():
        lost = np.flatnonzero(~kept)[:: max((~kept).sum() // _MOST_POINTS, 1)]
        style = {"ms": 4 if len(lost) < 200 else 1.5, "color": ORANGE, "mew": 0.7, "rasterized": True}
        axes.plot(tracers.radius[lost], terms.velocity[lost], "x", label="rejected", **style)
    _model(axes, tracers.radius, terms.sigma)
    reach = min(np.abs(terms.velocity).max(), _REACH * np.abs(terms.velocity[kept]).max())
    axes.set_ylim(-1.1 * reach, 1.45 * reach)
    axes.set_xlabel("$R$ [kpc]" if tracers.variant.projected else "$r$ [kpc]")
    velocity = r"$v_\mathrm{los}-v_\mathrm{sys}$" if tracers.variant.line_of_sight else "$v_r$"
    axes.set_ylabel(f"{velocity} [km s$^{{-1}}$]")
    axes.legend(loc="upper center", ncols=3, columnspacing=1, handlelength=1.5)
