"""Release 0.1.0's results, held while the core is rebuilt. `python tests/test_pinned.py` records them."""

import json
import os
import shlex
import tempfile
from pathlib import Path

import pytest
from conftest import SAMPLES, Command

PINNED = Path(__file__).with_name("pinned.json")
MOCKS = {
    "r-vr": "--variant r-vr --beta 0.3 --error 20km/s --r-min 10kpc",
    "r-vlos": "--variant r-vlos --beta 0.3",
    "projected": "--variant projected --beta 0.3 --error 15km/s",
    "6d": "--variant 6d --beta 0.3 --error 10km/s",
}
SURVEYS = [
    (f"{mock} -n {size} --groups 2 {dirt}", f"mock.fits --group-by group {beta} --boundary {boundary} {clip}")
    for variant, mock in MOCKS.items()
    for beta in ["" if variant == "6d" else "--beta 0.3"]
    for size in (5, 30, 700)
    for boundary in ("auto", "taper", "model", "none", "40km/s")
    for dirt, clip in (("", ""), ("--interlopers 0.1", "--clip auto"))
    if (variant, boundary) != ("projected", "taper") and not (clip and boundary in ("model", "40km/s"))
]
SURVEYS += [
    ("-n 80000 --beta 0.3", "mock.fits --beta 0.3"),
    ("-n 80000 --variant projected --interlopers 0.1", "mock.fits --beta 0 --clip auto"),
    ("-n 100 --variant projected --interlopers 0.1", "mock.fits --beta 0 --v-sys 90km/s"),
    ("-n 12 --variant projected --error 400km/s --groups 4", "mock.fits --group-by group"),
    ("-n 100 --variant projected --beta circular", "mock.fits --beta circular --boundary none"),
    ("-n 100 --variant r-vlos --beta circular", "mock.fits --beta circular --boundary taper"),
    ("-n 100 --host milky-way --pm-error 0.1", "mock.fits --center milky-way --budget"),
    ("-n 100 --host milky-way --variant r-vlos", "mock.fits --center milky-way --beta 0.4"),
]
SURVEYS += [
    ("", f"samples/{run}")
    for run in (
        "halo_stars.fits --beta 0.3+-0.1 --budget --at 50kpc,400kpc",
        "halo_stars.fits --profile hernquist,isothermal --concentration 8 --beta om:60kpc",
        "halo_stars.fits --profile self-consistent --beta 0 --boundary taper",
        "halo_stars.fits --beta 0.3 --bootstrap 0 --baryons point:6e10Msun",
        "satellites.vot --profile self-consistent --beta 0 --at 30kpc,100kpc",
        "satellites.vot --profile self-consistent --beta 0 --boundary none",
        "simulation.csv --recenter --confidence 0.95",
        "groups.csv --group-by group --min-tracers 8 --r-max r200",
        "m31_satellites.csv --center m31 --beta 0",
        "dwarf.vot --distance 140+-5kpc --profile burkert --scale-radius 1kpc --boundary none",
        "dwarf.vot --center '40 -34.5' --distance 140kpc --beta om:2kpc --boundary none",
        "elliptical.csv --distance 16.5Mpc --tracer-profile sersic:12kpc:3 --baryons jaffe:1e11Msun:5kpc",
        "cluster.fits --clip auto --r-max r200 --beta 0.3",
        "cluster.fits --r-max 2Mpc",
        "milky_way_globulars.csv --center milky-way --r-min 8kpc --baryons hernquist:7e10Msun:2kpc",
    )
]
EXACT = ("status", "n_used", "boundary", "decisive_tracer")
MASSES = ("mass_msun", "m200_msun", "mass_plain_msun", "mass_without_msun", "m_total_msun", "v_sys_kms")
MASSES += ("n_eff", "budget_profile_lo_msun", "budget_distance_hi_msun", "robust_radius_kpc")
INTERVALS = ("mass_lo_msun", "mass_hi_msun", "m200_lo_msun", "m200_hi_msun")


def weigh(massest, mock, run):
    """The rows, or the refusal."""
    from click.testing import CliRunner

    from massest.cli import cli

    if mock:
        massest(f"mock {mock} -o mock.fits --overwrite")
    done = CliRunner().invoke(cli, shlex.split(f"run {run} --format json"), catch_exceptions=False)
    if done.exit_code == 1:
        return done.stderr
    names = (*EXACT, *MASSES, *INTERVALS, "notes")
    return [{name: row[name] for name in names if row.get(name)} for row in json.loads(done.stdout)]


@pytest.mark.parametrize(("mock", "run"), SURVEYS)
def test_results_are_those_of_the_release(massest, mock, run):
    pinned = json.loads(PINNED.read_text())[f"{mock} | {run}"]
    found = weigh(massest, mock, run)
    if isinstance(pinned, str):
        assert found == pinned
        return
    for then, now in zip(pinned, found, strict=True):
        words = [sorted(row.pop("notes", "").split()) for row in (then, now)]
        # The release also gave a row the notes of other rows: of another model, or of weighed groups.
        assert words[0] == words[1] or "isothermal" in run or then["status"] not in ("ok", "upper limit")
        for name in EXACT:
            assert now.pop(name, None) == then.pop(name, None), name
        for name in INTERVALS:
            assert now.pop(name, 0) == pytest.approx(then.pop(name, 0), rel=0.005), name
        assert now == pytest.approx(then, rel=1e-6)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("samples").symlink_to(SAMPLES)
        results = {f"{mock} | {run}": weigh(Command(), mock, run) for mock, run in SURVEYS}
    PINNED.write_text(json.dumps(results, indent=0) + "\n")
