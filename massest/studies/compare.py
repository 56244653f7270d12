"""The published estimators beside ours, on the same tracers."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from massest.constants import LIGHT_SPEED
from massest.errors import OptionError
from massest.estimators.intervals import Spread, shrunk_variance
from massest.groups import Array
from massest.physics.densities import PowerLawDensity
from massest.pipeline import Analysis, Run
from massest.records import Records, constant, join
from massest.results import masses
from massest.results.build import FAILED, UPPER_LIMIT, Results, blank_rows, build
from massest.results.per_tracer import tracer_details
from massest.studies.likelihood import jeans_fit
from massest.studies.literature import DISPERSIONS, LITERATURE, Context, Draws, nearness
from massest.tracers import Tracers

_MOST_RESAMPLED = 2000  # tracers in a resample; a larger sample's variance is scaled down from that
_EXTRA = {"estimator": None, "reference": None, "holds_at": None}
_EXTRA_NUMBERS = ("an_evans_mass_msun", "sigma_kms", "sigma_lo_kms", "sigma_hi_kms")
_COPIED: tuple[str, ...] = (
    "source",
    "group",
    "variant",
    "n_rows",
    "n_used",
    "n_clipped",
    "r_in_kpc",
    "r_out_kpc",
    "confidence",
)
_COPIED += ("v_sys_kms", "distance_kpc", "input_sha256")


def _context(run: Run, group: int, tracers: Tracers) -> Context:
    model, solution, redshift = run.model, run.solution, tracers.redshift
    pivot = solution.haloes.pivot
    beta = (
        np.nan_to_num(solution.beta[group])
        if model.anisotropy is None
        else np.mean(model.anisotropy.beta(pivot[group]))
    )
    near, far = (masses.total_mass(run, pivot * factor)[2, group] for factor in (0.5, 2))
    return Context(
        tracers.variant,
        float(beta),
        float(np.clip(np.round(1 - np.log(far / near) / np.log(4), 10), -1.9, 1)),
        model.density.slope if isinstance(model.density, PowerLawDensity) else None,
        (float(tracers.radius.min()), float(tracers.radius.max())),
        len(tracers),
        float(model.cosmology.hubble(redshift)[0] * 10),
        float(model.cosmology.mass_per_volume(redshift)[0]),
    )


class _Resampler:
    """One group's members, and resamples of them."""

    def __init__(self, tracers: Tracers, resamples: int, seed: int) -> None:
        weight, self.count = tracers.weights, float(tracers.effective_size()[0])
        fitted = bool(np.isnan(tracers.v_sys[0]))
        v_sys = np.average(tracers.velocity, weights=weight) if fitted else tracers.v_sys[0]
        velocity = (tracers.velocity - v_sys) / (1 + v_sys / LIGHT_SPEED)
        square, noise = velocity**2 * self.count / (self.count - fitted), np.zeros(len(tracers))
        noise += 0 if tracers.variance is None else tracers.variance
        if tracers.variant == "6d":
            square = square + tracers.tangential
            noise += 0 if tracers.tangential_variance is None else tracers.tangential_variance
        near = nearness(tracers.radius, weight) if tracers.projected else weight
        self._columns = (tracers.radius, velocity, square - noise, weight, near)
        self.whole = Draws(*(column[None] for column in self._columns))
        self.raw = replace(self.whole, square=square[None])
        self.freedom = (self.count - fitted) * (3 if tracers.variant == "6d" else 1)
        self._resamples, self._seed = min(resamples, 2000), seed

    def spread(self, statistic: Callable[[Draws], Array], power: float = 1.0) -> Spread:
        """Of a statistic that goes as the squared dispersion to `power`: a scaled chi-squared, as ours is."""
        value, size = statistic(self.whole), statistic(self.raw)
        variance = power**2 * 2 / self.freedom * size**2
        if self._resamples:
            rows, rng = len(self._columns[0]), np.random.default_rng(self._seed)
            taken = min(rows, _MOST_RESAMPLED)
            picks = rng.integers(rows, size=(self._resamples, taken))
            resampled = np.var(statistic(Draws(*(column[picks] for column in self._columns)))) * taken / rows
            variance = shrunk_variance(resampled, variance, np.array(self.count))
        return Spread(value, size, np.sqrt(variance) / size)


def _interval(spread: Spread, analysis: Analysis) -> dict[str, Any]:
    method, limit = analysis.settings.method, bool(spread.undetected[0])
    if not (spread.size[0] > 0 and np.isfinite(spread.width[0])):
        return {"status": FAILED + "This estimator gives no positive mass for these tracers."}
    low, high = (
        float(end[0]) if method.resamples or limit else np.nan for end in spread.bounds(method.confidence)
    )
    return {
        "status": UPPER_LIMIT if limit else "ok",
        "upper_limit": limit,
        "mass_msun": np.nan if limit else float(spread.value[0]),
        "mass_lo_msun": 0.0 if limit else low,
        "mass_hi_msun": high,
    }


def _estimates(analysis: Analysis, group: int, members: Tracers) -> Iterator[dict[str, Any]]:
    run, method = analysis.runs[0], analysis.settings.method
    context, sample = _context(run, group, members), _Resampler(members, method.resamples, method.seed)
    for name, entry in LITERATURE.items():
        if members.variant in entry.variants:
            spread = sample.spread(lambda draws, entry=entry: entry.estimate(draws, context)[0], entry.power)  # type: ignore[misc]
            row = {"estimator": name, "reference": entry.reference, "holds_at": entry.holds_at}
            yield (
                row
                | {"radius_kpc": float(np.ravel(entry.estimate(sample.whole, context)[1])[0])}
                | _interval(spread, analysis)
            )
    radius = float(np.median(members.radius)) * (4 / 3 if members.projected else 1)
    yield {
        "estimator": "jeans",
        "reference": "Gaussian likelihood of the spherical Jeans model",
        "holds_at": "r_half",
        "radius_kpc": radius,
        "profile": run.assumption.profile,
        "beta": run.assumption.beta,
        **_interval(jeans_fit(members, run.model, radius), analysis),
    }
    for name, dispersion in DISPERSIONS.items():
        spread = sample.spread(lambda draws, dispersion=dispersion: dispersion(draws) ** 2)  # type: ignore[misc]
        ends = spread.bounds(method.confidence) if method.resamples else np.full((2, 1), np.nan)
        values = dict(zip(_EXTRA_NUMBERS[1:], np.sqrt([spread.value, *ends])[:, 0].tolist(), strict=True))
        yield {
            "estimator": name,
            "reference": "Beers, Flynn & Gebhardt 1990; measurement errors are left in",
            "status": "ok",
            **values,
        }


def compare(analysis: Analysis) -> Results:
    """For each group: our rows, then a row for each published estimator that suits the data."""
    if len(analysis.runs) > 1:
        raise OptionError("compare takes one --profile, scale and --beta at a time.")
    run, ours, parts = analysis.runs[0], build(analysis), []
    tracers = run.tracers
    if analysis.settings.method.clip:
        tracers = tracers.keep(tracer_details(analysis, run)["membership"] >= 0.5)
    blank = _EXTRA | dict.fromkeys(_EXTRA_NUMBERS, np.nan)
    weighed = np.flatnonzero(ours.records["profile"] != None).reshape(len(analysis.usable), -1)  # noqa: E711
    with np.errstate(all="ignore"):
        for group, rows in enumerate(weighed):
            own = {name: values[rows] for name, values in ours.records.columns.items()}
            known = blank | {
                "estimator": "an-evans",
                "reference": "An & Evans 2011: massest's own",
                "holds_at": "r",
            }
            parts.append(
                own
                | {name: constant(value, len(rows)) for name, value in known.items()}
                | {"an_evans_mass_msun": own["mass_msun"]}
            )
            if own["status"][0].startswith(FAILED):
                continue
            for row in _estimates(analysis, group, tracers.select(np.array([group]))):
                radius = np.full(len(weighed), row.get("radius_kpc", np.nan))
                if own["status"][0] == "ok" and "radius_kpc" in row:
                    row["an_evans_mass_msun"] = float(masses.total_mass(run, radius)[0, group])
                row["beta"] = np.array([row.get("beta")], object)
                parts.append(
                    blank_rows(
                        analysis.settings, 1, **{name: own[name][:1] for name in _COPIED} | blank | row
                    )
                )
    columns = join(parts)
    order = [
        "source",
        "group",
        "estimator",
        *(name for name in columns if name not in ("source", "group", "estimator")),
    ]
    return replace(ours, records=Records({name: columns[name] for name in order}, ours.records.meta))
