"""The records of an analysis: one for each group, model and radius."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from massest import __version__
from massest.constants import G
from massest.errors import MassestError
from massest.geometry.sample import in_kpc
from massest.groups import Array
from massest.notes import Note
from massest.options.settings import Settings
from massest.pipeline import Analysis, Run
from massest.records import Records, constant, join
from massest.results import budget, masses, remarks
from massest.results.references import cited

RESULTS_FORMAT = 1
FAILED, SKIPPED, UPPER_LIMIT = "failed: ", "skipped: ", "upper limit"
_PROFILE_RADII = 12
_REACH = 1.25  # a radius this far outside the tracers is an extrapolation

# Every field in order, with its value in a row that was not weighed.
FIELDS: dict[str, Any] = {
    **dict.fromkeys(("source", "group", "status", "variant", "profile", "beta", "boundary")),
    **dict.fromkeys(("n_rows", "n_used", "n_clipped"), 0),
    **dict.fromkeys(("n_eff", "r_in_kpc", "r_out_kpc", "radius_kpc"), np.nan),
    **dict.fromkeys(("mass_msun", "mass_lo_msun", "mass_hi_msun", "confidence"), np.nan),
    **dict.fromkeys(("upper_limit", "extrapolated"), False),
    **dict.fromkeys(("mass_plain_msun", "mass_dark_msun", "mass_baryon_msun"), np.nan),
    **dict.fromkeys(("v_circ_kms", "v_circ_lo_kms", "v_circ_hi_kms", "scale_radius_kpc"), np.nan),
    **dict.fromkeys(("m_total_msun", "m_total_lo_msun", "m_total_hi_msun"), np.nan),
    **dict.fromkeys(("m200_msun", "m200_lo_msun", "m200_hi_msun", "r200_kpc", "concentration"), np.nan),
    "m200_extrapolated": False,
    **dict.fromkeys(("v_sys_kms", "distance_kpc", "beta_measured"), np.nan),
    "decisive_tracer": None,
    "mass_without_msun": np.nan,
}
_BUDGET_FIELDS = [f"budget_{s}_{end}_msun" for s in budget.SOURCES for end in ("lo", "hi")] + [
    "robust_radius_kpc"
]
_CLOSING = ("notes", "input_sha256", "massest_version", "options", "_warnings", "_remarks")


@dataclass(frozen=True, eq=False)
class Results:
    records: Records
    notes: list[Note]  # those that every row shares
    budgets: list[dict[str, str]]  # for each model, what its budget tried
    columns: dict[str, tuple[str, str]]  # for each role: the column that was read, and its unit


def blank_rows(settings: Settings, rows: int, **known: Any) -> dict[str, Array]:
    """Rows with every field, of which only those that are `known` have values."""
    fields = (
        FIELDS | dict.fromkeys(_BUDGET_FIELDS * settings.options.budget, np.nan) | dict.fromkeys(_CLOSING, "")
    )
    fields |= {"input_sha256": None, "massest_version": __version__, "options": str(settings.options)} | known
    return {
        name: value if isinstance(value, np.ndarray) else constant(value, rows)
        for name, value in fields.items()
    }


def metadata(settings: Settings) -> dict[str, Any]:
    return {
        "massest_version": __version__,
        "results_format": RESULTS_FORMAT,
        "options": str(settings.options),
        "references": [reference.short for reference in cited(settings)],
    }


def _radii(analysis: Analysis, run: Run) -> list[Array]:
    solution, distance = run.solution, analysis.sample.distance[analysis.usable]
    radii = [in_kpc(radius, distance, "--at") for radius in analysis.settings.at]
    if analysis.settings.options.mass_profile:
        inner = np.maximum(solution.inner, solution.haloes.pivot / 30)
        radii += list(np.geomspace(inner / 2, 2 * solution.outer, _PROFILE_RADII))
    return radii or [solution.outer]


def _status(run: Run, settings: Settings) -> Array:
    solution, spread = run.solution, run.solution.spread
    status = np.full(len(solution.used), "ok", object)
    if not run.model.baryons:
        status[spread.undetected] = UPPER_LIMIT
    else:
        status[spread.quantile(0.999) < 0] = (
            FAILED + "The --baryons alone are more than the velocities allow. Lower them."
        )
    status[~np.isfinite(spread.value + spread.width)] = (
        FAILED + "These tracers cannot be weighed in this way. Try --boundary model."
    )
    if settings.method.boundary == "none":
        hopeless = (spread.value <= 0) & ((solution.floor <= 0) | (settings.method.varsigma > 0))
        status[hopeless] = (
            FAILED
            + "The paper's sum is not positive with this halo, beta and boundary term. Use --boundary auto."
        )
    status[~solution.dispersed] = (
        FAILED + "The velocities are all the same, so there is no dispersion. Check the column."
    )
    status[solution.used < settings.min_tracers] = FAILED + "Too few tracers are left after --clip."
    return status


def _interval(name: str, unit: str, values: Array, hidden: Array, settings: Settings) -> dict[str, Array]:
    """A value and its ends. An upper limit has no value, and without resamples only a limit has ends."""
    best, low, high = np.where(np.isfinite(values), values, np.nan)
    if not settings.method.resamples:
        low, high = np.where(hidden, low, np.nan), np.where(hidden, high, np.nan)
    return {
        f"{name}_{unit}": np.where(hidden, np.nan, best),
        f"{name}_lo_{unit}": np.where(hidden, 0 * high, low),
        f"{name}_hi_{unit}": high,
    }


def _group_fields(analysis: Analysis, run: Run) -> dict[str, Any]:
    """The fields that do not depend on the radius."""
    settings, solution, model, tracers = analysis.settings, run.solution, run.model, run.tracers
    status, undetected = _status(run, settings), solution.spread.undetected
    limit = status == UPPER_LIMIT
    halo = _interval("m200", "msun", masses.m200(run), undetected, settings)
    r200 = np.cbrt(halo["m200_msun"] / model.cosmology.mass_per_volume(tracers.redshift))
    scale = solution.haloes.scale[:, 0] if model.has_r200 else np.full(len(limit), np.nan)
    boundary = settings.options.boundary if settings.method.varsigma else settings.method.boundary
    names = np.full(len(limit), None, object)
    rows = (tracers.groups.starts + solution.heaviest)[solution.decisive]
    names[solution.decisive] = analysis.sample.names(rows if tracers.row is None else tracers.row[rows])
    return {
        "status": status,
        "boundary": np.array(["model", "taper"], object)[solution.tapered.astype(int)]
        if boundary == "auto"
        else boundary,
        "n_used": solution.used,
        "n_clipped": tracers.groups.counts - solution.used,
        "n_eff": solution.effective,
        "r_in_kpc": solution.inner,
        "r_out_kpc": solution.outer,
        "confidence": settings.method.confidence,
        "upper_limit": limit,
        "scale_radius_kpc": np.where(undetected & model.solves_scale, np.nan, scale),
        **_interval("m_total", "msun", masses.total_mass(run, np.full(len(limit), np.inf)), limit, settings),
        **halo,
        "r200_kpc": r200,
        "concentration": r200 / scale,
        "m200_extrapolated": (r200 > _REACH * solution.outer) | (r200 * _REACH < solution.inner),
        "v_sys_kms": solution.v_sys if tracers.variant in ("r-vlos", "projected") else np.nan,
        "distance_kpc": analysis.sample.distance[analysis.usable],
        "beta_measured": solution.beta,
        "decisive_tracer": names,
    }


def _radius_fields(run: Run, radius: Array, limit: Array, settings: Settings) -> dict[str, Any]:
    solution, dark, baryons = run.solution, masses.dark_mass(run, radius), masses.baryon_mass(run, radius)
    assert solution.without is not None
    without = solution.without.dark(run.model, radius)[0] + baryons
    return {
        "radius_kpc": radius,
        **_interval("mass", "msun", dark + baryons, limit, settings),
        **_interval("v_circ", "kms", np.sqrt(G * (dark + baryons) / radius), limit, settings),
        "extrapolated": (radius > _REACH * solution.outer) | (radius * _REACH < solution.inner),
        "mass_plain_msun": np.where(limit, np.nan, masses.plain_mass(run, radius)),
        **({"mass_dark_msun": dark[0], "mass_baryon_msun": baryons} if run.model.baryons else {}),
        "mass_without_msun": np.where(solution.decisive, without, np.nan),
    }


def _void_failures(rows: dict[str, Array]) -> dict[str, Array]:
    """A group that failed keeps its counts, and no number that could be taken for a result."""
    failed = ~np.isin(rows["status"], ("ok", UPPER_LIMIT))
    if failed.any():
        for name, values in rows.items():
            if values.dtype.kind in "fb" or name in ("decisive_tracer", "_warnings", "_remarks"):
                rows[name] = np.where(failed, FIELDS.get(name, "" if name[0] == "_" else np.nan), values)
    return rows


def _left_out(analysis: Analysis) -> tuple[Array, dict[str, Any]]:
    sample, least = analysis.sample, analysis.settings.min_tracers
    groups = np.setdiff1d(np.arange(len(sample.totals)), analysis.usable, assume_unique=True)
    failed = (sample.failure[groups] != "") & (sample.totals[groups] >= least)
    status = np.where(failed, FAILED + sample.failure[groups], f"{SKIPPED}too few tracers, under {least}")
    return groups, {"status": status, "n_used": sample.tracers.groups.counts[groups]}


def _notes(shared: list[Note], warnings: Array, lesser: Array) -> Array:
    """Each row's notes as one text, warnings first. Rows with the same notes share one string."""
    first, last = (
        "".join(note.text + " " for note in shared if bool(note.flag) == kind) for kind in (True, False)
    )
    own = list(zip(warnings.tolist(), lesser.tolist(), strict=True))
    texts = {pair: (pair[0] + first + pair[1] + last).replace("\n", " ").rstrip() for pair in set(own)}
    return np.array([texts[pair] for pair in own], object)


def build(analysis: Analysis) -> Results:
    settings, sample, parts, order, budgets = analysis.settings, analysis.sample, [], [], []

    def add(groups: Array, fields: dict[str, Any]) -> None:
        known: dict[str, Any] = {
            "source": analysis.opened.source,
            "variant": sample.tracers.variant,
            "n_rows": sample.totals[groups],
        }
        known |= {
            "group": None if sample.labels is None else sample.labels[groups],
            "input_sha256": analysis.opened.checksum(),
        }
        parts.append(_void_failures(blank_rows(settings, len(groups), **known, **fields)))
        order.append(groups)

    with np.errstate(all="ignore"):
        for run in analysis.runs:
            beta = np.broadcast_to(np.array(run.assumption.beta, object), len(analysis.usable))
            common: dict[str, Any] = _group_fields(analysis, run) | {
                "profile": run.assumption.profile,
                "beta": beta,
            }
            trials = budget.measure(analysis, run) if settings.options.budget else None
            budgets.append(trials.described if trials else {})
            for radius in _radii(analysis, run):
                row = common | _radius_fields(run, radius, common["upper_limit"], settings)
                notes = remarks.row_notes(analysis, run, row)
                row |= {"_warnings": notes.warnings, "_remarks": notes.remarks}
                add(analysis.usable, row | (trials.columns(radius) if trials else {}))
    if len(analysis.usable) < len(sample.totals):
        add(*_left_out(analysis))
    columns = join(parts)
    if len(parts) > 1:
        by_group = np.argsort(np.concatenate(order), kind="stable")
        columns = {name: values[by_group] for name, values in columns.items()}
    failures = [status for status in set(columns["status"].tolist()) if status.startswith(FAILED)]
    if not np.isin(columns["status"], ("ok", UPPER_LIMIT)).any():
        raise MassestError(min(failures).removeprefix(FAILED))
    shared = remarks.shared_notes(analysis)
    columns["notes"] = _notes(shared, columns["_warnings"], columns["_remarks"])
    return Results(Records(columns, metadata(settings)), shared, budgets, sample.columns)
