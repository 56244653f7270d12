"""The options that describe the host and its tracers -> the models to try."""

import re
from dataclasses import dataclass, fields, replace
from itertools import product

import numpy as np

from massest.errors import MassestError, OptionError, lookup
from massest.options.parsing import number, several
from massest.options.raw import Options
from massest.options.tables import read_curve, table_path
from massest.physics import haloes
from massest.physics.anisotropy import Anisotropy, Circular, Constant, Step, TabulatedBeta
from massest.physics.cosmology import Cosmology
from massest.physics.curves import Curve
from massest.physics.densities import DENSITIES, Density, TabulatedDensity
from massest.physics.haloes import PROFILES, Halo, Shape
from massest.physics.model import Component, Model
from massest.units import NUMBER, parse_quantity, positive

_SPHERES = ("hernquist", "plummer", "jaffe")


@dataclass(frozen=True)
class Assumption:
    """A model, with the words that the results use for it."""

    model: Model
    profile: str
    beta: float | str | None
    beta_error: float = 0.0


def _curve(r: np.ndarray, y: np.ndarray) -> Curve:
    return Curve(tuple(np.log(r).tolist()), tuple(y.tolist()))


def _parameters(text: str) -> tuple[str, list[str]]:
    name, _, rest = text.partition(":")
    return name.strip().lower(), [part.strip() for part in re.split("[:,]", rest) if part.strip()]


def parse_beta(text: str, length_unit: str | None) -> tuple[Anisotropy, float | str, float]:
    """The anisotropy, its label and its uncertainty."""
    name, parts = _parameters(text)
    if name in ("circular", "-inf"):
        return Circular(), "circular", 0.0
    if name in ("om", "osipkov-merritt") and len(parts) == 1:
        return Step(0, 1, positive(parts[0], "--beta om:", "length").value), text, 0.0
    if name == "step" and len(parts) == 3:
        inner, outer = (number(part, "--beta step:") for part in parts[:2])
        return Step(inner, outer, positive(parts[2], "--beta step:", "length").value), text, 0.0
    if re.fullmatch(rf"{NUMBER}(\s*(\+/?-|±)\s*{NUMBER})?", text.strip().replace("−", "-")):
        beta = parse_quantity(text, "--beta", "number", uncertain=True)
        return Constant(beta.value), beta.value, beta.error
    if path := table_path(text):
        return TabulatedBeta(_curve(*read_curve(path, "--beta", length_unit))), text, 0.0
    raise OptionError(
        f"--beta takes a number up to 1, 0.3+-0.1, circular, om:40kpc, step:INNER:OUTER:RADIUS or a table's "
        f"file name, not {text!r}."
    )


def parse_density(text: str, length_unit: str | None) -> Density:
    name, parts = _parameters(text)
    if name not in DENSITIES and (path := table_path(text)):
        r, density = read_curve(path, "--tracer-profile", length_unit)
        if density.min() <= 0:
            raise MassestError(f"--tracer-profile {path}: every density must be above zero.")
        return TabulatedDensity(_curve(r, np.log(density)))
    wanted, make = lookup(DENSITIES, name, what="--tracer-profile")
    if len(parts) != len(wanted):
        raise OptionError(f"Write this --tracer-profile as {':'.join((name, *wanted))}.")
    parts.sort(key=lambda part: bool(re.fullmatch(NUMBER, part)))  # the radius is the one with a unit
    return make(
        *(
            positive(part, "--tracer-profile", "length" if what == "RADIUS" else "number").value
            for part, what in zip(parts, wanted, strict=True)
        )
    )


def _component(text: str) -> Component:
    name, parts = _parameters(text)
    if name == "point" and len(parts) == 1:
        return Component(haloes.PowerLaw(1), positive(parts[0], "--baryons", "mass").value)
    if name not in _SPHERES or len(parts) != 2:
        raise OptionError(
            f"--baryons takes point:MASS or SHAPE:MASS:RADIUS, where SHAPE is {', '.join(_SPHERES)}; "
            f"for example hernquist:6e10Msun:2kpc, not {text!r}."
        )
    mass, radius = positive(parts[0], "--baryons", "mass"), positive(parts[1], "--baryons", "length")
    return Component(PROFILES[name][1](Shape()), mass.value, radius.value)


def _tabulated(path: str, length_unit: str | None) -> tuple[Halo, float]:
    r, mass = read_curve(path, "--profile", length_unit)
    if mass[0] <= 0 or np.any(np.diff(mass) < 0):
        raise MassestError(
            f"--profile {path}: M(r) is the enclosed mass, so it must be positive and never fall."
        )
    return haloes.Tabulated(_curve(r / r[-1], np.log(mass / mass[-1]))), float(r[-1])


def _shape(options: Options, names: list[str]) -> Shape:
    given = {f.name: text for f in fields(Shape) if (text := getattr(options, f.name)) is not None}
    read = {option for name in names if name in PROFILES for option in PROFILES[name][0]}
    flags = {name: "--" + name.replace("_", "-") for name in given}
    for name in given.keys() - read:
        users = [profile for profile, (reads, _) in PROFILES.items() if name in reads]
        raise OptionError(
            f"{flags[name]} has no effect on --profile {names[0]}; it is for {', '.join(users)}."
        )
    return Shape(**{name: number(text, flags[name]) for name, text in given.items()})


def _haloes(options: Options, length_unit: str | None, need_scale: bool) -> list[tuple[str, Model]]:
    names = [name.lower() if name.lower() in PROFILES else name for name in several(options.profile)] or [
        "nfw"
    ]
    shape = _shape(options, names)
    scales = [
        (positive(text, "--scale-radius", "length").value, None) for text in several(options.scale_radius)
    ]
    ratios = [(None, number(text, "--concentration", 0.1, 1000)) for text in several(options.concentration)]
    if scales and ratios:
        raise OptionError(
            "Give --scale-radius or --concentration, not both: with the mass, each sets the other."
        )
    found, scaled = [], False
    for name in names:
        if name not in PROFILES and (path := table_path(name)):
            halo, last = _tabulated(path, length_unit)
            found.append((name, Model(halo, None, last)))
            continue
        halo = lookup(PROFILES, name, what="--profile")[1](shape)
        if need_scale and halo.has_scale and name != "nfw" and not (scales or ratios):
            raise OptionError(f"--profile {name} needs --scale-radius (such as 20kpc) or --concentration.")
        scaled |= halo.has_scale
        choices = ([*scales, *ratios] if halo.has_scale else []) or [(None, None)]
        found += [(name, Model(halo, None, scale, ratio)) for scale, ratio in choices]
    if (scales or ratios) and not scaled:
        raise OptionError(
            f"--profile {names[0]} has no scale to set. Leave out --scale-radius and --concentration."
        )
    return found


def parse_models(
    options: Options, length_unit: str | None, need_scale: bool = True
) -> tuple[Assumption, ...]:
    """One model for each combination of profile, scale and beta."""
    texts = [
        part
        for text in options.beta
        for part in ([text] if re.match("step:[^:]*$", text) else several([text]))
    ]
    betas: list[tuple[Anisotropy | None, float | str | None, float]]
    betas = [parse_beta(text, length_unit) for text in texts] or [(None, None, 0.0)]
    cosmology = Cosmology(number(options.h0, "--h0", 20, 200), number(options.omega_m, "--omega-m", 0.01, 1))
    density = parse_density(options.tracer_profile, length_unit) if options.tracer_profile else None
    baryons = tuple(map(_component, options.baryons))
    return tuple(
        Assumption(
            replace(model, anisotropy=orbits, density=density, baryons=baryons, cosmology=cosmology),
            name,
            label,
            error,
        )
        for (name, model), (orbits, label, error) in product(_haloes(options, length_unit, need_scale), betas)
    )
