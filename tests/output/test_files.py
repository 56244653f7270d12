"""A file is written whole or not at all, and never over an input."""

import os
import shutil
from pathlib import Path

from astropy.table import Table

from massest.output import fits as fits_writer

GROUPS = "samples/groups.csv --group-by group --beta 0"


def test_nothing_is_replaced_unasked_and_no_input_ever(massest):
    shutil.copy("samples/groups.csv", "in.csv")
    os.link("in.csv", "twin.csv")
    Path("out.csv").write_text("mine")
    assert "--overwrite" in massest.refusal("run in.csv -o out.csv")
    assert "is an input" in massest.refusal("run in.csv -o twin.csv --overwrite")
    assert "is an input" in massest.refusal("run in.csv --tracer-table in.csv --overwrite")
    assert Path("out.csv").read_text() == "mine"
    massest("run in.csv -o out.csv --overwrite")
    assert len(Table.read("out.csv")) == 1


def test_a_full_disk_leaves_the_old_file(massest, monkeypatch):
    def fill(records, stream):
        stream.write(b"half")
        raise OSError(28, "No space left on device")

    Path("out.fits").write_text("old")
    monkeypatch.setattr(fits_writer, "write", fill)
    assert "No space left" in massest.refusal(f"run {GROUPS} -o out.fits --overwrite")
    assert Path("out.fits").read_text() == "old" and sorted(os.listdir()) == ["out.fits", "samples"]
