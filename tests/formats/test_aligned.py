"""Text that is cut by its alignment, or stored with one quantity to a line."""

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
