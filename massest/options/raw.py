"""The options of `massest run` as they were typed."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from massest.errors import OptionError, suggestion


@dataclass(frozen=True)
class Options:
    """Each field is the flag of the same name. All that can change a result is here, and nothing else."""

    profile: tuple[str, ...] = ()
    scale_radius: tuple[str, ...] = ()
    concentration: tuple[str, ...] = ()
    alpha: str | None = None
    inner_slope: str | None = None
    outer_slope: str | None = None
    sharpness: str | None = None
    beta: tuple[str, ...] = ()
    baryons: tuple[str, ...] = ()
    tracer_profile: str | None = None
    variant: str = "auto"
    boundary: str = "auto"
    clip: str = "none"
    r_min: str | None = None
    r_max: str | None = None
    at: tuple[str, ...] = ()
    mass_profile: bool = False
    budget: bool = False
    bootstrap: str = "1000"
    confidence: str = "0.68"
    seed: str = "2011"
    col: tuple[str, ...] = ()
    names: str | None = None
    unit: tuple[str, ...] = ()
    where: str | None = None
    table: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    little_h: str | None = None
    allow_truncated: bool = False
    keep_repeats: bool = False
    center: str | None = None
    distance: str | None = None
    redshift: str | None = None
    v_sys: str | None = None
    host_pm: str | None = None
    hosts: str | None = None
    recenter: bool = False
    sun_distance: str = "8.122kpc"
    sun_height: str = "20.8pc"
    sun_velocity: str = "12.9 245.6 7.78"
    h0: str = "67.66"
    omega_m: str = "0.30966"
    group_by: str | None = None
    min_tracers: str = "3"

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """From keywords whose values may also be numbers, quantities, lists and dictionaries."""
        defaults, chosen = {field.name: field.default for field in fields(cls)}, {}
        for name, value in given.items():
            if name not in defaults:
                raise OptionError(f"There is no option {name!r}. {suggestion(name, defaults)}")
            if value is None:
                continue
            if isinstance(defaults[name], tuple):
                chosen[name] = as_texts(value)
            else:
                joined = ("," if name == "names" else " ").join(as_texts(value))
                chosen[name] = bool(value) if isinstance(defaults[name], bool) else joined  # type: ignore[assignment]
        return cls(**chosen)  # type: ignore[arg-type]

    def __str__(self) -> str:
        """The flags that repeat the run."""
        words = []
        for field in fields(self):
            value, flag = getattr(self, field.name), "--" + field.name.replace("_", "-")
            if value is True:
                words.append(flag)
            elif value != field.default:
                words += [word for one in as_texts(value) for word in (flag, one)]
        return shlex.join(words)


def as_texts(value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        return tuple(f"{name}={item}" for name, item in value.items())
    if hasattr(value, "icrs"):
        return (f"{float(value.icrs.ra.deg)!r} {float(value.icrs.dec.deg)!r}",)
    if isinstance(value, list | tuple) or np.ndim(value):
        return tuple(text for item in value for text in as_texts(item))
    if hasattr(value, "unit"):
        return (f"{float(value.value)!r}{str(value.unit).replace(' ', '')}",)
    return (str(value),)
