"""What the estimators find for each group."""

from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from massest.estimators.curves import Haloes
from massest.estimators.intervals import Spread
from massest.groups import Array

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Solution:
    """Every array, here and in the parts, has the groups along its first axis."""

    haloes: Haloes
    spread: Spread  # of the amplitude
    tapered: Array
    plain_amplitude: Array
    plain_scale: Array
    used: Array
    inner: Array
    outer: Array
    v_sys: Array
    beta: Array
    effective: Array
    floor: Array
    outliers: Array
    shape: Array  # see diagnostics.shape_ratio
    drift: Array  # see diagnostics.drift
    dispersed: Array  # whether there is any motion, or any noise, to weigh with
    heaviest: Array  # the tracer with most influence, counted within its group
    decisive: Array  # whether it decides the result
    without: Haloes | None  # the haloes without the decisive tracers


def gather(parts: list[tuple[Array, T]], groups: int) -> T:
    """Put results for some groups each into one for all. A group in no part is NaN, 0 or False."""
    first: Any = parts[0][1]
    if first is None or (len(parts) == 1 and np.array_equal(parts[0][0], np.arange(groups))):
        return parts[0][1]
    if is_dataclass(first):
        names = [field.name for field in fields(first)]
        merged = {name: gather([(at, getattr(part, name)) for at, part in parts], groups) for name in names}
        return replace(parts[0][1], **merged)  # type: ignore[type-var]
    out: Any = np.full((groups, *first.shape[1:]), np.nan if first.dtype.kind == "f" else 0, first.dtype)
    for at, part in parts:
        out[at] = part
    return out
