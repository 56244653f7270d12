"""Tables in memory."""

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import QTable

from massest import MassestError
from massest.catalogue import values
from massest.formats.memory import from_table

SKY = {"ra": [10.0, 200.0] * u.deg, "dec": [5.0, -40.0] * u.deg}
DEPTH = {"distance": [2.0, 30.0] * u.kpc}
MOTION = {"pm_ra_cosdec": [1.0, -2.0] * u.mas / u.yr, "pm_dec": [3.0, 0.5] * u.mas / u.yr}
SPEED = {"radial_velocity": [100.0, -50.0] * u.km / u.s}
ROLES = {"pm_ra_cosdec": "pmra", "pm_dec": "pmdec", "radial_velocity": "v_los"}


def columns(table):
    return {column.name: column for column in from_table(table).columns}


def numbers(column):
    return values.numbers(column, []) * u.Unit(column.unit)


@pytest.mark.parametrize("frame", ["icrs", "galactic"])
@pytest.mark.parametrize("given", [SKY, SKY | DEPTH, SKY | SPEED, SKY | MOTION, SKY | DEPTH | MOTION | SPEED])
def test_a_skycoord_gives_what_it_holds_and_no_more(given, frame):
    place = SkyCoord(**given).transform_to(frame)
    for table in (place, {"c": place}, QTable({"c": place})):
        found = columns(table)
        assert set(found) == {ROLES.get(name, name) for name in given}
        assert all(u.allclose(numbers(found[ROLES.get(name, name)]), given[name]) for name in given)


def test_a_galactocentric_skycoord_stays_so():
    place = SkyCoord(**SKY, **DEPTH, **MOTION, **SPEED).galactocentric
    assert u.allclose(numbers(columns(place)["vy"]), place.v_y)


def test_a_pandas_frame():
    pandas = pytest.importorskip("pandas")
    cells = {
        "v": [1.5, None],
        "id": pandas.array([2**60 + 1, None], "Int64"),
        "kind": pandas.Categorical([None, "a"]),
    }
    found = columns(pandas.DataFrame(cells, index=pandas.Index(["x", "y"], name="star")))
    assert values.numbers(found["v"], []) == pytest.approx([1.5, np.nan], nan_ok=True)
    labels, present = values.labels(found["id"])
    assert labels[present].tolist() == [2**60 + 1]
    assert [values.as_text(found[name].load()) for name in ("kind", "star")] == [["", "a"], ["x", "y"]]


def test_dictionaries_and_structured_arrays():
    found = columns(
        {"pos": np.eye(3) * u.kpc, "v": [1 * u.km / u.s, 5 * u.m / u.s, 0 * u.m / u.s], "n": (1, 2, 3)}
    )
    assert list(found) == ["pos_x", "pos_y", "pos_z", "v", "n"]
    assert numbers(found["v"])[1] == 5 * u.m / u.s
    assert list(columns(np.zeros(2, [("r", float), ("v", float)]))) == ["r", "v"]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"a": [1], "b": [1, 2]}, "differ in length"),
        ({"a": 1}, "single value"),
        ({"a": [[1], [1, 2]]}, "cannot"),
        ([1], "not a list"),
    ],
)
def test_refusals(table, cause):
    with pytest.raises(MassestError, match=cause):
        from_table(table)
