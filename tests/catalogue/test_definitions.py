"""--define."""

import numpy as np
import pytest
from made_up import SKY, V, catalogue, flags, said

from massest import MassestError
from massest.catalogue import definitions

TABLE = {"a": [1.0, -2.0, 4.0], "b": [3.0, np.nan, 0.5], "kind": ["x", "y", ""]}


def defined(source, *texts, **choices):
    return catalogue(source, definitions=definitions.parse(texts), **choices)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("10**(1 - a)", [1, 1000, 0.001]),
        ("min(a, b, 0.7)", [0.7, np.nan, 0.5]),
        ("max(a, 2)", [2, 2, 4]),
        ("where(b > 1, a, -a)", [1, np.nan, -4]),
        ("where(missing(b), a, b)", [3, -2, 0.5]),
        ("where(kind == 'x', 1, 2)", [1, 2, np.nan]),
        ("hypot(a, 0) * cos(radians(60))", [0.5, 1, 2]),
        ("ln(exp(a))", [1, -2, 4]),
        ("7", [7, 7, 7]),
        ("a > 0", [1, 0, 1]),
    ],
)
def test_values(text, expected):
    assert defined(TABLE, f"new={text}").numbers("new", "") == pytest.approx(expected, nan_ok=True)


def test_text_makes_labels():
    labels, present = defined(TABLE, "pop=where(b > 1, 'rich', 'poor')").labels("pop", "")
    assert labels[present].tolist() == ["rich", "poor"]


def test_role_unit_later_use_and_note():
    texts = ("half=a / 2", "distance_limit = abs(half)")
    one = defined(TABLE, *texts, kind_units={"length": "Mpc"}, where="distance_limit < 1.5")
    assert one.get("distance_limit") == pytest.approx([500, 1000, 2000])
    assert one.wanted.tolist() == [True, True, False]
    assert "half = a / 2; distance_limit = abs(half)" in said(one)
    assert one.without("r").get("distance_limit")[0] == pytest.approx(500)
    with pytest.raises(MassestError, match="never assumed"):
        defined(TABLE, "r_limit=abs(a)").get("r_limit")


def test_a_definition_replaces_its_namesake_and_outranks_its_rivals():
    table = SKY | {"v_los [m/s]": V, "err": V, "RV": V}
    one = defined(table, "v_los=v_los + 1", "e_v_los=2")
    assert one.get("v_los") == pytest.approx(V + 1)
    assert one.error("v_los") == pytest.approx(2)


def test_placeholders_do_not_pass_through_a_formula():
    one = defined(SKY | {"speed": [-999, *V[1:]]}, "v_los=speed / 2")
    assert np.isnan(one.get("v_los")).tolist() == [True] + [False] * 39
    assert flags(one) == {"placeholder"}


def test_a_limit_may_be_endless():
    one = catalogue({"r_limit [pc]": [np.inf, 999, 999, 999, 5, 6, 7, 8, 9]})
    assert one.get("r_limit")[:2] == pytest.approx([np.inf, 0.999])


@pytest.mark.parametrize(
    "text", ["a", "=1", "n=", "n==1", "n=open(a)", "n=a +", "n=c", "n=min(a)", "n=a + 'x'"]
)
def test_refusals_name_the_option(text):
    with pytest.raises(MassestError, match="--define"):
        defined(TABLE, text).numbers("n", "")
