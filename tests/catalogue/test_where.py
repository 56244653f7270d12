"""The --where language."""

import contextlib
import operator
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import catalogue

from massest import MassestError
from massest.catalogue import expression, where
from massest.formats.sheet import Column, held

A, B = [1.0, -2.0, 3.0, 0.0], [2.0, 2.0, -1.0, 5.0]
COLUMNS = {
    "a": A,
    "b": B,
    "gap": [1.0, np.nan, 0.0, 2.0],
    "odd name?": np.array(["For-1", "Car-2", "", "For'3"], object),
    "id": np.array([2**62 + k for k in range(4)]),
    "class": A,
    "2MASS": B,
    "p": np.array([0.9, 0.95, 0.1, 0.9], np.float32),
}


def kept(text):
    node = pickle.loads(pickle.dumps(expression.parse(text)))
    if set(node.columns()) - set(COLUMNS):
        raise MassestError("no such column")
    columns = {name: Column(name, held(np.asarray(cells))) for name, cells in COLUMNS.items()}
    return np.flatnonzero(where.verdicts(node, columns, 4) == 1).tolist()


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
        ("class = 1 OR 2MASS == -1", [0, 2]),
        ("a in (3)", [2]),
        ("a == 003 and TRUE", [2]),
        (f"a in ({', '.join(map(str, range(5000)))})", [0, 2, 3]),
        (" + ".join(["a"] * 500) + " == 500", [0]),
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
        "a[0] > 1",
        "(a, b)",
        "abs(a, b) > 1",
        "-" * 9000 + "a",
        "a > 0 & b > 0",
    ],
)
def test_where_refusals(text):
    with pytest.raises(MassestError, match="--where"):
        kept(text)


OPERANDS = st.sampled_from(["a", "b", "gap", "id", "`odd name?`", "'x'", "1", "0", "9e999", "abs(a)"])
SIGNS = st.sampled_from(["and", "or", "and not", "in", "**", "!=", *"<>=<>=+-*/%,(["])


def test_any_expression_is_applied_or_refused():
    applied = []

    @given(st.lists(st.tuples(OPERANDS, SIGNS).map(" ".join), max_size=3), OPERANDS | st.text(max_size=5))
    def apply(steps, last):
        with contextlib.suppress(MassestError):
            text = " ".join([*steps, last, "> 0"])
            assert not set(kept(text)) & set(kept(f"not ({text})"))
            applied.append(text)

    apply()
    assert len(applied) > 20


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


def test_a_remark_beside_words_for_yes_and_no_is_not_missing():
    text = "r_kpc,v_r,Note\n1,5,non-member\n2,6,binary\n3,7,\n4,8,--\n"
    assert catalogue(text, where="missing(Note)").wanted.tolist() == [False, False, True, True]
