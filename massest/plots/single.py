"""The four panels of one host."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from massest.constants import G
from massest.groups import Array
from massest.output.wording import length
from massest.physics.anisotropy import Circular
from massest.pipeline import Analysis, Run, with_beta
from massest.plots.style import BLUE, GREY, MASS, ORANGE, figure, literal
from massest.results import masses
from massest.results.per_tracer import tracer_details

_MOST_POINTS = 5000
_MOST_RESAMPLED = 4096
_BETAS = np.array([-1, -0.5, 0, 0.25, 0.5, 0.75])


def _velocities(axes: Any, run: Run, rows: dict[str, Array]) -> None:
    radius, velocity, kept = run.tracers.radius, rows["offset"], rows["membership"] >= 0.5
    axes.set_xscale("log")
    if len(radius) > _MOST_POINTS:
        axes.hexbin(
            radius[kept],
            velocity[kept],
            xscale="log",
            gridsize=70,
            bins="log",
            mincnt=1,
            cmap="Greys",
            vmin=0.2,
            linewidths=0.1,
            rasterized=True,
        )
    else:
        errors = (
            None if run.tracers.variance is None or len(radius) > 150 else np.sqrt(run.tracers.variance[kept])
        )
        size = float(np.clip(30 / np.sqrt(len(radius)), 1.2, 4))
        axes.errorbar(
            radius[kept], velocity[kept], errors, fmt="o", ms=size, mew=0, color=GREY, elinewidth=0.6
        )
    if not kept.all():
        lost = np.flatnonzero(~kept)[:: max((~kept).sum() // _MOST_POINTS, 1)]
        axes.plot(
            radius[lost],
            velocity[lost],
            "x",
            ms=4 if len(lost) < 200 else 1.5,
            color=ORANGE,
            mew=0.7,
            label="rejected",
            rasterized=True,
        )
    order = np.argsort(radius)
    order = order[
        np.searchsorted(radius[order], np.geomspace(radius.min(), radius.max(), 200)).clip(max=len(order) - 1)
    ]
    for width, style in ((1, "-"), (2, "--")):
        for sign in (1, -1):
            axes.plot(
                radius[order],
                sign * width * rows["sigma"][order],
                style,
                color=BLUE,
                lw=1.2,
                label=rf"model $\pm{width}\sigma$" if sign > 0 else None,
                zorder=3,
            )
    reach = min(np.abs(velocity).max(), 12 * np.abs(velocity[kept]).max())
    axes.set_ylim(-1.1 * reach, 1.45 * reach)
    axes.set_xlabel(f"${'R' if run.tracers.projected else 'r'}$ [kpc]")
    axes.set_ylabel(
        ("$v_r$" if run.tracers.variant in ("r-vr", "6d") else r"$v_\mathrm{los}-v_\mathrm{sys}$")
        + " [km s$^{-1}$]"
    )
    axes.legend(loc="upper center", ncols=3, columnspacing=1, handlelength=1.5)


def draw_profile(axes: Any, run: Run, span: tuple[float, float], speeds: bool = False) -> None:
    """The first group's M(<r) or v_c with its band, dashed where it leaves the tracers."""
    radius = np.geomspace(*span, 80)
    curve = np.transpose([masses.total_mass(run, np.full(len(run.solution.used), r))[:, 0] for r in radius])
    best, low, high = np.sqrt(G * curve / radius) if speeds else curve
    inside = (radius >= run.solution.inner[0]) & (radius <= run.solution.outer[0])
    if run.solution.spread.undetected[0] and not run.model.baryons:
        axes.plot(radius, high, color=BLUE, marker="v", markevery=8, ms=4, label="upper limit")
        return
    axes.fill_between(radius, low, high, color=BLUE, alpha=0.1, lw=0)
    axes.fill_between(radius, low, high, where=inside, color=BLUE, alpha=0.25, lw=0)
    axes.plot(radius[inside], best[inside], color=BLUE, label="massest")
    axes.plot(radius, best, "--", color=BLUE, lw=0.9, label="beyond the tracers")
    if run.model.baryons and not speeds:
        axes.plot(radius, masses.baryon_mass(run, radius), ":", color=ORANGE, label="baryons")


def _against_beta(axes: Any, analysis: Analysis, run: Run, radius: Array) -> None:
    tracers = replace(run.tracers, variant="r-vr") if run.tracers.variant == "6d" else run.tracers
    models = [with_beta(run.model, beta) for beta in _BETAS]
    found = [analysis.again(tracers, model).mass(model, radius)[:, 0] for model in models]
    best, low, high = np.transpose(found) + masses.baryon_mass(run, radius)
    axes.fill_between(_BETAS, low, high, color=BLUE, alpha=0.25, lw=0)
    axes.plot(_BETAS, best, color=BLUE, label=r"constant $\beta$")
    orbits, (mass, lower, upper) = run.model.anisotropy, masses.total_mass(run, radius)
    if not isinstance(orbits, Circular):
        beta = run.solution.beta if orbits is None else orbits.beta(run.solution.haloes.pivot)
        axes.errorbar(
            beta, mass, [mass - lower, upper - mass], fmt="o", ms=4, color=ORANGE, label="this result"
        )
    axes.set(
        xlabel=r"$\beta$",
        xticks=(-1, -0.5, 0, 0.5),
        ylabel=rf"$M(<{length(radius[0]).replace(' ', '$ ')}) [$M_\odot$]",
    )
    axes.legend()


def _distribution(axes: Any, analysis: Analysis, run: Run, rows: dict[str, Array], radius: Array) -> None:
    """Plain resamples of the estimator's terms, under the calibrated interval."""
    rng = np.random.default_rng(analysis.settings.method.seed)
    slots = rng.permutation(len(run.tracers)) % _MOST_RESAMPLED
    top, bottom = (np.bincount(slots, rows[name]) for name in ("top", "bottom"))
    draws = rng.multinomial(
        len(top), np.full(len(top), 1 / len(top)), min(analysis.settings.method.resamples or 1000, 3000)
    )
    per_amplitude = run.solution.haloes.dark(run.model, radius)[2, 0] / run.solution.haloes.amplitude[0, 2]
    if run.solution.haloes.amplitude[0, 0] > 0:
        per_amplitude = masses.dark_mass(run, radius)[0, 0] / run.solution.haloes.amplitude[0, 0]
    resampled = np.maximum((draws @ top) / (draws @ bottom), 0) * per_amplitude + masses.baryon_mass(
        run, radius
    )
    mass, low, high = masses.total_mass(run, radius)[:, 0]
    axes.hist(
        resampled[np.isfinite(resampled)], 30, color=GREY, alpha=0.6, label="resamples, at a fixed model"
    )
    axes.axvspan(
        low,
        high,
        color=BLUE,
        alpha=0.25,
        lw=0,
        label=f"calibrated {100 * analysis.settings.method.confidence:g}% interval",
    )
    axes.axvline(mass, color=BLUE)
    axes.set(
        xlabel=rf"$M(<{length(radius[0]).replace(' ', '$ ')}) [$M_\odot$]",
        ylabel="number",
        ylim=(0, 1.3 * axes.get_ylim()[1]),
    )
    axes.legend(loc="upper right", frameon=True, edgecolor="none")


def draw(analysis: Analysis, at: float, path: str, overwrite: bool) -> None:
    """For the first model, with masses inside `at` kpc."""
    run, radius = analysis.runs[0], np.array([at])
    rows = tracer_details(analysis, run)
    span = (
        max(run.solution.inner[0], run.solution.haloes.pivot[0] / 100) / 2,
        2 * max(run.solution.outer[0], at),
    )
    with figure(path, overwrite, (7.2, 6.0)) as drawing, np.errstate(all="ignore"):
        panels = drawing.subplot_mosaic([["v", "m"], ["v", "m"], ["v", "c"], *[["beta", "boot"]] * 3])
        _velocities(panels["v"], run, rows)
        panels["c"].sharex(panels["m"])
        draw_profile(panels["m"], run, span)
        draw_profile(panels["c"], run, span, speeds=True)
        panels["m"].set(xscale="log", yscale="log", ylabel=MASS, xlim=span)
        panels["m"].tick_params(labelbottom=False)
        panels["m"].legend(loc="upper left")
        panels["c"].set(xlabel="$r$ [kpc]", ylabel="$v_c$ [km s$^{-1}$]")
        _against_beta(panels["beta"], analysis, run, radius)
        _distribution(panels["boot"], analysis, run, rows, radius)
        drawing.suptitle(
            literal(
                f"{os.path.basename(analysis.opened.source)}: {run.solution.used[0]:,} tracers, "
                f"{run.assumption.profile}"
            ),
            size=9,
        )
