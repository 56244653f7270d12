"""Numbers that stand for 'no value' in a file that does not say so."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from massest.catalogue.vocabulary import SENTINELS
from massest.formats.sheet import Column
from massest.groups import Array
from massest.notes import Note, counted, warning

_SAMPLE = 2**16  # values that are searched for placeholders
_ABSURD = 1e18  # a larger number is a fill value, such as 1e20
# These were set by trial on real catalogues, so that no common velocity is taken for a placeholder.
_FEWEST_OTHERS = 5  # values, for one to stand apart from them
_LARGE = 900  # a placeholder from 999 up is believed even if it occurs once
_FAR_FROM_ZERO = 1.5  # widths of the central 68%, for a zero to be out of place
_NEIGHBOURS = 200  # the fewest nearby values with whose repeats a suspect's are compared
_NEIGHBOURS_PER_HIT = 20
_EXTRA_SUSPECTS = {"v_los": (0,), "redshift": (0, -1, -9)}


def blank_impossible(values: Array, role: str) -> None:
    """Set to NaN, in place, the usual placeholders that a coordinate, weight or host cannot really have."""
    if role.endswith(("ra", "dec", "glon", "glat")):
        suspects = [value for value in SENTINELS if not -90 <= value <= 360]
    else:
        suspects = [value for value in SENTINELS if value < 0] + ([] if role == "host_v_sys" else [-1])
    values[np.isin(values, [*suspects, np.inf, -np.inf])] = np.nan


def _is_sentinel(value: float, hits: int, rest: Array) -> bool:
    """Whether a suspect value stands apart from the rest, or repeats far more than its neighbours do."""
    if not len(rest):
        return False
    low = rest.min()
    high = rest.max()
    apart = len(rest) >= _FEWEST_OTHERS and max(low - value, value - high) > (high - low) / 2
    if apart and (hits > 1 or abs(value) > _LARGE or value < 0 <= low):
        return True
    if value == 0:  # a central galaxy's velocity is zero in earnest, if the others scatter about it
        below, middle, above = np.percentile(rest, (16, 50, 84))
        if abs(middle) < _FAR_FROM_ZERO * (above - below):
            return False
    near = rest[np.argsort(np.abs(rest - value))[: max(_NEIGHBOURS, _NEIGHBOURS_PER_HIT * hits)]]
    usual = int(np.unique(near, return_counts=True)[1].max())
    return hits > (1 if usual == 1 else 2 * usual + 1)


def _guess(sample: Array, role: str) -> list[float]:
    short = sample.astype(np.float32)  # so that 99.99 is found in a single-precision column too
    flagged = np.isin(short, np.array((*SENTINELS, *_EXTRA_SUSPECTS.get(role, ())), np.float32))
    if not flagged.any():
        return []
    rest = sample[~flagged & np.isfinite(sample)]
    repeats = Counter(short[flagged].tolist())
    return [value for value, hits in sorted(repeats.items()) if _is_sentinel(value, hits, rest)]


def blank_sentinels(
    column: Column, values: Array, role: str, declared: Sequence[float] | None, notes: list[Note]
) -> None:
    """Set the placeholders to NaN, in place. `declared` replaces the guess."""
    ends = np.array([np.fmin.reduce(values, initial=np.nan), np.fmax.reduce(values, initial=np.nan)])
    if np.abs(ends).max() >= _ABSURD:
        values[np.abs(values) >= _ABSURD] = np.nan
    step = max(len(values) // _SAMPLE, 1)
    sample = values if step == 1 else np.append(values[::step], ends[np.abs(ends) < _ABSURD])
    for value in _guess(sample, role) if declared is None else declared:
        hit = values.astype(np.float32) == np.float32(value)
        values[hit] = np.nan
        if declared is None:
            rows = counted(int(hit.sum()), "row")
            text = f"Took {value:g} in column {column.name!r} to mean missing ({rows}); "
            notes.append(warning("placeholder", text + "--missing none keeps it."))
