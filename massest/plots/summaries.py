"""The figures of many hosts, and of `compare`, `validate` and `weights`."""

import numpy as np

from massest.errors import MassestError
from massest.pipeline import Analysis
from massest.plots.single import draw_profile
from massest.plots.style import BLUE, GREY, MASS, ORANGE, figure, literal
from massest.records import Records

_MOST_POINTS = 300
_MARKERS = "osD^v<>PXhp*"


def population(records: Records, path: str, overwrite: bool) -> None:
    name = "m200" if np.isfinite(records["m200_msun"]).any() else "mass"
    shown = records[f"{name}_msun"] > 0
    if not shown.any():
        raise MassestError("No result has a mass to plot.")
    mass, low, high = (records[f"{name}{end}_msun"][shown] for end in ("", "_lo", "_hi"))
    count, label = records["n_used"][shown], r"$M_{200}$ [$M_\odot$]" if name == "m200" else MASS
    with figure(path, overwrite, (7.2, 3.2)) as drawing:
        left, right = drawing.subplots(1, 2, sharey=True, width_ratios=(2, 1))
        left.set(
            xscale="log",
            yscale="log",
            xlabel="outermost tracer [kpc]" if np.ptp(count) == 0 else "tracers",
            ylabel=label,
        )
        across = records["r_out_kpc"][shown] if np.ptp(count) == 0 else count
        if len(mass) > _MOST_POINTS:
            left.plot(
                across,
                mass,
                ".",
                ms=1.5,
                mew=0,
                color=BLUE,
                alpha=min(1.0, 60 / np.sqrt(len(mass))),
                rasterized=True,
            )
        else:
            left.errorbar(
                across,
                mass,
                np.nan_to_num([mass - low, high - mass]),
                fmt="o",
                ms=3,
                color=BLUE,
                elinewidth=0.6,
            )
        bins = np.geomspace(mass.min() / 1.01, mass.max() * 1.01, int(np.clip(np.sqrt(len(mass)), 6, 60)))
        right.hist(mass, bins, orientation="horizontal", color=GREY)
        right.set_xlabel("number")
        drawing.suptitle(f"{len(mass):,} of {len(records):,} results have a mass", size=9)


def comparison(analysis: Analysis, records: Records, path: str, overwrite: bool) -> None:
    """For the first group: each estimate at its radius, on our profile, and as a ratio to it."""
    rows = [records.row(k) for k in range(len(records)) if records["group"][k] == records["group"][0]]
    rows = [row for row in rows if row["mass_msun"] > 0 and row["estimator"] != "an-evans"]
    if not rows:
        raise MassestError("No estimator gives a mass to plot.")
    radii = [row["radius_kpc"] for row in rows]
    with figure(path, overwrite, (7.2, 3.6)) as drawing, np.errstate(all="ignore"):
        left, right = drawing.subplots(1, 2, width_ratios=(3, 2))
        draw_profile(left, analysis.runs[0], (min(radii) / 3, max(radii) * 2))
        for k, row in enumerate(rows):
            mass, ours = row["mass_msun"], row["an_evans_mass_msun"]
            errors = np.nan_to_num([[mass - row["mass_lo_msun"]], [row["mass_hi_msun"] - mass]])
            face = "white" if row["holds_at"] == "total" else ORANGE
            style = {"fmt": _MARKERS[k], "ms": 5, "color": ORANGE, "mfc": face, "elinewidth": 0.8}
            left.errorbar(row["radius_kpc"], mass, errors, **style)
            right.errorbar(mass / ours, k, xerr=errors / ours, **style)
        left.set(xscale="log", yscale="log", xlabel="$r$ [kpc]", ylabel=MASS)
        left.legend(loc="lower right", title="open symbols: total masses", title_fontsize=7.5)
        right.axvline(1, color=BLUE)
        right.set_yticks(range(len(rows)), [literal(row["estimator"]) for row in rows])
        right.set(xlabel="mass / massest's at that radius", ylim=(len(rows) - 0.5, -0.5), xlim=(0, None))


def validation(records: Records, path: str, overwrite: bool) -> None:
    series = dict.fromkeys(zip(records["method"], records["quantity"], strict=True))
    with figure(path, overwrite, (7.2, 2.6)) as drawing:
        panels = drawing.subplots(1, 3)
        for axes, name, label, ideal in zip(
            panels,
            ("bias", "cover68", "cover95"),
            ("bias", "68% interval covers", "95% interval covers"),
            (0, 68, 95),
            strict=True,
        ):
            axes.axhline(ideal, color=GREY, lw=0.8)
            for method, quantity in series:
                own = (records["method"] == method) & (records["quantity"] == quantity)
                value = records[name][own]
                error = (
                    records["bias_error"][own]
                    if name == "bias"
                    else np.sqrt(value * (1 - value) / records["n_mocks"][own])
                )
                style = "s--" if method == "plain" else "^:" if quantity == "M200" else "o-"
                text = (
                    "plain formula" if method == "plain" else "massest" + ", $M_{200}$" * (quantity == "M200")
                )
                axes.errorbar(
                    records["n_tracers"][own],
                    100 * value,
                    100 * error,
                    fmt=style,
                    ms=4,
                    lw=1,
                    color=ORANGE if method == "plain" else BLUE,
                    label=text,
                )
            axes.set(xscale="log", xlabel="tracers", ylabel=f"{label} [%]")
        drawing.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)


def weights(records: Records, path: str, overwrite: bool) -> None:
    curves = {
        "h_kpc": ("$h(r)$, for $v_r$", BLUE, "-"),
        "h_los_kpc": (r"$h(r)$, for $v_\mathrm{los}$", GREY, ":"),
        "w_kpc": ("$w(R)$", ORANGE, "--"),
    }
    with figure(path, overwrite, (3.6, 3.1)) as drawing:
        axes = drawing.subplots()
        for name, (label, colour, style) in curves.items():
            if np.isfinite(records[name]).any():
                axes.plot(records["radius_kpc"], records[name], style, color=colour, label=label)
        positive = not any((records[name] <= 0).any() for name in curves)
        axes.set(
            xscale="log",
            yscale="log" if positive else "symlog",
            xlabel="$r$ or $R$ [kpc]",
            ylabel="weight [kpc]",
        )
        axes.legend()
