"""What the terminal shows, and the figure beside it."""

from pathlib import Path

import pytest

GROUPS = "samples/groups.csv --group-by group --beta 0"


@pytest.mark.parametrize(
    "line",
    [
        "run samples/cluster.fits --clip auto --budget --cite",
        "run samples/halo_stars.fits --mass-profile --beta 0,0.5",
        f"run {GROUPS}",
        "run samples/halo_stars.fits samples/satellites.vot",
        "compare samples/dwarf.vot --distance 140kpc",
        "validate -n 10,30 --mocks 20",
        "weights --beta circular",
    ],
)
def test_reports_fit_80_columns_and_plot(massest, line):
    shown = massest(f"{line} --plot out.svg").stdout
    assert max(map(len, shown.splitlines())) <= 80 and "…" not in shown
    assert Path("out.svg").stat().st_size > 10_000


@pytest.mark.parametrize(("suffix", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_a_figure_of_many_tracers_stays_small(massest, suffix, magic):
    massest("mock -n 30000 --variant projected --interlopers 0.02 -o t.fits")
    massest(f"run t.fits --scale-radius 25kpc --clip auto --plot out.{suffix}")
    assert Path(f"out.{suffix}").read_bytes().startswith(magic) and Path(f"out.{suffix}").stat().st_size < 1e6


def test_mass_profile_marks_where_it_leaves_the_data(massest):
    rows = massest.rows("samples/halo_stars.fits --mass-profile")
    assert [row["extrapolated"] for row in (rows[0], rows[6], rows[-1])] == [True, False, True]
    assert all(row["v_circ_lo_kms"] < row["v_circ_kms"] < row["v_circ_hi_kms"] for row in rows)


def test_references_follow_the_options(massest):
    assert "Dutton" in massest("run samples/halo_stars.fits --cite").stdout
    assert "Dutton" not in massest("run samples/halo_stars.fits --scale-radius 9kpc --cite").stdout
