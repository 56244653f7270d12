"""One catalogue saved in many ways gives one mass; a broken file is refused with its cause."""

import bz2
import gzip
import hashlib
import io
import lzma
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from conftest import PLAIN

from massest import MassestError, estimate
from massest.formats import bulk, source


def check(massest, halo, name="t", options=""):
    row = massest.one(f"{name} {PLAIN} {options}")
    assert (row["n_used"], row["mass_msun"]) == (40, pytest.approx(halo[2], rel=1e-6))
    return row


def lines(halo, pattern="T{k},{r},{v}"):
    return [pattern.format(k=k, r=r, v=v) for k, (r, v) in enumerate(zip(*halo[:2], strict=True))]


def save(*parts, encoding="utf-8", end="\n"):
    flat = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
    Path("t").write_bytes((end.join(flat) + end).encode(encoding))


HEAD = "name,r [kpc],v_r [km/s]"
TEXTS = {
    "plain": (HEAD, "T{k},{r},{v}"),
    "spaces after commas": ("name, r (Kpc), v_r (KM/S)", "T{k}, {r}, {v}"),
    "units in names": ("name\tr_kpc\tv_r_km_s", "NGC {k}\t{r}\t{v}"),
    "units after a slash": ("name;r/kpc;v_r/(km/s)", "T{k};{r};{v}"),
    "units row": ("name,r,v_r\n,[kpc],km.s**-1", "T{k},{r},{v}"),
    "titles": ("Tracers of 2024,,\n,,\n" + HEAD + "\nthe star,its radius,its speed", "T{k},{r},{v}"),
    "Excel's sep line": ("sep=;\nname;r [kpc];v_r [km/s]", "T{k};{r};{v}"),
    "commented header": ("# name r [kpc] v_r [km s-1]\n# measured in 2020 by 3 people", "T{k} {r} {v}"),
    "numbered header": ("# 1 NAME\n# 2 R radius [kpc]\n# 3 V_R speed [km/s]", "T{k} {r} {v}"),
    "markdown": ("| name | r [kpc] | v_r [km/s] |\n|---|---:|---:|", "| T{k} | {r} | {v} |"),
    "aligned, with gaps in names": (
        "name       r_kpc       v_r\n-------- ------- --------",
        "NGC {k:<4} {r:8.3f} {v:8.2f}",
    ),
    "aligned units": ("name        r       v_r\n          kpc      km/s", "T{k:<4} {r:8.3f} {v:9.2f}"),
    "unheaded row numbers": ('"r_kpc" "v_r"', '"{k}" {r} {v}'),
    "quoted": ('"name","r [kpc]","v_r [km/s]"', '"T{k}, a ""star""","{r}","{v}"'),
    "units in cells": ("name,r,v_r", "T{k},{r} kpc,{v} km/s"),
    "parsecs": ("name,r [10+3pc],v_r [1000 m/s]", "T{k},{r},{v}"),
    "trailing commas after counted rows": ("id,r_kpc,v_r", "{k},{r},{v},"),
    "column numbers": ("name,r_kpc,v_r\n(1),(2),(3)", "T{k},{r},{v}"),
    "bare column numbers": ("name r v_r\n1 2 3\n- kpc km/s", "T{k} {r} {v}"),
    "numbers after names": ("# name(1) r_kpc(2) v_r(3)", "T{k} {r} {v}"),
    "numbers before names": ("# Columns: 0:name 1:r_kpc 2:v_r", "T{k} {r} {v}"),
    "spaces in the header alone": ("# name r_kpc v_r", "T{k},{r},{v}"),
    "trailing commas": (HEAD, "T{k},{r},{v},,"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_layouts(massest, halo, name):
    save(TEXTS[name][0], lines(halo, TEXTS[name][1]))
    check(massest, halo)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(massest, halo, encoding, end):
    save(HEAD, lines(halo, "Boötes {k},{r},{v}"), encoding=encoding, end=end)
    check(massest, halo)


@pytest.mark.parametrize("separator", [";", "\t", " "])
def test_decimal_commas(massest, halo, separator):
    save(
        separator.join(["r_kpc", "v_r"]),
        [line.replace(".", ",") for line in lines(halo, "{r:.3f}" + separator + "{v:.2f}")],
    )
    check(massest, halo)


def test_thousands_marks_and_their_ambiguity(massest, halo):
    r, v, _ = halo
    save("r [pc],v_r", [f'"{a * 1000:,.0f}",{b}' for a, b in zip(r, v, strict=True)])
    check(massest, halo)
    save("r [pc]\tv_r [m/s]", [f"{a * 1000:,.0f}\t{b * 1000:,.0f}" for a, b in zip(r, v, strict=True)])
    assert "--decimal" in massest.refusal("run t")
    check(massest, halo, options="--decimal point")


def test_odd_cells_and_totals_are_counted(massest, halo):
    odd = ["X1,NaN,3", "X2,4,", "X3,5,n/a", "X4,6,<12", "X5,7,-999", "X6,8,-999"]
    save(HEAD, odd[:1], lines(halo), HEAD, odd[1:], "Total,4000,12", "Source: a survey")
    notes = check(massest, halo)["notes"]
    assert all(
        text in notes for text in ("2 missing r", "5 missing v_r", "-999", "summary row", "cannot be read")
    )


def test_a_common_value_is_not_taken_for_a_null(massest):
    v = np.rint(np.random.default_rng(0).normal(105, 9, 1500))
    save("R_proj [kpc],v_los", [f"{1 + k / 100},{one}" for k, one in enumerate(v)])
    assert (v == 99).sum() > 30 and massest.one("t")["n_used"] == 1500


def test_a_first_row_of_1_2_3_is_data_among_rows_like_it(massest, halo):
    save("id,r_kpc,v_r", "1,2,3", lines(halo, "{k}00,{r},{v}"))
    assert massest.one("t")["n_used"] == 41


@pytest.mark.parametrize(
    "first",
    ["X,12.5,NaN", "X,,-3.25", "X,n/a,14", "X,NaN,NaN", "X,,", "X,12.5,#DIV/0!", "X,12.5,ca. 3", "m,7.5,"],
)
def test_a_first_row_with_gaps_is_dropped_and_counted(massest, halo, first):
    save(HEAD, first, lines(halo))
    assert check(massest, halo)["n_rows"] == 41


def test_one_fits_row_of_arrays(massest, halo):
    Table({"n": [40], "r_kpc": [halo[0]], "v_r": [halo[1]], "bins": [np.arange(9)]}).write("t", format="fits")
    check(massest, halo)


def test_errors_inside_cells(massest, halo):
    save(
        r"\begin{deluxetable}{lrr}",
        r"\tablehead{\colhead{Name} & \colhead{$r$} & \colhead{$v_{\rm r}$} \\",
        r"& \colhead{(kpc)} & \colhead{(km\,s$^{-1}$)}}",
        r"\startdata",
        lines(halo, r"T{k}\tablenotemark{{a}} & {r} & ${v} \pm 10$ \\ % seen twice"),
        r"X & 3 & \nodata \\",
        r"\enddata",
        r"\end{deluxetable}",
    )
    expected = halo[2] * (1 - 100 / np.mean(halo[1] ** 2))
    assert massest.one(f"t {PLAIN}")["mass_msun"] == pytest.approx(expected)


def table(halo):
    """With one more row, whose velocity is masked."""
    r, v, _ = halo
    return Table(
        {
            "name": [f"T{k}" for k in range(41)],
            "r": MaskedColumn([*r, 3], unit="kpc"),
            "v_r": MaskedColumn([*v, 5], mask=[0] * 40 + [1], unit="km/s"),
        }
    )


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


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("t.csv", data)
    return buffer.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        (entry := tarfile.TarInfo("t.csv")).size = len(data)
        archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped, tarred])
def test_compressed_files_and_pipes(massest, halo, pack):
    save(HEAD, lines(halo))
    Path("t").write_bytes(data := pack(Path("t").read_bytes()))
    assert check(massest, halo)["input_sha256"] == hashlib.sha256(data).hexdigest()
    assert massest(f"run - {PLAIN}", stdin=data).stdout == massest(f"run t {PLAIN}").stdout
    Path("t").write_bytes(data[: len(data) // 2])
    assert "truncated" in massest.refusal("run t")


@pytest.mark.parametrize("arrow", [True, False])
@pytest.mark.parametrize("separator", [",", "\t", "  "])
@pytest.mark.parametrize("extra", ["", "X,4,null", "#T,1,2", ",,", "é,nan,3", "X,4,1e", "X,4", "X,4,5,6"])
def test_bulk_readers_agree_with_the_general_one(massest, halo, monkeypatch, extra, separator, arrow):
    def outcome():
        try:
            return str(
                estimate("t", profile="isothermal", group_by="name", min_tracers=2).as_array().tolist()
            )
        except MassestError as error:
            return str(error)

    rows = [f"0{k % 3},{r},{v}" for k, (r, v) in enumerate(zip(*halo[:2], strict=True))]
    save(
        [row.replace(",", separator) for row in (HEAD, *rows[:20], *[extra] * bool(extra), *rows[20:])],
        end="\r\n",
    )
    expected = outcome()
    assert "'00'" in expected or extra.count(",") != 2
    monkeypatch.setattr(bulk, "LARGE", 0)
    monkeypatch.setattr(bulk, "_CHUNK", 200)
    if not arrow:
        monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert outcome() == expected


VOTABLE = (
    '<VOTABLE version="1.4"><RESOURCE>{}<TABLE><FIELD name="r" datatype="double" unit="kpc"/>'
    "<DATA>{}</DATA></TABLE></RESOURCE></VOTABLE>"
)
BROKEN = {
    "": "empty",
    HEAD + "\n": "no data rows",
    "<html><body>Gateway timeout</body></html>": "web page",
    "1 2\n3 4\n5 6\n": "--names",
    "r [kpc],v_r,V_R\n1,2,3\n": "More than one column",
    "r [kpc],v_r [kpc]\n1,2\n": "unit of length",
    "r [furlongs],v_r\n1,2\n": "not one that massest knows",
    "r [kpc],v_r\n1,2\n-3,4\n5,6\n": "negative",
    "r [kpc],v_r\n1,5,2,5\n3,5,4,5\n": "cells where the header",
    "r_kpc v_r x\n1 2 3\n45 6\n7 8 9\n": "cells where the header",
    'name,r [kpc],v_r\na,1,2\n"b,3,4\nc,5,6\nd,7,8\n': "stray quote",
    "r [kpc],v_r\n1,2e6\n2,3e6\n3,1e6\n": "faster than light",
    VOTABLE.format('<INFO name="QUERY_STATUS" value="ERROR">No such table</INFO>', ""): "No such table",
    VOTABLE.format('<INFO name="QUERY_STATUS" value="OVERFLOW"/>', ""): "row limit",
    VOTABLE.format("", '<BINARY><STREAM href="other.bin"/></BINARY>'): "stream",
    '<!DOCTYPE VOTABLE [<!ENTITY a "b">]>' + VOTABLE.format("", ""): "entities",
    VOTABLE[:60]: "truncated",
    "r,v\n" + "1" * 2**21: "longer than the limit",
    "\n".join([",".join("1" * 10_001)] * 3): "limit is 10,000",
}


@pytest.mark.parametrize("text", BROKEN, ids=BROKEN.values())
def test_broken_files_are_refused_with_their_cause(massest, text):
    Path("t").write_text(text)
    assert BROKEN[text] in massest.refusal("run t")


def test_other_refusals(massest, halo, monkeypatch):
    table(halo).write("t", format="fits")
    Path("cut").write_bytes(Path("t").read_bytes()[:6000])
    assert "truncated" in massest.refusal("run cut")
    assert "no URL" in massest.refusal("run https://archive.invalid/t.fits")
    assert "no such file" in massest.refusal("run absent")
    Path("bomb").write_bytes(gzip.compress(b"0,0\n" * 2**21))
    monkeypatch.setattr(source, "RATIO_APPLIES_FROM", 2**20)
    assert "limit" in massest.refusal("run bomb")
    table(halo).write("p", format="parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert '".[arrow]"' in massest.refusal("run p")
