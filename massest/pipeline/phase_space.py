"""Tests of tracers with 3D radii: are they bound, independent of each other, and complete?"""

from dataclasses import dataclass, replace

import numpy as np

from massest.estimators.speeds import speed2, unbound
from massest.geometry.selection import Selection
from massest.groups import Array, ByGroup
from massest.membership.comoving import FEWEST_SEARCHED, moving_together
from massest.notes import Note, counted, warning
from massest.options.settings import Settings
from massest.physics.escape import PotentialWell, escape_speed2
from massest.results.build import Answer, Fields
from massest.tracers import Tracers

_CAP = 5  # in mean squares: the most that one tracer adds to the level that sets the escape speed
_CAP_STEPS = 4
_LEAST_SHARE = 0.03  # of the sum of squared speeds; unbound tracers that hold less hardly move the mass
_MANY = 0.01  # of the tracers; so many unbound ones have slower fellows that no test can find
_FEWEST_OF_MANY = 5
_NAMED = 4
_MOST_SEARCHED = 20_000  # tracers of one host


def _bound_level(tracers: Tracers, square: Array) -> Array:
    """The mean square without its fastest tail, over that with it: how far that tail inflated the mass."""
    groups = tracers.groups
    level = whole = groups.mean(square, tracers.weight)
    for _ in range(_CAP_STEPS):
        inside = square < groups.per_row(_CAP * 3 / tracers.variant.components * level)
        if inside.all():
            break
        level = groups.mean(square, tracers.weights * inside)
    return level / whole


def _cause(tracers: Tracers, count: int, total: int, clip: bool, kept: int) -> str:
    likely = "They may be interlopers"
    if tracers.variant.tangential:
        likely = "Their distances may be too large, which inflates v_t (--variant r-vlos does not use it)"
    if count >= max(_MANY * total, _FEWEST_OF_MANY):
        return f"{likely}. Slower ones like them cannot be told from members, so the mass cannot be trusted."
    if not clip:
        return f"{likely}; try --clip auto."
    return f"{likely}; --clip has kept {kept} of them." if kept else f"{likely}; --clip has rejected them."


@dataclass(frozen=True, eq=False)
class _Escaping(ByGroup):
    tested: Array  # all the tracers, or a sample of a huge group
    count: Array
    kept: Array  # by --clip
    share: Array  # of the sum of squared speeds


def _escaping(tracers: Tracers, v_sys: Array, well: PotentialWell) -> _Escaping:
    tracers = tracers.thinned()
    groups = tracers.groups
    likely = tracers.likely
    velocity = tracers.velocity - groups.per_row(v_sys)
    square = speed2(tracers, velocity)
    level = _bound_level(tracers.keep(likely), square[likely])
    fast = square > groups.per_row(level * well.outermost_escape_speed2)  # few are left to test one by one
    suspects = tracers.take(fast, groups.keep(fast))
    escape2 = well.escape_speed2(suspects.radius, suspects.groups) * suspects.groups.per_row(level)
    fast[fast] = unbound(suspects, velocity[fast], escape2)
    square = tracers.weights * square
    share = groups.sum(square * fast) / groups.sum(square)
    return _Escaping(groups.counts, groups.count(fast), groups.count(fast & likely), share)


def with_unbound(answer: Answer, selection: Selection, settings: Settings) -> Answer:
    """With --clip, the rejected tracers are tested too, since their slower fellows remain."""
    if answer.tracers.variant.projected:
        return answer
    tracers = replace(answer.tracers, membership=answer.membership)
    v_sys = np.nan_to_num(answer.fields["v_sys_kms"])
    well = PotentialWell.of(answer.profile.best_mass, *tracers.edges)
    found = tracers.by_blocks(lambda some, chosen: _escaping(some, v_sys[chosen], well.select(chosen)))
    telling = (found.share > _LEAST_SHARE) & ~answer.undetected
    texts = (
        f"Found {counted(count, 'tracer')} of {tested:,} past the escape speed. "
        + _cause(tracers, count, tested, settings.method.clip, kept)
        for count, tested, kept in zip(
            found.count[telling], found.tested[telling], found.kept[telling], strict=True
        )
    )
    return answer.adding({}, [warning("unbound", texts).where(telling)])


def _comoving(answer: Answer) -> Array:
    """A mask over the answer's tracers."""
    tracers = answer.tracers
    groups = tracers.groups
    found = np.zeros(len(tracers), bool)
    searched = np.flatnonzero((groups.counts >= FEWEST_SEARCHED) & (groups.counts <= _MOST_SEARCHED))
    if tracers.position is None or tracers.motion is None or not len(searched):
        return found
    spin = np.cross(tracers.position, tracers.motion)
    square = np.sum(tracers.motion**2, axis=1)
    energy = (square - escape_speed2(answer.profile.best_mass, tracers.radius, groups)) / 2
    for group in searched:
        rows = groups.rows_of(np.array([group]))
        found[rows] = moving_together(spin[rows], energy[rows], float(np.median(square[rows])))
    return found & groups.per_row(groups.count(~found) >= FEWEST_SEARCHED / 2)


def with_comoving(answer: Answer, selection: Selection, settings: Settings) -> Answer:
    together = _comoving(answer)
    if not together.any() or answer.without is None:
        return answer
    groups = answer.tracers.groups
    counts = groups.count(together)
    flagged = counts > 0
    without = answer.without(~together)
    rows = np.split(answer.tracers.rows[together], np.cumsum(counts[flagged])[:-1])
    names = [
        ", ".join(selection.names(some[:_NAMED])) + (", ..." if len(some) > _NAMED else "") for some in rows
    ]

    def at_radius(row: Fields, angular: bool) -> tuple[Fields, list[Note]]:
        added, notes = answer.at_radius(row, angular)
        mass = np.where(flagged, without.best_mass(row["radius_kpc"]), np.nan)
        texts = (
            f"{count:,} tracers move together, as a stream, a group or a disc does ({some}): without them "
            f"M(< {r:.3g} kpc) is {other:.3g} Msun."
            for count, some, r, other in zip(
                counts[flagged], names, row["radius_kpc"][flagged], mass[flagged], strict=True
            )
        )
        added |= {"n_comoving": counts, "mass_without_comoving_msun": mass}
        return added, [*notes, warning("comoving", texts).where(flagged)]

    return replace(answer, at_radius=at_radius, by_tracer=answer.by_tracer | {"comoving": together})


def with_completeness(answer: Answer, selection: Selection, settings: Settings) -> Answer:
    tracers = answer.tracers
    weighted = "weight" in selection.columns
    if not settings.host.milky_way or weighted or tracers.limit is not None or answer.density_known:
        return answer
    text = (
        "The sample is taken as complete. If distant tracers are missing, the mass is too high: give a "
        "distance_limit (see --define), a weight or --tracer-profile."
    )
    return answer.adding({}, [warning("incomplete", text)])
