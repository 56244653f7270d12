"""Packed files are unpacked; a broken file is refused with its cause."""

import bz2
import gzip
import hashlib
import io
import lzma
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
from conftest import PLAIN
from saved_tables import HEAD, check, lines, save, table

from massest.formats import source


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
