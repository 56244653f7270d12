"""Tables as journals print them."""

import numpy as np
import pytest
from saved_tables import check, lines, opened, save

from massest.formats import cells

TOP = "Table 2\nStars\n\n"
HEAD = TOP + "ID\tr\tv_r\t\n\t(kpc)\t(km s^-1)\t"


@pytest.mark.parametrize(
    "cell",
    [
        "{v} +or- 2.5",
        r"${v} \pm 2.5$",
        "${{{v}}}_{{-2}}^{{+3}}$",
        "{v}^+3_-2",
        "{v} (2.5)",
        "{v}^a +or- 2.5*",
        r"\phn{v}$^{{1,2}}$ $\pm$ 2.5",
        "{v}² ± 2.5",
        "{v:.2f}(250)",
        "{v} +3/-2",
        "{v} (+3, -2)",
    ],
)
def test_errors_in_cells(massest, halo, cell):
    save(HEAD, lines(halo, "Star {k}\t{r}\t" + cell + "\t"))
    assert opened().get("v_r") == pytest.approx(halo[1])
    assert opened().error("v_r") == pytest.approx(2.5)


@pytest.mark.parametrize("cell", ["$10^{3}$", "$44.7^{4}_{3}$", "2x10^3", "44.7 (42)"])
def test_a_power_or_a_doubtful_error_is_no_footnote(cell):
    assert np.isnan(cells.number(cells.split_error(cell)[0], "."))


def test_a_signed_error_and_a_systemic_row(massest, halo):
    save("ID,r_kpc,v_r,err", lines(halo, "T{k},{r},{v},±2.5"), "Systemic,50,1.5,0.4")
    assert opened().get("v_r") == pytest.approx(halo[1])
    assert opened().error("v_r") == pytest.approx(2.5)


def test_a_spaced_error_among_spaced_cells(massest, halo):
    save("ID r_kpc v_r", lines(halo, "T{k} {r} {v} +/- 2.5"))
    assert opened().error("v_r") == pytest.approx(2.5)


@pytest.mark.parametrize(
    "cell", ["${v}$", "{v}^b", "{v} ^a,b", "${v}^{{\\rm a}}$", "{v}*", "{v}:", "{v}†", "{v:.2f}a"]
)
def test_typeset_cells_and_footnote_marks(massest, halo, cell):
    gaps = ["X1\t3\tcdots\t", "X2\t3\t$\\ldots$\t"]
    save(HEAD, lines(halo, "Star {k}\t{r}\t" + cell + "\t"), gaps, "", "Notes.", "^a Seen 2 times, in 2019.")
    assert "cannot be read" not in check(massest, halo)["notes"]


@pytest.mark.parametrize(
    "head",
    [
        "ID\t$r$\t${v}_{\\mathrm{r}}$\n\t(kpc)\t(km s${}^{-1}$)",
        "ID\tr^a\tv_r ^b\n\t(kpc)\t(km s^-1)",
        "ID\t$r_{\\rm GC}$ (kpc)\t$v_r$ ($\\mathrm{km}\\,{{\\rm{s}}}^{-1}$)",
    ],
)
def test_typeset_headings(massest, halo, head):
    save(TOP + head, lines(halo, "Star {k}\t{r}\t{v}"))
    check(massest, halo)


def test_short_continuation_rows(massest, halo):
    rows = [
        f"{line}\t1\t\n\t\t{v}\t" for line, v in zip(lines(halo, "Star {k}\t{r}\t{v}"), halo[1], strict=True)
    ]
    save(TOP + "ID\tr_kpc\tv_r\tN\t", rows)
    assert opened().get("r") == pytest.approx(np.repeat(halo[0], 2))


@pytest.mark.parametrize(
    ("head", "row", "subheading", "foot"),
    [
        (HEAD, "Star {k}\t{r}\t{v}\t", "{}\t\t\t", ""),
        (HEAD, "Star {k}\t{r}\t{v}", "{}", ""),
        ("ID r_kpc v_r", "T{k} {r} {v}", "{}", ""),
        (
            r"\tablehead{ID & r (kpc) & $v_r$}\startdata",
            r"T{k} & {r} & {v} \\",
            r"\cutinhead{{{}}}",
            r"\enddata",
        ),
    ],
)
def test_subheadings_become_a_column(massest, halo, head, row, subheading, foot):
    others = [row.format(k=90 + k, r=5.5, v=900.5 + k) for k in range(3)]
    save(head, subheading.format("Members"), lines(halo, row), subheading.format("Field stars"), others, foot)
    assert "2 subheadings" in check(massest, halo, options="--where \"section == 'Members'\"")["notes"]


def test_several_tables_and_a_portion_are_refused(massest, halo):
    save("ID r_kpc v_r", lines(halo, "T{k} {r} {v}"), "", "ID v_los R_kpc", lines(halo, "T{k} {v} {r}"))
    assert "several tables" in massest.refusal("run t")
    save(HEAD, lines(halo, "Star {k}\t{r}\t{v}"), "Only a portion of this table is shown here.")
    assert "portion" in massest.refusal("run t")
    check(massest, halo, options="--allow-truncated")


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("r_kpc v_r +/-", "{r} {v} 2.5"),
        ("r_kpc v_r +/- err", "{r} {v} +/- 2.5"),
        ("r_kpc\tv_r +or- err", "{r}\t{v} +or- 2.5"),
        ("r_kpc\tv_r\t±\terr", "{r}\t{v}\t±\t2.5"),
    ],
)
def test_plus_or_minus_in_a_heading(massest, halo, head, row):
    save(head, lines(halo, row))
    assert opened().error("v_r") == pytest.approx(2.5)


def test_a_short_table_of_angles_with_long_notes(massest):
    head = "ID\t${\\alpha }_{2000}$\tDecl.\tv_helio^a\tMember?\t\n\t(h m s)\t(^o ' \")\t(km s^-1)\t\t"
    rows = [f"{k}\t10:00:0{k}.0\t+16:30:00\t20{k}.4 +or- 2.1\t{['Y^b', 'N'][k % 2]}\t" for k in range(8)]
    save(TOP + head, rows, "", ["Notes. These are the means of 2 or 3 epochs, taken in 2007"] * 30)
    assert opened().get("ra") == pytest.approx(150 + np.arange(8) / 240)
    assert opened().get("dec") == pytest.approx(16.5)
    assert opened().get("membership").tolist() == [1, 0] * 4
