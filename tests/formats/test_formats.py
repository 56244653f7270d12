"""Each format is told from its bytes and gives the same mass."""

import numpy as np
import pytest
from astropy import units
from astropy.table import Table
from saved_tables import check, lines, opened, save, table

from massest.formats import source


@pytest.mark.parametrize(
    "options",
    [
        {"format": "fits"},
        {"format": "votable"},
        {"format": "votable", "tabledata_format": "binary2"},
        {"format": "ascii.ecsv"},
        {"format": "ascii.ecsv", "delimiter": ",", "serialize_method": "data_mask"},
        {"format": "ascii.ipac"},
        {"format": "ascii.mrt"},
        {"format": "ascii.latex"},
        {"format": "ascii.aastex"},
        {"format": "hdf5", "path": "a/b", "serialize_meta": True},
        {"format": "parquet"},
    ],
    ids=str,
)
def test_what_astropy_writes(massest, halo, options):
    table(halo).write("t", **options)
    assert check(massest, halo)["n_rows"] == 41


@pytest.mark.parametrize(
    "format", ["csv", "tab", "basic", "commented_header", "fixed_width", "fixed_width_two_line", "rst", "rdb"]
)
def test_astropys_unitless_formats(massest, halo, format):
    table(halo)[:40].write("t", format=f"ascii.{format}")
    assert "never assumed" in massest.refusal("run t")
    check(massest, halo, options="--unit kpc")


def test_snapshot_datasets_and_spreadsheets(massest, halo):
    import h5py
    import openpyxl

    r, v, _ = halo
    with h5py.File("t", "w") as file:
        sides = np.eye(3)[np.arange(40) % 3] * np.where(np.arange(40) % 2, 1, -1)[:, None]
        file.create_dataset("PartType4/Coordinates", data=sides * r[:, None] * 0.7e-3).attrs["unit"] = "Mpc/h"
        file["PartType4/Velocities"] = sides * v[:, None]
    assert "--little-h" in massest.refusal("run t")
    check(massest, halo, options="--little-h 0.7")
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    page = book.create_sheet()
    for row in [["Stars"], [], ["r", "v_r"], ["kpc", "km/s"], *zip(r.tolist(), v.tolist(), strict=True)]:
        page.append(row)
    book.save("t")
    check(massest, halo)


@pytest.mark.parametrize("description", ["?=-99 Speed", "[-500/500]?=-99 Speed", "*?=-99.0 Speed"])
def test_a_cds_null_is_compared_as_a_number(massest, halo, description):
    rule = "-" * 70
    head = ["Byte-by-byte Description of file: t", rule, " Bytes Format Units Label Explanations", rule]
    fields = ["  1- 8 F8.3 kpc r Radius", f"  9-16 F8.2 km/s v_r {description}", rule]
    save(head, fields, lines(halo, "{r:8.3f}{v:8.2f}"), "   3.000  -99.00", rule)
    assert check(massest, halo, options="--missing none")["n_rows"] == 41
    save(head, fields)
    assert "no data rows" in massest.refusal("run t")


@pytest.mark.parametrize(
    "options", [{"format": "fits"}, {"format": "hdf5", "path": "a", "serialize_meta": True}]
)
def test_a_mapped_file_is_read_in_place(massest, halo, monkeypatch, options):
    monkeypatch.setattr(source, "_MAP_FROM", 1)
    table(halo).write("t", **options)
    check(massest, halo)


@pytest.mark.parametrize("format", ["fits", "votable", "ascii.ecsv", "parquet", "hdf5"])
def test_vectors_with_units(massest, format):
    position = np.arange(12.0).reshape(4, 3)
    options = {"path": "a", "serialize_meta": True} if format == "hdf5" else {}
    Table({"pos": position * units.Mpc, "vel": -position}).write("t", format=format, **options)
    assert opened().get("y") == pytest.approx(1000 * position[:, 1])


@pytest.mark.parametrize("cell", ['"({}, 2.5, 3)"', "[{} 2.5 3. ]"])
def test_vectors_in_text_cells(massest, cell):
    save("pos [kpc],n", [f"{cell.format(k)},1" for k in range(4)])
    assert opened().get("x").tolist() == [0, 1, 2, 3]
