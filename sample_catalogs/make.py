"""Remake the sample catalogues: python sample_catalogs/make.py [FOLDER]

It needs massest, and galpy for the globular clusters (`pip install ".[dev]"`).
"""

import json
import shlex
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np

from massest import make_mock, output
from massest.cli import cli
from massest.records import Records

MOCKS = {
    "halo_stars.fits": "-n 500 --m200 1e12Msun --beta 0.3 --tracer-profile hernquist:15kpc "
    "--r-min 10kpc --r-max 150kpc --at 100kpc",
    "satellites.vot": "-n 60 --variant r-vlos --m200 1e12Msun --tracer-profile nfw:50kpc --r-max 200kpc",
    "simulation.csv": "-n 200 --variant 6d --profile hernquist --scale-radius 30kpc --mass 5e11Msun "
    "--at 60kpc --beta om:60kpc --r-max 200kpc",
    "groups.csv": "-n 25 --groups 12 --variant projected --m200 5e13Msun --tracer-profile nfw:200kpc",
    "m31_satellites.csv": "-n 80 --host m31 --tracer-profile nfw:60kpc --distance-error 0.02 --error 2km/s",
    "dwarf.vot": "-n 200 --host dwarf --tracer-profile plummer:0.7kpc --error 2km/s --at 1kpc",
    "elliptical.csv": "-n 200 --host galaxy --tracer-profile sersic:12kpc:3 --r-min 2kpc --r-max 80kpc "
    "--error 20km/s",
    "cluster.fits": "-n 400 --host cluster --beta 0.3 --tracer-profile nfw:500kpc --r-max 3Mpc "
    "--interlopers 0.1 --error 30km/s --at 1.5Mpc",
}

# Each cluster of the survey: RA, Dec, redshift, M200 and galaxies inside 1.5 r200.
CLUSTERS = {
    "Aster": (150.60, 2.30, 0.120, 8e14, 240),
    "Betony": (150.78, 2.42, 0.123, 6e13, 40),  # at the edge of Aster
    "Campion": (149.30, 1.60, 0.210, 5e14, 120),
    "Dock": (149.32, 1.61, 0.260, 1e15, 160),  # behind Campion
    "Elder": (151.00, 1.20, 0.080, 1e14, 70),
    "Fennel": (149.20, 2.80, 0.340, 6e14, 80),
}
# Two more in the list of hosts: one where the survey has only field galaxies, and one outside it.
PHANTOMS = {"Gorse": (150.00, 1.00, 0.160, np.nan, 0), "Heath": (156.00, 2.00, 0.150, np.nan, 0)}
FIELD_GALAXIES = 3000

# Each column, its name in galpy's file, and its unit.
GLOBULARS = {
    "ra": ("ra", "deg"),
    "dec": ("dec", "deg"),
    "distance": ("distance", "kpc"),
    "e_distance": ("distance_e", "kpc"),
    "pmra": ("pmra", "mas/yr"),
    "e_pmra": ("pmra_e", "mas/yr"),
    "pmdec": ("pmdec", "mas/yr"),
    "e_pmdec": ("pmdec_e", "mas/yr"),
    "pm_corr": ("pmcorr", ""),
    "v_los": ("vlos", "km/s"),
    "e_v_los": ("vlos_e", "km/s"),
}
CREDIT = {
    "data": "Globular clusters of the Milky Way, with the values that galpy (Bovy 2015) ships",
    "proper motions": "Vasiliev & Baumgardt 2021, arXiv:2102.09568",
    "distances": "Baumgardt & Vasiliev 2021, arXiv:2105.09526",
    "velocities": "Baumgardt et al. 2019, arXiv:1811.01507",
}


def globular_clusters() -> Records:
    objects = json.loads(files("galpy").joinpath("orbit/named_objects.json").read_text())
    names = objects["_collections"]["MWglobularclusters"]
    columns = {"name": np.array(names, object)}
    for column, (key, _) in GLOBULARS.items():
        columns[column] = np.array([objects[name].get(key, np.nan) for name in names], float)
    return Records(columns, CREDIT, {column: unit for column, (_, unit) in GLOBULARS.items() if unit})


def survey() -> Records:
    """The clusters, in a field of 3 by 3 degrees whose redshifts peak at 0.25."""
    rng = np.random.default_rng(2011)
    columns = {
        "ra": [rng.uniform(148.5, 151.5, FIELD_GALAXIES)],
        "dec": [rng.uniform(0.5, 3.5, FIELD_GALAXIES)],
        "redshift": [rng.gamma(3, 0.125, FIELD_GALAXIES)],
    }
    for seed, (ra, dec, redshift, m200, members) in enumerate(CLUSTERS.values()):
        scale = 500 * (m200 / 1e15) ** (1 / 3)
        cluster = make_mock(
            host="cluster",
            center=f"{ra} {dec}",
            redshift=redshift,
            m200=f"{m200}Msun",
            tracers=members,
            tracer_profile=f"nfw:{scale:.0f}kpc",
            r_max="1.5r200",
            beta=0.3,
            seed=seed,
        )
        for name, parts in columns.items():
            parts.append(np.asarray(cluster[name]))
    order = np.argsort(np.concatenate(columns["ra"]))
    shuffled = {name: np.concatenate(parts)[order] for name, parts in columns.items()}
    return Records(shuffled, {}, {"ra": "deg", "dec": "deg"})


def survey_hosts() -> Records:
    hosts = CLUSTERS | PHANTOMS
    ra, dec, redshift, m200, _ = np.transpose(list(hosts.values()))
    names = np.array(list(hosts), object)
    return Records(
        {"name": names, "ra": ra, "dec": dec, "redshift": redshift, "true_m200_msun": m200}, {}, {}
    )


def main(folder: Path) -> None:
    for name, options in MOCKS.items():
        arguments = ["mock", *shlex.split(options), "-o", str(folder / name), "--overwrite", "--quiet"]
        if cli.main(arguments, standalone_mode=False):
            sys.exit(f"{name} could not be made.")
    tables = {
        "milky_way_globulars.csv": globular_clusters,
        "survey.fits": survey,
        "clusters.csv": survey_hosts,
    }
    for name, make in tables.items():
        with open(folder / name, "wb") as stream:
            output.writer(Path(name).suffix[1:])(make(), stream)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
