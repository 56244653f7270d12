"""Options -> settings that the stages can use as they are."""

import re
from dataclasses import dataclass

from massest.catalogue import expression
from massest.catalogue.names import familiar
from massest.catalogue.scales import Choices
from massest.catalogue.vocabulary import ROLES, WITH_ERRORS
from massest.constants import MAX_RESAMPLES
from massest.errors import OptionError, lookup
from massest.estimators.solve import Method
from massest.formats.sheet import Reading
from massest.options.host import Host, Sun, parse_host, parse_sun
from massest.options.models import Assumption, parse_models
from massest.options.parsing import choice, integer, number, several
from massest.options.raw import Options
from massest.tracers import VARIANTS
from massest.units import NUMBER, Quantity, parse_quantity, parse_unit, positive


@dataclass(frozen=True)
class Settings:
    options: Options
    reading: Reading
    choices: Choices
    where: expression.Node | None
    host: Host
    sun: Sun
    variant: str
    r_min: Quantity | None
    r_max: Quantity | None
    aperture: float | None  # in units of r200
    at: tuple[Quantity, ...]
    min_tracers: int
    assumptions: tuple[Assumption, ...]
    method: Method


def _roles(pairs: tuple[str, ...]) -> dict[str, str]:
    known = {role.lower(): role for role in (*ROLES, *(f"e_{role}" for role in WITH_ERRORS))}
    roles: dict[str, str] = {}
    for pair in pairs:
        role, equals, name = pair.partition("=")
        if not equals:
            raise OptionError(f"--col takes ROLE=NAME, such as v_los=RV, not {pair!r}.")
        role = "R_proj" if role == "R" else lookup(known, role.strip().lower(), what="role")
        if role in roles:
            raise OptionError(f"--col names the role {role} twice. Keep one.")
        roles[role] = "" if name.lower() == "none" else name
    return roles


def _choices(options: Options, host: Host) -> Choices:
    by_column, by_kind = {}, dict[str, str]()
    for text in options.unit:
        name, _, spelled = text.rpartition("=")
        unit = parse_unit(spelled)
        if unit is None or unit.kind == "other" or (unit.kind == "number" and not name):
            raise OptionError(f"--unit takes a unit such as kpc or km/s, or NAME=UNIT, not {text!r}.")
        if name:
            by_column[name] = spelled
        elif by_kind.setdefault(unit.kind, spelled) != spelled:
            raise OptionError(
                f"--unit gives two units of {unit.kind}. Use --unit NAME=UNIT for single columns."
            )
    nulls = tuple(number(text, "--missing") for text in several(options.missing) if text.lower() != "none")
    little_h = number(options.little_h, "--little-h", 0.2, 2) if options.little_h else None
    radius_role = {"projected": "R_proj", "r-vlos": "r"}.get(options.variant.lower(), "")
    missing = nulls if options.missing else None
    return Choices(_roles(options.col), by_column, by_kind, missing, little_h, host.redshift, radius_role)


def _method(options: Options) -> Method:
    boundary, varsigma = options.boundary.lower(), 0.0
    if re.match(NUMBER, boundary):
        boundary, varsigma = "none", parse_quantity(options.boundary, "--boundary", "speed").value
        if varsigma < 0:
            raise OptionError("A --boundary speed cannot be negative.")
    resamples = integer(options.bootstrap, "--bootstrap", 0, MAX_RESAMPLES)
    if 0 < resamples < 10:
        raise OptionError("--bootstrap needs at least 10 resamples, or 0 for no interval.")
    return Method(
        choice(boundary, "--boundary", ("auto", "taper", "model", "none")),
        varsigma,
        choice(options.clip, "--clip", ("none", "auto")) == "auto",
        resamples,
        integer(options.seed, "--seed", 0, 2**64 - 1),
        number(options.confidence, "--confidence", 0.01, 0.9999),
    )


def _window(options: Options) -> tuple[Quantity | None, Quantity | None, float | None]:
    r_min = r_max = aperture = None
    if options.r_min and options.r_min != "0":
        r_min = parse_quantity(options.r_min, "--r-min", "length", "angle")
        if r_min.value < 0:
            raise OptionError("--r-min cannot be negative.")
    if options.r_max and (scaled := re.fullmatch(rf"({NUMBER})?\s*\*?r200", options.r_max.lower())):
        aperture = number(scaled[1] or "1", "--r-max", 0.05, 10)
    elif options.r_max:
        r_max = positive(options.r_max, "--r-max", "length", "angle")
    if r_min and r_max and r_min.kind == r_max.kind and r_min.value >= r_max.value:
        raise OptionError("--r-min must be less than --r-max.")
    return r_min, r_max, aperture


def parse(options: Options, need_scale: bool = True) -> Settings:
    host = parse_host(options)
    choices = _choices(options, host)
    assumptions = parse_models(options, choices.kind_units.get("length"), need_scale)
    r_min, r_max, aperture = _window(options)
    if aperture and not all(assumption.model.has_r200 for assumption in assumptions):
        raise OptionError("--r-max r200 needs a profile with a scale radius, such as nfw.")
    if options.hosts and not options.group_by:
        raise OptionError("--hosts needs --group-by, naming the column that both tables share.")
    decimal = options.decimal and lookup(
        {"point": ".", "comma": ",", ".": ".", ",": ","}, options.decimal, what="--decimal"
    )
    names = tuple(name.strip() for name in options.names.split(",")) if options.names else ()
    return Settings(
        options=options,
        reading=Reading(names, decimal, options.allow_truncated, knows=familiar),
        choices=choices,
        where=None if options.where is None else expression.parse(options.where),
        host=host,
        sun=parse_sun(options),
        variant=choice(options.variant, "--variant", ("auto", *VARIANTS)),
        r_min=r_min,
        r_max=r_max,
        aperture=aperture,
        at=tuple(positive(text, "--at", "length", "angle") for text in several(options.at)),
        min_tracers=integer(options.min_tracers, "--min-tracers", 2, 10**9),
        assumptions=assumptions,
        method=_method(options),
    )
