"""Any input gives a result or a MassestError: never another exception, and never a wrong number."""

import contextlib
import math
import operator

import numpy as np
import pytest
from astropy import units
from hypothesis import given
from hypothesis import strategies as st

from massest import MassestError, estimate, formats
from massest.catalogue import expression, values, where
from massest.formats.sheet import Column, Reading, held
from massest.units import parse_quantity, parse_unit

PIECES = ["r", "v_r", "R", "ra", "dec", "z", " [kpc]", "kpc", "km/s", *',,;\t |\n\n#"', "\r\n"]
PIECES += ["1", "23", "4.5", "-6", "7,5", "1e999", "nan", "", "12:30:00", *"±\\&\0é-([", "Total"]
soup = st.lists(st.sampled_from(PIECES), max_size=60).map("".join)


@given(
    st.sampled_from(
        [
            "",
            "r [kpc],v_r\n1,2\n3,-4\n",
            "R_kpc v_los\n1 2\n",
            "# %ECSV 1.0\n",
            "\\begin{tabular}{}\n",
            "|r|v|\n 1 2\n",
        ]
    ),
    soup,
)
def test_any_text_is_weighed_or_refused(tmp_path_factory, start, text):
    path = tmp_path_factory.getbasetemp() / "soup.txt"
    path.write_text(start + text, encoding="utf-8")
    with contextlib.suppress(MassestError):
        row = estimate(path, profile="isothermal")[0]
        assert row["mass_hi_msun"].value > 0


@given(
    st.binary(max_size=200),
    st.sampled_from([b"", b"SIMPLE  =", b"PAR1", b"PK\x03\x04", b"\x1f\x8b", b"<VOTABLE>", b"\xff\xfe"]),
)
def test_any_bytes_are_read_or_refused(data, start):
    with contextlib.suppress(MassestError):
        assert formats.read(start + data, Reading())[1]


@given(
    st.lists(st.tuples(st.floats(0.001, 1e5), st.floats(-1e4, 1e4)), min_size=2, max_size=8),
    st.sampled_from([",", ";", "\t", " ", " | ", ", "]),
    st.sampled_from(["{:.4f}", "{:.6e}", "{:+.2f}", "{:.5E}"]),
    st.sampled_from(["", "# a remark, with 2 commas, here\n", "\n\n", "Results\n"]),
    st.booleans(),
)
def test_written_numbers_are_read_back(rows, separator, spelling, top, commas):
    cells = [[spelling.format(number) for number in row] for row in rows]
    written = [
        [cell.replace(".", ",") if commas and "," not in separator else cell for cell in row] for row in cells
    ]
    text = top + "\n".join(separator.join(row) for row in [["r", "v_r"], *written])
    sheet = formats.read(text.encode(), Reading(knows={"r", "v_r"}.__contains__))[1][0]
    assert [column.name for column in sheet.columns] == ["r", "v_r"]
    assert np.transpose([values.numbers(column, []) for column in sheet.columns]).tolist() == [
        list(map(float, row)) for row in cells
    ]


@given(
    st.lists(st.tuples(st.integers(0, 11), st.integers(1, 3)), max_size=4, unique_by=lambda place: place[0]),
    st.sampled_from(["", "NaN", "n/a", "-", "#DIV/0!", "ca. 3", "<5", "?"]),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["{}", "S{}"]),
    st.booleans(),
    st.booleans(),
)
def test_spoilt_cells_neither_lose_nor_shift_a_row(places, spoilt, separator, name, trailing, familiar):
    rows = [[name.format(k + 1), f"{k + 2}.5", f"-{k + 3}.25", f"{k + 4}"] for k in range(12)]
    for row, column in places:
        rows[row][column] = spoilt
    text = "\n".join([separator.join("nabc"), *(separator.join(row) + separator * trailing for row in rows)])
    sheet = formats.read(text.encode(), Reading(knows=set("abc" * familiar).__contains__))[1][0]
    assert [column.name for column in sheet.columns] == list("nabc")
    found = [values.as_text(values.load(column, as_written=True)) for column in sheet.columns]
    assert np.transpose(found).tolist() == rows


@given(
    st.one_of(
        st.text(max_size=20),
        st.lists(st.sampled_from([*"kmspch/.*^-+ 0129()[]e", "kpc", "10", "mas", "yr"]), max_size=12).map(
            "".join
        ),
    )
)
def test_any_unit_is_read_or_refused(text):
    unit = parse_unit(text)
    assert unit is None or 0 < unit.factor < math.inf
    with contextlib.suppress(MassestError):
        assert math.isfinite(parse_quantity("3" + text, "--at", "length", uncertain=True).value)


@pytest.mark.parametrize(
    ("spellings", "meant"),
    [
        (
            "km/s|KM/S|km/sec|km.s**-1|km s-1|km s^-1|km s$^{-1}$|kms|km_s|[km/s]|km s⁻¹|kms-1|km per s",
            "km/s",
        ),
        ("m/s|m s-1|m.s-1", "m/s"),
        ("Mpc|mpc|MPC|10+3kpc|1000 kpc", "Mpc"),
        ("pc|PC|parsec", "pc"),
        ("mas/yr|mas.yr**-1|mas/a|mas yr-1", "mas/yr"),
        ("arcmin|'|amin", "arcmin"),
        ("rad", "rad"),
        ("Msun|solMass|M_sun", "Msun"),
        ("pc/Myr", "pc/Myr"),
        ("lyr", "lyr"),
        ("Gm", "Gm"),
    ],
)
def test_unit_spellings(spellings, meant):
    standard = next(
        one for one in ("kpc", "km/s", "deg", "mas/yr", "Msun") if units.Unit(meant).is_equivalent(one)
    )
    for text in spellings.split("|"):
        assert parse_unit(text).factor == pytest.approx(units.Unit(meant).to(standard)), text


@pytest.mark.parametrize("text", ["Mpc/h", "h^-1 Mpc", "h-1 Mpc", "Mpc h**-1", "cMpc/h"])
def test_little_h_is_no_hour(text):
    assert (parse_unit(text).kind, parse_unit(text).per_h, parse_unit(text).factor) == (
        "length",
        True,
        pytest.approx(1e3),
    )


A, B = [1.0, -2.0, 3.0, 0.0], [2.0, 2.0, -1.0, 5.0]
COLUMNS = {
    "a": A,
    "b": B,
    "gap": [1.0, np.nan, 0.0, 2.0],
    "odd name?": np.array(["For-1", "Car-2", "", "For'3"], object),
    "id": np.array([2**62 + k for k in range(4)]),
    "p": np.array([0.9, 0.95, 0.1, 0.9], np.float32),
}


def kept(text):
    node = expression.parse(text)
    if set(node.columns()) - set(COLUMNS):
        raise MassestError("no such column")
    columns = {name: Column(name, held(np.asarray(cells))) for name, cells in COLUMNS.items()}
    return np.flatnonzero(where.evaluate(node, columns, 4)).tolist()


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("a > 0 and not b < 0 or a == 0", [0, 3]),
        ("-a ** 2 < -3", [1, 2]),
        ("0 < a <= 3", [0, 2]),
        ("a in (1, -2) AND a not in [1]", [1]),
        ("not gap > 0.5", [2]),
        ("gap != 1", [2, 3]),
        ("gap > 5 or a < 0", [1]),
        ("missing(gap)", [1]),
        ("startswith(`odd name?`, 'For')", [0, 3]),
        ('`odd name?` != "For\'3"', [0, 1]),
        (f"id == {2**62 + 1}", [1]),
        ("p >= 0.9", [0, 1, 3]),
        ("abs(a) + sqrt(4) > 4", [2]),
        (" or ".join(["a == 1"] * 3000), [0]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_where(text, rows):
    assert kept(text) == rows


@pytest.mark.parametrize(
    "text",
    [
        "",
        "a >",
        "a.real > 0",
        "open('f')",
        "a + 1",
        "a > 'x' + 1",
        "(" * 99 + "a" + ")" * 99,
        "not " * 99 + "a",
        "a > 0 & b > 0",
    ],
)
def test_where_refusals(text):
    with pytest.raises(MassestError, match="--where"):
        kept(text)


WORDS = [
    "a",
    "b",
    "gap",
    "id",
    "`odd name?`",
    "'x'",
    "1",
    "0",
    "9e999",
    "and",
    "or",
    "not",
    "in",
    "abs",
    "contains",
    "missing",
]


@given(
    st.lists(st.sampled_from([*WORDS, *"()[],+-*/%<>=", "**", "!="]), max_size=12).map(" ".join)
    | st.text(max_size=15)
)
def test_any_expression_is_applied_or_refused(text):
    with contextlib.suppress(MassestError):
        assert set(kept(text)) <= {0, 1, 2, 3}


def combine(left, sign, right):
    apply = {"+": operator.add, "-": operator.sub, "*": operator.mul}[sign]
    return f"({left[0]} {sign} {right[0]})", apply(left[1], right[1])


leaves = st.sampled_from(
    [("a", np.array(A)), ("b", np.array(B)), ("2", np.full(4, 2.0)), ("-3", np.full(4, -3.0))]
)
sums = st.recursive(
    leaves, lambda inner: st.builds(combine, inner, st.sampled_from("+-*"), inner), max_leaves=6
)


@given(sums, sums)
def test_arithmetic_agrees_with_numpy(left, right):
    assert kept(f"{left[0]} < {right[0]}") == np.flatnonzero(left[1] < right[1]).tolist()
