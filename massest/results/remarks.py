"""What a result assumed, and the warnings that belong to single groups."""

from collections.abc import Iterable

import numpy as np

from massest.constants import LIGHT_SPEED
from massest.estimators.diagnostics import OUTLIER_SIGMA
from massest.geometry.hosts import HUBBLE_FLOW
from massest.groups import Array
from massest.notes import Note, counted
from massest.physics.haloes import Tabulated
from massest.pipeline import Analysis, Run
from massest.records import Records

MOST_ROWS = 30  # that are shown one by one
_FEW = 7.5  # effective tracers
_GALAXY_REACH = 300.0  # kpc; tracers that reach beyond this hardly feel a central galaxy
_FASTEST_HALO = 4000.0  # km/s; no cluster has a larger circular speed


def shared_notes(analysis: Analysis) -> list[Note]:
    """The notes of every row."""
    settings, sample, model = analysis.settings, analysis.sample, analysis.runs[0].model
    variant, method, notes = sample.tracers.variant, settings.method, list(sample.notes)
    if sample.drops:
        notes.append(Note(f"Rows dropped: {', '.join(f'{d.count:,} {d.reason}' for d in sample.drops)}."))
    given = settings.assumptions[0].model.anisotropy is not None
    if not given and variant != "6d":
        notes.append(Note("No --beta was given, so the orbits are taken as isotropic (beta = 0).", True))
    if given and variant == "6d":
        notes.append(Note("The 6d variant needs no anisotropy, so --beta has no effect.", True))
    if method.boundary == "none" and not method.varsigma:
        notes.append(Note("With no boundary term, a sample that has edges gives a biased mass."))
    if model.density is None or method.boundary in ("none", "taper"):
        notes.append(
            Note("Assumes a sphere in equilibrium, sampled fairly in radius (see --tracer-profile).")
        )
    else:
        notes.append(
            Note(
                "Assumes a sphere in equilibrium, with tracers that follow "
                f"{settings.options.tracer_profile}."
            )
        )
    if model.density is not None and method.boundary in ("none", "taper"):
        notes.append(
            Note(f"--boundary {settings.options.boundary} does not use --tracer-profile for the mass.", True)
        )
    if any(run.model.solves_scale and not run.model.concentration for run in analysis.runs):
        notes.append(
            Note(
                "The scale radius follows the concentration-mass relation, whose scatter is in the intervals."
            )
        )
    if any(run.model.has_r200 for run in analysis.runs):
        redshifts = sample.tracers.redshift
        epoch = f"z = {redshifts[0]:.4g}" if np.ptp(redshifts) == 0 else "each group's redshift"
        notes.append(Note(f"M200 is at {epoch} ({model.cosmology})."))
    uncertain = ["beta"] * any(run.assumption.beta_error for run in analysis.runs) + ["the distance"] * bool(
        settings.host.distance_error
    )
    if uncertain:
        notes.append(Note(f"The intervals include the uncertainty of {' and '.join(uncertain)}."))
    return notes


class RowNotes:
    """For each group, sentences on separate lines: `warnings`, and lesser `remarks`."""

    def __init__(self, groups: int) -> None:
        self.warnings, self.remarks = np.full(groups, "", object), np.full(groups, "", object)

    def add(self, where: Array, text: str | Iterable[str], warning: bool = True) -> None:
        if where.any():
            lines = text + "\n" if isinstance(text, str) else np.array([line + "\n" for line in text], object)
            (self.warnings if warning else self.remarks)[where] += lines


def _trust(notes: RowNotes, analysis: Analysis, run: Run, row: dict[str, Array]) -> None:
    """Signs that the number should not be taken as it stands."""
    solution, limit = run.solution, row["upper_limit"]
    noisy = (solution.floor > 0) & ~solution.tapered
    notes.add(limit & noisy, "Measurement errors swamp the dispersion, so this is an upper limit.")
    notes.add(
        limit & ~noisy,
        "The estimate is within its noise of zero, so this is an upper limit; try --boundary model.",
    )
    notes.add(
        solution.spread.undetected & ~limit,
        "The baryons can account for the motions: the dark mass is an upper limit.",
    )
    notes.add(
        solution.effective < _FEW,
        "So few tracers count that the mass is rough, and its interval only approximate.",
    )
    if run.model.self_consistent:
        notes.add(
            solution.effective < 50,
            "With under 50 tracers, the self-consistent mass can be biased by a fifth.",
        )
    if analysis.settings.method.clip:
        clipped = row["n_clipped"]
        notes.add(
            clipped >= 0, (f"Rejected {counted(count, 'interloper')}." for count in clipped.tolist()), False
        )
        notes.add(
            (clipped > 0) & (solution.used < 25),
            "With so few members, some interlopers may have been missed.",
        )
    outlying = solution.outliers > 0
    notes.add(
        outlying,
        (
            f"Found {counted(n, 'outlier')} beyond {OUTLIER_SIGMA:g} sigma; --clip auto rejects interlopers."
            for n in solution.outliers[outlying].tolist()
        ),
    )
    decisive = solution.decisive
    notes.add(
        decisive,
        (
            (
                f"One tracer ({name}) decides the result: without it the mass is "
                f"{f'{mass:.3g} Msun' if mass > 0 else 'an upper limit'}."
            )
            for name, mass in zip(
                row["decisive_tracer"][decisive], row["mass_without_msun"][decisive].tolist(), strict=True
            )
        ),
    )
    unlike = np.isfinite(solution.shape)
    notes.add(
        unlike,
        (
            (
                f"Inner and outer tracers disagree: the outer give {ratio:.2f} times the mass. The assumed "
                "profile shape, beta or selection does not fit."
            )
            for ratio in solution.shape[unlike].tolist()
        ),
    )
    drifting = np.isfinite(solution.drift)
    cause = (
        "--v-sys and the frame"
        if run.tracers.variant in ("r-vlos", "projected")
        else "that it is measured from the host's centre"
    )
    notes.add(
        drifting,
        (
            f"The mean velocity is {v:+.3g} km/s off the host's, which adds to the mass. Check {cause}."
            for v in solution.drift[drifting].tolist()
        ),
    )
    receding = (solution.v_sys > HUBBLE_FLOW) & (run.tracers.redshift > 0)
    notes.add(
        receding & (np.abs(LIGHT_SPEED * run.tracers.redshift / solution.v_sys - 1) > 0.1),
        "The host's redshift is over 10% from that of its tracers. Check --redshift, and try --clip auto.",
    )
    notes.add(
        row["v_circ_kms"] > _FASTEST_HALO,
        "The circular speed is beyond any cluster's. Check the units, and try --clip auto.",
    )


def row_notes(analysis: Analysis, run: Run, row: dict[str, Array]) -> RowNotes:
    notes = RowNotes(len(run.solution.used))
    _trust(notes, analysis, run, row)
    beyond = analysis.sample.tracers.groups.counts[analysis.usable] - run.tracers.groups.counts
    notes.add(
        beyond > 0, (f"Left out {counted(n, 'row')} beyond --r-max." for n in beyond[beyond > 0]), False
    )
    if not analysis.settings.options.mass_profile:
        notes.add(
            row["extrapolated"],
            "This radius is outside the tracers, so the mass is an extrapolation of the profile.",
        )
    notes.add(row["m200_extrapolated"], "M200 is an extrapolation beyond the tracers.", False)
    notes.add(
        run.solution.outer > 2.5 * row["r200_kpc"],
        "Tracers reach far beyond r200, where a real host is not in equilibrium; see --r-max r200.",
    )
    if not run.model.baryons:
        deep = (row["r200_kpc"] > 5 * run.solution.outer) & (row["m200_msun"] > 1e11)
        deep &= run.solution.outer < _GALAXY_REACH
        notes.add(deep, "So far inside r200, baryons can inflate M200 severalfold; see --baryons.")
    if run.model.solves_scale:
        notes.add(
            np.isnan(row["m200_hi_msun"]) & np.isnan(row["m200_msun"]) & ~row["upper_limit"],
            "No halo on the concentration relation has this mass; give --scale-radius.",
        )
    notes.add(
        np.isnan(row["mass_plain_msun"]) & ~row["upper_limit"],
        "The paper's plain sum is not positive here.",
        False,
    )
    if isinstance(halo := run.model.halo, Tabulated):
        span = (run.model.scale or 1) * np.exp(halo.curve.log_r)
        notes.add(
            (run.solution.inner < span[0]) | (run.solution.outer > span[-1]),
            "Tracers lie beyond the table of M(r), which is continued as a power law.",
        )
    return notes


def own_notes(records: Records) -> list[Note]:
    """The notes of single rows: each with its rows' names if there are few rows, and otherwise counted."""
    if len(records) > MOST_ROWS:
        warned = sum(map(bool, records["_warnings"].tolist()))
        return [Note(f"{warned:,} of the results have warnings, in their notes field.", True)] * bool(warned)
    weighed = [records.row(k) for k in range(len(records)) if records["boundary"][k] is not None]
    keys = [key for key in ("source", "group", "profile", "beta") if len({row[key] for row in weighed}) > 1]
    found: dict[Note, list[str]] = {}
    for name, warning in (("_warnings", True), ("_remarks", False)):
        for row in weighed:
            for line in dict.fromkeys(row[name].splitlines()):
                whose = " ".join(f"{key} " * (key in ("group", "beta")) + str(row[key]) for key in keys)
                found.setdefault(Note(line, warning), []).append(whose)
    notes, hidden = [], False
    for note, names in found.items():
        if not keys or len(names) == len(weighed):
            notes.append(note)
        elif note.flag:
            notes.append(Note(f"{', '.join(dict.fromkeys(names))}: {note.text}", True))
        else:
            hidden = True
    return notes + [Note("Some rows have notes of their own, which -o and --format give.")] * hidden
