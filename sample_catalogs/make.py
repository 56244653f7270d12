"""Remake the sample catalogues: python sample_catalogs/make.py [FOLDER]

It needs massest, and galpy for the globular clusters (`pip install ".[dev]"`).
"""

import json
import shlex
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np

from massest import output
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


def main(folder: Path) -> None:
    for name, options in MOCKS.items():
        arguments = ["mock", *shlex.split(options), "-o", str(folder / name), "--overwrite", "--quiet"]
        if cli.main(arguments, standalone_mode=False):
            sys.exit(f"{name} could not be made.")
    with open(folder / "milky_way_globulars.csv", "wb") as stream:
        output.writer("csv")(globular_clusters(), stream)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
