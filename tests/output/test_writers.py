"""Every format holds the same records, and text stays text in each."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits, votable
from astropy.table import Table
from conftest import write_csv

from massest import __version__

GROUPS = "samples/groups.csv --group-by group --beta 0"


HOSTILE = ["=1+1", "[bold red]x[/]", "\x1b[2Jwiped", r"\input{x}_&%#$", "Boötes 星", "$\\frac$"]


def read(path):
    if path.endswith(".json"):
        return json.loads(Path(path).read_text())
    if path.endswith(".jsonl"):
        return [json.loads(line) for line in Path(path).read_text().splitlines()]
    return Table.read(path, **({"encoding": "utf-8"} if path.endswith("csv") else {}))


@pytest.mark.parametrize("suffix", ["json", "jsonl", "csv", "ecsv", "fits", "vot"])
def test_every_format_holds_the_same_records(massest, suffix):
    expected = massest.rows(GROUPS)
    massest(f"run {GROUPS} -o out.{suffix}")
    found = read(f"out.{suffix}")
    assert list(found[0].keys()) == list(expected[0])
    for name in (
        "group",
        "status",
        "n_used",
        "mass_msun",
        "m200_hi_msun",
        "notes",
        "options",
        "input_sha256",
        "beta",
    ):
        assert [row[name] for row in found] == [row[name] for row in expected]
    assert found[0]["massest_version"] == __version__
    if suffix in ("ecsv", "fits", "vot"):
        assert (found["mass_msun"].unit, found["v_sys_kms"].unit, found["r_out_kpc"].unit) == (
            "solMass",
            "km/s",
            "kpc",
        )


def test_files_are_valid_and_record_their_options(massest):
    where = " or ".join(f"group == {k} or 'a' == 'b'" for k in range(9))
    for name in ("out.fits", "out.vot"):
        massest(f'run {GROUPS} --where "{where}" -o {name}')
    with fits.open("out.fits") as hdus:
        hdus.verify("exception")
        assert hdus[1].header["OPTIONS"] == hdus[1].data["options"][0]
        assert hdus[1].header["VERSION"] == __version__
    votable.parse("out.vot", verify="exception")
    assert (
        massest.rows(f"samples/groups.csv {read('out.fits')['options'][0]}")[0]["mass_msun"]
        == read("out.fits")["mass_msun"][0]
    )


@pytest.fixture
def hostile(massest):
    rng = np.random.default_rng(0)
    write_csv("t.csv", {"r_kpc": rng.uniform(1, 9, 120), "v_r": rng.normal(0, 50, 120), "g": HOSTILE * 20})
    return "t.csv --group-by g --beta 0"


def test_text_stays_text(massest, hostile):
    assert sorted(row["group"] for row in massest.rows(hostile)) == sorted(HOSTILE)
    shown = massest(f"run {hostile}").output
    assert "\x1b" not in shown and "[bold" in shown
    cells = [
        row["group"] for row in csv.DictReader(massest(f"run {hostile} --format csv").stdout.splitlines())
    ]
    assert "'=1+1" in cells
    assert r"\input{" not in massest(f"run {hostile} --format latex").stdout
    for suffix in ("fits", "vot", "ecsv"):
        massest(f"run {hostile} -o out.{suffix}")
        assert len(set(read(f"out.{suffix}")["group"])) == len(HOSTILE)
    shutil.copy("t.csv", "$\\frac{$.csv")
    massest("run '$\\frac{$.csv' --plot out.png")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(massest, hostile):
    tables = [
        massest(f"{line} --format latex").stdout
        for line in (f"run {hostile}", "compare samples/cluster.fits", "weights")
    ]
    Path("paper.tex").write_text(
        "\n\n".join([r"\documentclass{article}\begin{document}", *tables, r"\end{document}"])
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"],
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert done.returncode == 0, done.stdout[-800:]


def test_an_upper_limit_shows_as_one_everywhere(massest):
    write_csv("t.csv", {"R_proj [pc]": range(10, 110, 10), "v_los": [1, -1] * 5, "e_v_los": [5] * 10})
    assert "upper limit" in massest("run t.csv --plot out.png").stdout.splitlines()[0]
    assert "$< " in massest("run t.csv --format latex").stdout
    row = massest.one("t.csv")
    assert (row["mass_msun"], row["m200_msun"], row["upper_limit"]) == (None, None, True) and row[
        "mass_hi_msun"
    ] > 0


def test_tracer_table(massest):
    row = massest.one("samples/cluster.fits --clip auto --tracer-table t.ecsv")
    tracers = read("t.ecsv")
    assert (len(tracers), (tracers["membership"] < 0.5).sum()) == (400, row["n_clipped"])
    assert tracers["weight"].sum() == pytest.approx(1)
    members = tracers[tracers["membership"] > 0.99]
    assert members["influence"][np.argmax(np.abs(members["velocity_kms"] / members["sigma_model_kms"]))] < 0
