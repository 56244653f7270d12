"""Excel workbooks."""

import pytest
from saved_tables import check

openpyxl = pytest.importorskip("openpyxl")


def test_formatted_empty_cells_out_to_the_last_column(massest, halo):
    book = openpyxl.Workbook()
    for row in [["r_kpc", "v_r"], *zip(halo[0].tolist(), halo[1].tolist(), strict=True)]:
        book.active.append(row)
    book.active["XFD1"].number_format = "0.0"
    book.save("t")
    check(massest, halo)
    for row in range(2, 42):
        book.active[f"XFD{row}"].number_format = "0.0"
    book.save("t")
    assert "empty cells" in massest.refusal("run t")
