"""Parquet."""

import numpy as np
import pytest
from saved_tables import check, opened

from massest.formats import source

pyarrow = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")

VOTABLE = """<VOTABLE version="1.4"><RESOURCE><TABLE nrows="99999">
<FIELD name="a" datatype="double" unit="pc" ucd="pos.distance;pos.galactocentric"/>
<FIELD name="v_r" datatype="double" unit="m.s**-1"/><PARQUET type="Parquet-local-XML"/>
</TABLE></RESOURCE></VOTABLE>"""


def test_voparquet(massest, halo):
    columns = {"a": halo[0] * 1000, "v_r": halo[1] * 1000}
    parquet.write_table(pyarrow.table(columns, metadata={"IVOA.VOTable-Parquet.content": VOTABLE}), "t")
    check(massest, halo)


def test_lists_of_three_with_a_unit(massest):
    field = pyarrow.field("pos", pyarrow.list_(pyarrow.float64()), metadata={"units": "Mpc"})
    parquet.write_table(
        pyarrow.table([[[1, 2, 3], None, [4, 5, 6], [7, 8, 9]]], pyarrow.schema([field])), "t"
    )
    assert opened().get("y") == pytest.approx([2000, np.nan, 5000, 8000], nan_ok=True)


def test_a_small_file_that_expands_is_refused(massest, halo, monkeypatch):
    monkeypatch.setattr(source, "RATIO_APPLIES_FROM", 2**20)
    parquet.write_table(pyarrow.table({"r_kpc": np.ones(10**6), "v_r": np.ones(10**6)}), "t")
    assert "limit" in massest.refusal("run t")
    names = pyarrow.DictionaryArray.from_arrays(np.zeros(40, np.int32), ["x" * 2**19])
    parquet.write_table(
        pyarrow.table({"name": names, "r_kpc": halo[0], "v_r": halo[1]}), "t", compression="gzip"
    )
    assert "limit" in massest.refusal("run t")
