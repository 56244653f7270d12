"""What `run` assumed, and the signs that its number should not be taken as it stands."""

from typing import Any

import numpy as np

from massest import threads
from massest.estimators.diagnostics import OUTLIER_SIGMA
from massest.estimators.solution import Boundary, Diagnosis, Solution
from massest.notes import Note, counted, detail, note, warning
from massest.options.models import Assumption
from massest.options.settings import Settings
from massest.physics.haloes import Tabulated
from massest.physics.model import Model
from massest.tracers import Tracers
from massest.variants import Variant

# Below each of these numbers of tracers, the mocks of docs/accuracy.md show the fault that is warned of.
_FEW = 7.5
_FEW_SELF_CONSISTENT = 50
_FEW_MEMBERS = 25
_GROSS_MISFIT = 2  # between the inner and outer halves' masses


def assumed(assumption: Assumption, variant: Variant, settings: Settings) -> list[Note]:
    model = assumption.model
    method = settings.method
    notes = []
    beta_given = settings.assumptions[0].beta is not None
    if not beta_given and not variant.tangential:
        notes.append(
            warning("no-beta", "No --beta was given, so the orbits are taken as isotropic (beta = 0).")
        )
    if not assumption.profile_given or not (beta_given or variant.tangential):
        notes.append(note("The interval assumes this halo shape and beta; massest fit assumes neither."))
    if beta_given and variant.tangential:
        notes.append(warning("no-effect", "The 6d variant needs no anisotropy, so --beta has no effect."))
    if method.boundary is Boundary.NONE and not method.varsigma:
        notes.append(note("With no boundary term, a sample that has edges gives a biased mass."))
    if model.density is not None and method.boundary in (Boundary.AUTO, Boundary.MODEL):
        notes.append(
            note(f"Assumes a sphere in equilibrium, with tracers that follow {assumption.tracer_profile}.")
        )
    else:
        notes.append(
            note("Assumes a sphere in equilibrium, sampled fairly in radius (see --tracer-profile).")
        )
        if model.density is not None:
            text = f"--boundary {method.boundary} does not use --tracer-profile for the mass."
            notes.append(warning("no-effect", text))
    if model.solves_scale and not model.concentration:
        text = "The scale radius follows the concentration-mass relation, whose scatter is in the intervals."
        notes.append(detail(text))
    if model.contracted:
        notes.append(note("The halo is contracted by its baryons, as in Cautun et al. (2020)."))
    errors = {"beta": assumption.beta_error, "the distance": settings.host.distance_error}
    errors["the baryons"] = sum(part.total_error for part in model.baryons)
    if uncertain := " and ".join(name for name, error in errors.items() if error):
        notes.append(note(f"The intervals include the uncertainty of {uncertain}."))
    return notes


def _of_limits(solution: Solution, model: Model) -> list[Note]:
    undetected = solution.profile.undetected
    if model.baryons:
        text = "The baryons can account for the motions: the dark mass is an upper limit."
        return [warning("upper-limit", text).where(undetected)]
    noisy = (solution.subtracted > 0) & ~solution.tapered
    swamped = "Measurement errors swamp the dispersion, so this is an upper limit."
    near_zero = "The estimate is within its noise of zero, so this is an upper limit; try --boundary model."
    return [
        warning("upper-limit", swamped).where(undetected & noisy),
        warning("upper-limit", near_zero).where(undetected & ~noisy),
    ]


def of_sample(solution: Solution, fields: dict[str, Any], model: Model, clip: bool) -> list[Note]:
    text = "So few tracers count that the mass is rough, and its interval only approximate."
    notes = [*_of_limits(solution, model), warning("few-tracers", text).where(solution.effective < _FEW)]
    if model.self_consistent:
        text = (
            f"With under {_FEW_SELF_CONSISTENT} tracers, the self-consistent mass can be biased by a fifth."
        )
        notes.append(warning("few-tracers", text).where(solution.effective < _FEW_SELF_CONSISTENT))
    if clip:
        clipped = fields["n_clipped"]
        counts = [f"Rejected {counted(count, 'interloper')}." for count in clipped.tolist()]
        notes.append(Note(tuple(counts), groups=tuple(range(len(counts)))))
        text = "With so few members, some interlopers may have been missed."
        notes.append(warning("few-members", text).where((clipped > 0) & (solution.members < _FEW_MEMBERS)))
    if isinstance(model.halo, Tabulated):
        radii = (model.scale or 1) * np.exp(model.halo.curve.log_r)
        text = "Tracers lie beyond the table of M(r), which is continued as a power law."
        notes.append(
            warning("beyond-table", text).where((solution.r_in < radii[0]) | (solution.r_out > radii[-1]))
        )
    return notes


def _if_gross(ratio: float) -> str:
    if 1 / _GROSS_MISFIT < ratio < _GROSS_MISFIT:
        return ""
    return ", and the mass cannot be trusted. Try --r-min, --tracer-profile or massest fit"


def _among(size: int) -> str:
    return f", in a random {threads.BLOCK_ROWS:,} tracers," if size > threads.BLOCK_ROWS else ""


def of_diagnosis(diagnosis: Diagnosis, tracers: Tracers) -> list[Note]:
    outlying = diagnosis.outliers > 0
    outliers = (
        f"Found {counted(count, 'outlier')}{_among(size)} beyond {OUTLIER_SIGMA:g} sigma; --clip auto "
        "rejects interlopers."
        for count, size in zip(diagnosis.outliers[outlying], tracers.groups.counts[outlying], strict=True)
    )
    unlike = np.isfinite(diagnosis.outer_over_inner)
    shapes = (
        f"Inner and outer tracers disagree: the outer give {ratio:.2f} times the mass. The assumed "
        f"profile shape, beta or selection does not fit{_if_gross(ratio)}."
        for ratio in diagnosis.outer_over_inner[unlike].tolist()
    )
    moving = np.isfinite(diagnosis.mean_offset)
    cause = (
        "--v-sys and the frame"
        if tracers.variant.line_of_sight
        else "that it is measured from the host's centre"
    )
    offsets = (
        f"The mean velocity is {offset:+.3g} km/s off the host's, which adds to the mass. Check {cause}."
        for offset in diagnosis.mean_offset[moving].tolist()
    )
    return [
        warning("outliers", outliers).where(outlying),
        warning("shape", shapes).where(unlike),
        warning("mean-velocity", offsets).where(moving),
    ]


def of_row(row: dict[str, Any], diagnosis: Diagnosis, model: Model) -> list[Note]:
    """The notes that depend on the masses."""
    decisive = diagnosis.decisive
    masses = (
        f"{m:.3g} Msun" if m > 0 else "an upper limit" for m in row["mass_without_msun"][decisive].tolist()
    )
    deciders = (
        f"One tracer ({name}) decides the result: without it M(< {r:.3g} kpc) is {mass}."
        for name, r, mass in zip(
            row["decisive_tracer"][decisive], row["radius_kpc"][decisive], masses, strict=True
        )
    )
    measured = ~row["upper_limit"]
    notes = [
        warning("one-tracer", deciders).where(decisive),
        detail("The paper's plain sum is not positive here.").where(
            np.isnan(row["mass_plain_msun"]) & measured
        ),
    ]
    if model.solves_scale:
        no_halo = np.isnan(row["m200_hi_msun"]) & np.isnan(row["m200_msun"]) & measured
        text = "No halo on the concentration relation has this mass; give --scale-radius."
        notes.append(warning("off-relation", text).where(no_halo))
    return notes
