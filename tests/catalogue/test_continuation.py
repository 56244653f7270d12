"""Rows that continue the one above."""

import numpy as np
import pytest
from made_up import catalogue, flags

ROWS = """ID,RA,DEC,RV,Mm
A1,10.1,5.1,3.5,1
,,,4.5,
A2,10.2,5.2,5.5,0
A2,,,6.5,
A3,,,7.5,1
,,,8.5,
A4,10.4,5.4,9.5,
"""


def test_names_and_positions_are_carried_down():
    one = catalogue(ROWS)
    assert one.get("ra") == pytest.approx([10.1, 10.1, 10.2, 10.2, np.nan, np.nan, 10.4], nan_ok=True)
    assert one.labels("ID", "")[0].tolist() == ["A1", "A1", "A2", "A2", "A3", "", "A4"]
    assert flags(one) == {"continuation-rows"}


def test_a_table_that_is_not_printed_is_left_alone():
    one = catalogue({"id": ["A", ""], "ra": [1.0, np.nan], "dec": [1.0, np.nan]})
    assert np.isnan(one.get("ra")[1])
