"""Options -> a catalogue of known mass, with the truth in its metadata."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from massest import __version__
from massest.constants import MAX_MOCK_ROWS
from massest.errors import OptionError, lookup
from massest.groups import Array
from massest.mocks import observe
from massest.mocks.equilibrium import System
from massest.mocks.survey import Survey
from massest.options.given import Given, Options, Value
from massest.options.host import Host
from massest.options.parsing import integer, number, positive, quantity, vector
from massest.options.settings import Settings, parse
from massest.physics.densities import DENSITIES
from massest.physics.model import Model
from massest.records import Records
from massest.units import Quantity
from massest.variants import VARIANTS

_USUAL_M200 = 1e12
_SIZE_OVER_SCALE = 10  # of a halo over its own scale radius, or over its tracers'
SHAPE_OPTIONS = ("alpha", "inner_slope", "outer_slope", "sharpness")
_TOLD = ("profile", *SHAPE_OPTIONS, "baryons", "redshift", "h0", "omega_m")
_TOLD_OF_SUN = ("sun_distance", "sun_height", "sun_velocity")


@dataclass(frozen=True, eq=False)
class MockOptions(Given):
    """The options that only mocks have."""

    tracers: Value = 1000
    groups: Value = 1
    mass: Value = None
    m200: Value = None
    host: str | None = None
    error: Value = "0km/s"
    distance_error: Value = 0
    pm_error: Value = 0
    interlopers: Value = 0


def split_options(given: dict[str, Any]) -> tuple[Options, MockOptions]:
    own = {field.name for field in fields(MockOptions)}
    others = Options.of({name: value for name, value in given.items() if name not in own})
    return others, MockOptions.of({name: given[name] for name in own & given.keys()})


def _host(settings: Settings, kind: observe.Kind) -> Host:
    """The kind's usual host, moved by the options."""
    given = {name: value for name, value in vars(settings.host).items() if value is not None}
    host = replace(kind.host, **given)
    if host.redshift and "distance" not in given:
        return replace(
            host, distance=float(settings.cosmology.angular_distance(np.array([host.redshift]))[0])
        )
    if host.distance is None and not host.milky_way:
        raise OptionError("A mock of this --host needs a --redshift above zero, or a --distance.")
    return host


def _halo(
    settings: Settings, own: MockOptions, usual_m200: float, z: Array
) -> tuple[Model, float, float, float]:
    """The model with its scale set, a radius and the mass inside it, and the halo's size."""
    model = settings.assumptions[0].model
    if own.mass is not None and own.m200 is not None:
        raise OptionError("Give --mass or --m200, not both.")
    if own.mass is None:
        m200 = usual_m200 if own.m200 is None else positive(own.m200, "--m200", "mass").value
        r200 = float(model.cosmology.r200(m200, z))
        if model.solves_scale:
            concentration = model.concentration or float(model.cosmology.concentration(np.array(m200), z))
            model = replace(model, scale=r200 / concentration, concentration=None)
        return model, r200, m200, r200
    if model.solves_scale:
        raise OptionError("--mass needs --scale-radius; or give --m200, which sets the scale too.")
    radius = settings.lengths_at("A mock")[0] if settings.at else model.scale
    if radius is None:
        raise OptionError("--mass needs --at, the radius that holds it.")
    size = _SIZE_OVER_SCALE * model.scale if model.has_r200 and model.scale else radius
    return model, radius, positive(own.mass, "--mass", "mass").value, size


def design(settings: Settings, own: MockOptions) -> Survey:
    """The survey that the options describe."""
    settings.lengths_at("A mock")
    if len(settings.assumptions) > 1 or settings.assumptions[0].model.contracted:
        raise OptionError("A mock takes one --profile, scale and --beta, and no --contract.")
    kind = lookup(observe.KINDS, own.host, what="--host") if own.host else None
    variants = kind.variants if kind else tuple(VARIANTS.values())
    variant = settings.variant or variants[0]
    if variant not in variants:
        raise OptionError(
            f"--host {own.host} is seen with --variant {' or '.join(v.name for v in variants)}."
        )
    host = _host(settings, kind) if kind else None
    redshift = (host or settings.host).redshift or 0.0
    model, radius, mass, size = _halo(settings, own, kind.m200 if kind else _USUAL_M200, np.array(redshift))
    if own.host == "dwarf" and own.mass is None:  # its stars lie deep in its halo
        size /= _SIZE_OVER_SCALE
    outer = settings.r_max.value if settings.r_max else (settings.aperture or 1) * size
    inner = settings.r_min.value if settings.r_min else 0.0
    if inner >= outer:
        raise OptionError(f"--r-min must be less than --r-max, which is {outer:.3g} kpc here.")
    density = model.density or DENSITIES["hernquist"][1](size / _SIZE_OVER_SCALE)
    return Survey(
        System(model, model.anisotropy, density, mass, radius, (inner, outer), variant.projected),
        variant,
        host,
        settings.sun,
        redshift,
        errors=np.abs([quantity(own.error, "--error", "speed").value]),
        distance_error=number(own.distance_error, "--distance-error", 0, 0.5),
        pm_error=abs(vector(own.pm_error, "--pm-error", 1, "proper motion", "mas/yr")[0]),
        interlopers=number(own.interlopers, "--interlopers", 0, 0.9),
    )


def _length(kpc: float) -> Quantity:
    """To eight figures, so that the options read well."""
    return Quantity(float(f"{kpc:.8g}"), "length")


def true_options(survey: Survey, options: Options) -> Options:
    """The options with which `massest run` assumes the truth."""
    model = survey.system.model
    told = Options(
        **{name: getattr(options, name) for name in (*_TOLD, *_TOLD_OF_SUN)},
        beta=() if survey.variant.tangential else options.beta or (0,),
        scale_radius=(_length(model.scale),) if model.has_r200 and model.scale else (),
        clip="auto" if survey.interlopers else "none",
    )
    if (host := survey.host) is None:
        return told
    distance = _length(host.distance) if host.distance and not host.redshift else None
    center = host.name or host.position
    return replace(told, center=center, distance=distance, redshift=host.redshift, host_pm=host.motion)


def make(options: Options, own: MockOptions) -> Records:
    settings = parse(options)
    survey = design(settings, own)
    tracers = integer(own.tracers, "--tracers", 1, MAX_MOCK_ROWS)
    groups = integer(own.groups, "--groups", 1, MAX_MOCK_ROWS // tracers)
    records = survey.catalogue(tracers, groups, np.random.default_rng(settings.method.seed))
    system = survey.system
    radius = settings.lengths_at("A mock")[0] if settings.at else min(system.radius, system.window[1])
    run = replace(
        true_options(survey, options), at=(_length(radius),), group_by="group" if groups > 1 else None
    )
    assumed = settings.assumptions[0]
    truth = {
        "true_mass_msun": float(system.total_mass(np.array(radius))),
        "true_radius_kpc": radius,
        "true_m200_msun": survey.m200(),
        "true_scale_radius_kpc": system.model.scale if system.model.has_r200 else np.nan,
        "profile": assumed.profile,
        "beta": assumed.beta or 0.0,
        "tracers": assumed.tracer_profile or f"hernquist:{system.density.length:.8g}kpc",
        "seed": settings.method.seed,
        "options": str(run),
        "massest_version": __version__,
    }
    return replace(records, meta={key: value for key, value in truth.items() if value == value})
