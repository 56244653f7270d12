"""The papers behind each option."""

from dataclasses import dataclass

from massest.options.raw import Options
from massest.options.settings import Settings


@dataclass(frozen=True)
class Reference:
    short: str
    purpose: str


_SHAPES = {
    "nfw": "Navarro, Frenk & White 1997, ApJ 490, 493",
    "hernquist": "Hernquist 1990, ApJ 356, 359",
    "jaffe": "Jaffe 1983, MNRAS 202, 995",
    "plummer": "Plummer 1911, MNRAS 71, 460",
    "dehnen": "Dehnen 1993, MNRAS 265, 250",
    "veltmann": "Veltmann 1979, AZh 56, 976",
    "double-power-law": "Zhao 1996, MNRAS 278, 488",
    "einasto": "Einasto 1965, Trudy Astrofiz. Inst. Alma-Ata 5, 87",
    "burkert": "Burkert 1995, ApJ 447, L25",
    "sersic": "Sersic 1963, BAAA 6, 41",
}


def cited(settings: Settings) -> list[Reference]:
    options, usual, models = settings.options, Options(), [one.model for one in settings.assumptions]
    density = (options.tracer_profile or "").partition(":")[0]
    om = any(str(one.beta).startswith(("om", "osipkov")) for one in settings.assumptions)
    planck = (options.h0, options.omega_m) == (usual.h0, usual.omega_m) and any(m.has_r200 for m in models)
    galaxy, m31 = settings.host.milky_way, settings.host.name == "m31"
    candidates = [
        (True, "An & Evans 2011, MNRAS 413, 1744", "the estimators"),
        *(
            (one.profile in _SHAPES, _SHAPES.get(one.profile), "the halo profile")
            for one in settings.assumptions
        ),
        (density in _SHAPES, _SHAPES.get(density), "the tracer profile"),
        (density == "power-law", "Watkins, Evans & An 2010, MNRAS 406, 264", "power-law tracers"),
        (om, "Osipkov 1979, PAZh 5, 77", "the anisotropy"),
        (om, "Merritt 1985, AJ 90, 1027", "the anisotropy"),
        (
            any(m.solves_scale and not m.concentration for m in models),
            "Dutton & Maccio 2014, MNRAS 441, 3359",
            "the concentration",
        ),
        (planck, "Planck Collaboration 2020, A&A 641, A6", "the cosmology"),
        (
            galaxy and options.sun_distance == usual.sun_distance,
            "GRAVITY Collaboration 2018, A&A 615, L15",
            "the Sun's distance",
        ),
        (
            galaxy and options.sun_height == usual.sun_height,
            "Bennett & Bovy 2019, MNRAS 482, 1417",
            "the Sun's height",
        ),
        (
            galaxy and options.sun_velocity == usual.sun_velocity,
            "Drimmel & Poggio 2018, RNAAS 2, 210",
            "the Sun's velocity",
        ),
        (m31 and not options.distance, "Savino et al. 2022, ApJ 938, 101", "M31's distance"),
        (m31, "van der Marel et al. 2012, ApJ 753, 8", "M31's motion"),
        (galaxy or m31, "Astropy Collaboration 2022, ApJ 935, 167", "the coordinates"),
    ]
    return list(
        {paper: Reference(paper, purpose) for used, paper, purpose in candidates if used and paper}.values()
    )
