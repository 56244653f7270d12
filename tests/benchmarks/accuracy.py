"""Measure bias and coverage with `massest validate`, and print the tables of docs/accuracy.md.

    python tests/benchmarks/accuracy.py [WORD...]

It runs the tables whose title holds any WORD. Cases that name a galpy distribution function take their
tracers from it, so their truth owes nothing to massest; the others use massest's own mocks.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from massest.constants import G
from massest.mocks import validate
from massest.mocks.design import split_options
from massest.mocks.equilibrium import System
from massest.mocks.trial import Assumed, from_options

SCALE, SPEED = 20.0, 200.0
UNIT_MASS = SPEED**2 * SCALE / G


def galpy_pool(name):
    """Positions and velocities from a distribution function of scale 1 in galpy's units."""
    warnings.simplefilter("ignore")
    from galpy import df, potential

    hernquist, nfw = potential.HernquistPotential(amp=2, a=1), potential.NFWPotential(amp=1, a=1)
    jaffe, cored = potential.JaffePotential(amp=1, a=1), potential.DehnenCoreSphericalPotential(amp=3, a=1)
    functions = {
        "jaffe": lambda: df.eddingtondf(pot=jaffe, rmax=1000),
        "cored": lambda: df.eddingtondf(pot=cored, rmax=1000),
        "hernquist": lambda: df.constantbetaHernquistdf(pot=hernquist, beta=0.3),
        "om": lambda: df.osipkovmerrittHernquistdf(pot=hernquist, ra=1.5),
        "nfw": lambda: df.isotropicNFWdf(pot=nfw, rmax=200),
        "plummer": lambda: df.isotropicPlummerdf(pot=potential.PlummerPotential(amp=1, b=1)),
        "dwarf": lambda: df.eddingtondf(pot=nfw, denspot=potential.PlummerPotential(b=0.4), rmax=1000),
    }
    np.random.seed(7)
    big_r, v_big_r, v_phi, z, v_z, phi = functions[name]().sample(n=1_000_000, return_orbit=False)
    cos, sin = np.cos(phi), np.sin(phi)
    motion = np.array([v_big_r * cos - v_phi * sin, v_big_r * sin + v_phi * cos, v_z])
    return SCALE * np.array([big_r * cos, big_r * sin, z]), SPEED * motion


@dataclass(frozen=True, eq=False)
class Pooled(System):
    pool: tuple = ()

    def draw(self, count, rng):
        position, motion = self.pool
        radius = np.linalg.norm(position[: 2 if self.projected else 3], axis=0)
        seen = (radius > self.window[0]) & (radius < self.window[1]) & np.isfinite(motion).all(axis=0)
        rows = rng.choice(np.flatnonzero(seen), count)
        return position[:, rows], motion[:, rows]


def halo(profile, inside_scale):
    return {
        "profile": profile,
        "scale_radius": "20kpc",
        "mass": f"{UNIT_MASS * inside_scale}Msun",
        "at": "20kpc",
    }


HERNQUIST, NFW = halo("hernquist", 1 / 4), halo("nfw", np.log(2) - 0.5)
PLUMMER, PROJECTED = halo("plummer", 2**-1.5), {"variant": "projected"}
RADIAL = HERNQUIST | {"beta": 0.3, "galpy": "hernquist"}
CLUSTER = PROJECTED | {"m200": "1e14Msun", "tracer_profile": "nfw:200kpc", "beta": 0.3}
OWN = {"profile": "self-consistent", "tracer_profile": "hernquist:20kpc", "beta": 0.3, "galpy": "hernquist"}
OWN |= {"mass": f"{UNIT_MASS * 9 / 16}Msun", "at": "60kpc", "r_max": "300kpc"}
USUAL = {20: 3000, 100: 1500, 1000: 600}

MAIN = {
    "r-vr, Hernquist, to 4 r_s": RADIAL | {"r_max": "80kpc"},
    "r-vr, NFW, 1 to 5 r_s": NFW | {"galpy": "nfw", "r_min": "20kpc", "r_max": "100kpc"},
    "r-vlos, Hernquist, to 15 r_s": RADIAL | {"variant": "r-vlos", "r_max": "300kpc"},
    "6d, Osipkov-Merritt, 0.4 to 6 r_s": HERNQUIST
    | {"galpy": "om", "variant": "6d", "r_min": "8kpc", "r_max": "120kpc"},
    "projected, Hernquist, to 4 r_s": RADIAL | PROJECTED | {"r_max": "80kpc"},
    "projected, NFW, to 6 r_s": NFW | PROJECTED | {"galpy": "nfw", "r_max": "120kpc"},
    "projected, Plummer, to 4 r_s": PLUMMER | PROJECTED | {"galpy": "plummer", "r_max": "80kpc"},
    "projected, noisy dwarf": NFW | PROJECTED | {"galpy": "dwarf", "r_max": "40kpc", "error": "18km/s"},
    "projected, dwarf cut at 2 R_h": NFW | PROJECTED | {"galpy": "dwarf", "r_max": "16kpc"},
    "projected, NFW, 10% interlopers": NFW
    | PROJECTED
    | {"galpy": "nfw", "r_max": "120kpc", "interlopers": 0.1},
    "projected, NFW, clean but clipped": NFW
    | PROJECTED
    | {"galpy": "nfw", "r_max": "120kpc", "clip": "auto"},
    "r-vr, Hernquist, 1 to 2.5 r_s": RADIAL | {"r_min": "20kpc", "r_max": "50kpc"},
    "projected, Jaffe, to 5 r_s": halo("jaffe", 1 / 2) | PROJECTED | {"galpy": "jaffe", "r_max": "100kpc"},
    "r-vr, cored Dehnen, to 8 r_s": halo("dehnen", 1 / 8)
    | {"galpy": "cored", "inner_slope": 0, "r_max": "160kpc"},
    "r-vr, self-consistent": OWN,
    "projected, self-consistent": OWN | PROJECTED,
}
TABLES = {
    "Distribution functions": (USUAL, MAIN),
    "Gaussian mocks": (
        USUAL,
        {
            "projected, NFW, scale solved": CLUSTER | {"assume_scale": "solve"},
            "r-vr, NFW, scale solved": {"beta": 0.4, "r_min": "20kpc", "assume_scale": "solve"},
            "r-vlos, circular orbits": {"variant": "r-vlos", "beta": "circular"},
            "projected, circular orbits": PROJECTED | {"beta": "circular"},
            "projected, Sersic 4 in Einasto": PROJECTED
            | halo("einasto", 0.2)
            | {"tracer_profile": "sersic:15kpc:4", "r_min": "2kpc", "r_max": "80kpc"},
            "projected, exponential in Burkert": PROJECTED
            | halo("burkert", 0.2)
            | {"tracer_profile": "exponential:8kpc", "r_max": "50kpc"},
            "r-vr, r^-3.5 in a flat curve": {
                "profile": "isothermal",
                "tracer_profile": "power-law:3.5",
                "beta": 0.5,
                "r_min": "10kpc",
                "r_max": "100kpc",
            },
        },
    ),
    "Few tracers": ({5: 4000, 10: 4000}, {name: MAIN[name] for name in list(MAIN)[:7] if "NFW" not in name}),
    "Wrong assumptions": (
        {1000: 200},
        {
            "r-vr: beta is 0.3, assumed 0": RADIAL | {"r_max": "80kpc", "assume_beta": "0"},
            "r-vlos: beta is 0.3, assumed 0": RADIAL
            | {"variant": "r-vlos", "r_max": "80kpc", "assume_beta": "0"},
            "projected: beta is 0.3, assumed 0": RADIAL | PROJECTED | {"r_max": "80kpc", "assume_beta": "0"},
            "projected: Hernquist, assumed NFW": RADIAL
            | PROJECTED
            | {"r_max": "80kpc", "assume_profile": "nfw"},
            "projected: Hernquist, assumed isothermal": RADIAL
            | PROJECTED
            | {"r_max": "80kpc", "assume_profile": "isothermal"},
            "projected: r_s assumed twice too large": RADIAL
            | PROJECTED
            | {"r_max": "80kpc", "assume_scale": "40kpc"},
        },
    ),
}


def measure(job):
    name, case, sizes = job
    case = dict(case)
    function = case.pop("galpy", None)
    assumed = {f"assume_{key}": case.pop(f"assume_{key}", None) for key in ("beta", "profile", "scale")}
    assumed = Assumed.of(assumed | {"known_density": case.pop("assume_density", None)})
    trial = from_options(*split_options(case), [], assumed)
    if function:
        system = trial.survey.system
        known = {key: getattr(system, key) for key in System.__dataclass_fields__}
        trial = replace(
            trial, survey=replace(trial.survey, system=Pooled(**known, pool=galpy_pool(function)))
        )
    cells = {}
    for size, mocks in sizes.items():
        records = validate.measure(replace(trial, sizes=[size]), mocks, lambda: None)
        for row in map(records.row, range(len(records))):
            label = (
                "plain formula" if row["method"] == "plain" else name + ": M200" * (row["quantity"] == "M200")
            )
            cell = f"{100 * row['bias']:+.1f}%, {100 * row['cover68']:.0f}, {100 * row['cover95']:.0f}"
            cells.setdefault(label, []).append(cell)
    plain = cells.pop("plain formula")
    blank = [""] * len(plain)
    return [
        f"| {label} | {' | '.join(row + (blank if k else plain))} |"
        for k, (label, row) in enumerate(cells.items())
    ]


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for title, (sizes, cases) in TABLES.items():
            if not sys.argv[1:] or any(word in title for word in sys.argv[1:]):
                headings = [f"{method}N = {size}" for method in ("", "Plain, ") for size in sizes]
                print(f"\n{title}\n\n| Case | {' | '.join(headings)} |\n|{'---|' * (len(headings) + 1)}")
                for lines in pool.map(measure, [(name, case, sizes) for name, case in cases.items()]):
                    print(*lines, sep="\n", flush=True)
