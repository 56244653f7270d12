"""Text that is cut by its alignment, or stored with one quantity to a line."""

from pathlib import Path

import numpy as np
import pytest
from saved_tables import check, lines, opened, save


def test_blanks_and_spaces(massest, halo):
    rows = [
        f"Leo {k % 3:<4} {f'J{k:03} b' * (k % 2):9} {r:8.3f} {'19.25 0.02' * (k % 2):>12} {v:9.2f}"
        for k, (r, v) in enumerate(zip(*halo[:2], strict=True))
    ]
    save("Field    Star ID          r      J mag         v_r", " " * 24 + "kpc" + " " * 19 + "km/s", rows)
    check(massest, halo)


def test_a_space_in_a_heading_shifts_no_name(massest, halo):
    save("Star ID     r_kpc      v_r_helio", lines(halo, "T{k:<7} {r:8.3f} {v:9.2f}   2.5"))
    one = opened(roles={"v_r": "v_r_helio"})
    assert one.get("v_r") == pytest.approx(halo[1]) and one.error("v_r") == pytest.approx(2.5)
    assert [note.flag for note in one.sheet.notes] == ["shared-heading"]


@pytest.mark.parametrize(
    ("labels", "separator", "options"),
    [
        (("", ""), " ", "--names r,v_r --unit kpc"),
        (("r [kpc] ", "v_r "), " ", ""),
        (("r_kpc,", "v_r,"), ",", ""),
    ],
)
def test_one_quantity_to_a_line(massest, halo, labels, separator, options):
    save([label + separator.join(map(str, values)) for label, values in zip(labels, halo[:2], strict=True)])
    assert "transposed" in check(massest, halo, options=options)["notes"]
    if options:
        assert "transposed" in massest.refusal("run t")


def test_a_few_rows_of_many_columns_are_not_transposed(massest, halo):
    extra = " ".join(f"c{k}" for k in range(40))
    save(f"# r_kpc v_r {extra}", lines(halo, "{r} {v}" + " 1" * 40)[:10])
    assert massest.one("t")["n_used"] == 10


def test_spaced_angles_under_short_headings(massest):
    rows = [
        f"NGC 48{k}  12 59 3{k}.0  +27 57 3{k}  {7010 + k if k != 2 else '':4}  {'a double' * (k == 3)}"
        for k in range(6)
    ]
    save("Name        RA         Dec      cz    Note", rows)
    assert opened().get("dec") == pytest.approx([27.95 + (30 + k) / 3600 for k in range(6)])
    assert opened().get("v_los")[3] == 7013


CELLS = {
    "Star ID": ["Leo 1", "Leo 22", "Fornax", ""],
    "id": ["1", "22", ""],
    "e_v_r": ["1.5", "2", ""],
    "ref": ["a", "B05", "--", ""],
    "V mag": ["19.25", "20.5", ""],
    "r_kpc": ["1.25", "103.50", "22.75"],
    "v_r": ["-110.5", "3.5", "12.0"],
}


@pytest.mark.parametrize("comment", ["", "# "])
@pytest.mark.parametrize("justify", [str.ljust, str.rjust])
def test_any_aligned_table_with_blanks_is_read_back(massest, justify, comment):
    rng = np.random.default_rng(0)
    for _ in range(15):
        names = [
            name
            for name in rng.permutation(list(CELLS)).tolist()
            if name in ("r_kpc", "v_r") or rng.random() < 0.6
        ]
        columns = {name: [CELLS[name][0], *rng.choice(CELLS[name], 15).tolist()] for name in names}
        widths = [max(map(len, [name, *columns[name]])) + rng.integers(0, 3) for name in names]
        header, *rows = (
            "  ".join(map(justify, row, widths)) for row in [names, *zip(*columns.values(), strict=True)]
        )
        save(comment + header, rows)
        for role, name in (("r", "r_kpc"), ("v_r", "v_r")):
            assert opened().get(role).tolist() == list(map(float, columns[name])), Path("t").read_text()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("v_r id r_kpc", "{v:7.2f} {k:3} {r:8.3f}"),
        ("# N   v_r     id r_kpc", "1   {v:<7.2f} {k:<2} {r:.3f}"),
        ("# N v_r     id r_kpc   note", "1 {v:<7.2f} {k:<2} {r:<7.3f} a"),
    ],
)
def test_a_header_that_is_not_over_its_columns(massest, halo, header, row):
    first, *rest = lines(halo, row)
    save(header, first + " b" * header.endswith("note"), rest)
    assert opened().get("r") == pytest.approx(halo[0]) and opened().get("v_r") == pytest.approx(halo[1])
    assert not opened().sheet.notes


def test_an_unknown_heading_that_may_shift_the_names_is_reported(massest, halo):
    save("Our star     r_kpc      v_r_helio", lines(halo, "T{k:<7} {r:9.3f} {v:9.2f}   2.5"))
    assert [note.flag for note in opened().sheet.notes] == ["shared-heading"]
