"""FITS tables."""

from pathlib import Path

import numpy as np
from astropy.io import fits
from astropy.table import Table
from saved_tables import check, table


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
