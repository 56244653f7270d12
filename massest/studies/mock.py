"""Options -> a catalogue of known mass, with the truth in its metadata."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from massest import __version__
from massest.constants import MAX_MOCK_ROWS
from massest.errors import OptionError, lookup
from massest.options.host import Host
from massest.options.parsing import integer, number
from massest.options.raw import Options, as_texts
from massest.options.settings import Settings, parse
from massest.physics.anisotropy import Constant
from massest.physics.densities import DENSITIES
from massest.physics.model import Model
from massest.records import Records
from massest.studies import observe
from massest.studies.equilibrium import System
from massest.studies.survey import Survey
from massest.units import parse_quantity, positive


@dataclass(frozen=True)
class MockOptions:
    """The options that only mocks have, as they were typed."""

    tracers: str = "1000"
    groups: str = "1"
    mass: str | None = None
    m200: str | None = None
    host: str | None = None
    error: str = "0km/s"
    distance_error: str = "0"
    pm_error: str = "0"
    interlopers: str = "0"


def split_options(given: dict[str, Any]) -> tuple[Options, MockOptions]:
    own = {field.name for field in fields(MockOptions)}
    texts = {
        name: ",".join(as_texts(value)) for name, value in given.items() if name in own and value is not None
    }
    return Options.of({name: value for name, value in given.items() if name not in own}), MockOptions(**texts)


def _host(settings: Settings, kind: observe.Kind | None, model: Model) -> Host | None:
    if kind is None:
        return None
    given = {
        f.name: value for f in fields(Host) if (value := getattr(settings.host, f.name)) not in (None, 0.0)
    }
    host = replace(kind.host, **given)
    if host.redshift and "distance" not in given:
        return replace(host, distance=float(model.cosmology.angular_distance(np.array([host.redshift]))[0]))
    return host


def _halo(
    settings: Settings, own: MockOptions, usual_m200: float, redshift: float
) -> tuple[Model, float, float, float]:
    """The model with its scale set, a radius and the mass inside it, and the halo's size."""
    model = settings.assumptions[0].model
    if own.mass and own.m200:
        raise OptionError("Give --mass or --m200, not both.")
    m200 = positive(own.m200, "--m200", "mass").value if own.m200 else usual_m200
    r200 = float(np.cbrt(m200 / model.cosmology.mass_per_volume(np.array(redshift))))
    if model.solves_scale:
        if own.mass:
            raise OptionError("--mass needs --scale-radius; or give --m200, which sets the scale too.")
        ratio = model.concentration or float(
            model.cosmology.concentration(np.array(m200), np.array(redshift))
        )
        model = replace(model, scale=r200 / ratio, concentration=None)
    if not own.mass:
        return model, r200, m200, r200
    if not settings.at and not model.scale:
        raise OptionError("--mass needs --at, the radius that holds it.")
    radius = settings.at[0].value if settings.at else model.scale or 0.0
    return (
        model,
        radius,
        positive(own.mass, "--mass", "mass").value,
        10 * model.scale if model.has_r200 and model.scale else radius,
    )


def design(settings: Settings, own: MockOptions) -> Survey:
    """The survey that the options describe."""
    if len(settings.assumptions) > 1 or any(
        q and q.kind != "length" for q in (settings.r_min, settings.r_max, *settings.at)
    ):
        raise OptionError("A mock takes one --profile, scale and --beta, and radii that are lengths.")
    kind = lookup(observe.KINDS, own.host, what="--host") if own.host else None
    variants = kind.variants if kind else ("r-vr", "r-vlos", "projected", "6d")
    variant = variants[0] if settings.variant == "auto" else settings.variant
    if variant not in variants:
        raise OptionError(f"--host {own.host} can be seen with --variant {' or '.join(variants)}.")
    host = _host(settings, kind, settings.assumptions[0].model)
    redshift = (host or settings.host).redshift or 0.0
    model, radius, mass, size = _halo(settings, own, kind.m200 if kind else 1e12, redshift)
    size = size / 10 if own.host == "dwarf" and not own.mass else size  # its stars lie deep in its halo
    outer = settings.r_max.value if settings.r_max else (settings.aperture or 1) * size
    inner = settings.r_min.value if settings.r_min else 0.0
    if inner >= outer:
        raise OptionError(f"--r-min must be less than --r-max, which is {outer:.3g} kpc here.")
    density = model.density or DENSITIES["hernquist"][1](size / 10)
    system = System(
        model,
        model.anisotropy or Constant(0.0),
        density,
        mass,
        radius,
        (inner, outer),
        variant == "projected",
    )
    error = abs(parse_quantity(own.error, "--error", "speed").value)
    return Survey(
        system,
        variant,
        host,
        settings.sun,
        redshift,
        np.array([error]),
        number(own.distance_error, "--distance-error", 0, 0.5),
        number(own.pm_error.removesuffix("mas/yr"), "--pm-error", 0, 100),
        number(own.interlopers, "--interlopers", 0, 0.9),
    )


def true_options(survey: Survey, options: Options) -> Options:
    """The options with which `massest run` assumes the truth."""
    model, host = survey.system.model, survey.host
    told = (
        "profile",
        "alpha",
        "inner_slope",
        "outer_slope",
        "sharpness",
        "baryons",
        "redshift",
        "h0",
        "omega_m",
    )
    given: dict[str, Any] = {
        name: getattr(options, name) for name in (*told, "sun_distance", "sun_height", "sun_velocity")
    }
    given["beta"] = None if survey.variant == "6d" else options.beta or "0"
    given["scale_radius"] = f"{model.scale:.8g}kpc" if model.has_r200 else None
    given["clip"] = "auto" if survey.interlopers else None
    if host:
        given["center"] = host.name or "{:.8g} {:.8g}".format(*host.position or ())
        given["distance"] = f"{host.distance:.8g}kpc" if host.distance and not host.redshift else None
        given["redshift"], given["host_pm"] = host.redshift, host.motion
    return Options.of(given)


def reference_radius(survey: Survey, settings: Settings) -> float:
    """Where the truth is stated."""
    system = survey.system
    return settings.at[0].value if settings.at else min(system.radius, system.window[1])


def make(options: Options, own: MockOptions) -> Records:
    settings = parse(options)
    survey = design(settings, own)
    tracers = integer(own.tracers, "--tracers", 1, MAX_MOCK_ROWS)
    groups = integer(own.groups, "--groups", 1, MAX_MOCK_ROWS // tracers)
    records = survey.catalogue(tracers, groups, np.random.default_rng(settings.method.seed))
    radius, model = reference_radius(survey, settings), survey.system.model
    run = replace(
        true_options(survey, options), at=(f"{radius:.8g}kpc",), group_by="group" if groups > 1 else None
    )
    truth = {
        "true_mass_msun": float(survey.system.total_mass(np.array(radius))),
        "true_radius_kpc": radius,
        "true_m200_msun": survey.m200(),
        "true_scale_radius_kpc": model.scale if model.has_r200 else np.nan,
        "profile": settings.assumptions[0].profile,
        "beta": settings.assumptions[0].beta or 0.0,
        "tracers": options.tracer_profile or f"hernquist:{survey.system.density.length:.8g}kpc",
        "seed": settings.method.seed,
        "options": str(run),
        "massest_version": __version__,
    }
    return replace(records, meta={key: value for key, value in truth.items() if value == value})
