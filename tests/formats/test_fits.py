"""FITS tables."""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from saved_tables import check, opened, table


def test_one_fits_row_of_arrays(massest, halo):
    Table({"n": [40], "r_kpc": [halo[0]], "v_r": [halo[1]], "bins": [np.arange(9)]}).write("t", format="fits")
    check(massest, halo)


def test_fits_nulls_scaling_and_other_tables(massest, halo):
    r, v, _ = halo
    columns = [
        fits.Column("flags", "11X", array=np.zeros((41, 11), bool)),
        fits.Column("spectrum", "PE()", array=[[1.0]] * 41),
        fits.Column("R", "J", "KPC", array=np.rint(np.append(r, 1) * 1000)),
        fits.Column("V_R", "J", "km/sec", null=-1, array=np.append(np.rint((v - 7) * 100), -1)),
    ]
    hdu, log = fits.BinTableHDU.from_columns(columns, name="STARS"), fits.table_to_hdu(Table({"night": [1]}))
    fits.HDUList([fits.PrimaryHDU(np.zeros((3, 5))), log, hdu]).writeto("t")
    for key, value in {"TSCAL3": 0.001, "TSCAL4": 0.01, "TZERO4": 7}.items():
        data = bytearray(Path("t").read_bytes())
        end = data.index(b"END     ", data.index(b"STARS"))
        data[end : end + 160] = f"{key:8}= {value:>20}".ljust(80).encode() + b"END".ljust(80)
        Path("t").write_bytes(data)
    check(massest, halo)


def test_fits_with_unusual_cards_and_rival_tables(massest, halo):
    hdus = [fits.table_to_hdu(table(halo)[:rows]) for rows in (10, 41)]
    hdus[0].header["NOTE"], hdus[1].name = "long " * 40, "ALL"
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto("t")
    assert "--table" in massest.refusal("run t")
    check(massest, halo, options="--table all")


def test_bits_and_strings_that_end_at_a_nul(massest):
    columns = [
        fits.Column("member", "1X", array=np.array([[True], [False], [True]])),
        fits.Column("bits", "11X", array=np.eye(11, dtype=bool)[[0, 9, 10]]),
        fits.Column("g", "3A", array=[b"a_x", b"a_y", b"abc"]),
    ]
    fits.BinTableHDU.from_columns(columns).writeto("t")
    Path("t").write_bytes(Path("t").read_bytes().replace(b"a_", b"a\0"))
    assert opened().get("membership").tolist() == [1, 0, 1]
    assert opened().numbers("bits", "").tolist() == [1024, 2, 1]
    assert opened().labels("g", "")[0].tolist() == [b"a", b"a", b"abc"]


@pytest.mark.parametrize("kind", [np.uint16, np.uint32, np.uint64])
def test_the_null_of_an_unsigned_column(massest, kind):
    Table({"g": MaskedColumn([0, 7, 1], dtype=kind, mask=[0, 0, 1])}).write("t", format="fits")
    assert opened().labels("g", "")[1].tolist() == [True, True, False]
    column = fits.Column(
        "g", "I", bzero=2**15, null=2**15 - 1, array=np.array([0, 2**15 - 1, 2**16 - 1], np.uint16)
    )
    fits.BinTableHDU.from_columns([column]).writeto("t", overwrite=True)
    assert opened().labels(
        "g",
        "",
    )[1].tolist() == [True, True, False]
