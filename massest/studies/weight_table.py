"""The paper's h(r) and w(R), tabulated."""

import numpy as np

from massest import __version__
from massest.errors import OptionError
from massest.options.settings import Settings
from massest.physics.anisotropy import Circular, Constant
from massest.physics.weights import projected_weight, radial_weight
from massest.records import Records


def tabulate(settings: Settings, points: int) -> Records:
    """Weights in kpc for which G M(r_out) = mean(weight x v^2). With no scale radius given, it is 1 kpc."""
    model, limits = settings.assumptions[0].model, (settings.r_min, settings.r_max, *settings.at)
    if len(settings.assumptions) > 1 or settings.aperture or any(q and q.kind != "length" for q in limits):
        raise OptionError("weights takes one --profile, scale and --beta, and radii that are lengths.")
    halo, orbits, scale = model.halo, model.anisotropy or Constant(0.0), model.scale or 1.0
    outer = settings.r_max.value if settings.r_max else max([10 * scale, *(q.value for q in settings.at)])
    inner = settings.r_min.value if settings.r_min and settings.r_min.value else outer / 1000
    radius = np.array([q.value for q in settings.at]) if settings.at else np.geomspace(inner, outer, points)
    x, norm = (
        radius / scale,
        scale * float(halo.mass(np.array(outer / scale))) * (2 if model.self_consistent else 1),
    )
    projected = projected_weight(halo, orbits, scale)
    if isinstance(orbits, Circular):
        radial, sight = np.full(len(x), np.nan), 3 * x / halo.mass(x)
    else:
        radial = radial_weight(halo, orbits, x, scale)
        sight = radial / orbits.line_of_sight(radius, 2 / 3)
    return Records(
        {
            "radius_kpc": radius,
            "h_kpc": norm * radial,
            "h_los_kpc": norm * sight,
            "w_kpc": norm * projected(x),
        },
        {
            "massest_version": __version__,
            "options": str(settings.options),
            "r_out_kpc": outer,
            "delta_kpc3": norm * projected.delta * scale**2,
        },
    )
