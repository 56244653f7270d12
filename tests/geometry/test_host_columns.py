"""A host's own columns in a file that has no groups."""

import numpy as np
import pytest
from astropy import units as u

from massest import MassestError, estimate

RNG = np.random.default_rng(1)
DWARF = {"ra": RNG.normal(40, 0.1, 30), "dec": RNG.normal(-34, 0.1, 30), "v_los": RNG.normal(50, 9, 30)}
DISTANCE = {"host_distance": np.full(30, 140) * u.kpc}


def test_the_refusal_for_no_distance_names_the_column():
    with pytest.raises(MassestError, match="--col host_distance=host_distance"):
        estimate(DWARF | DISTANCE, beta=0)
    by_column = estimate(DWARF | DISTANCE, beta=0, col={"host_distance": "host_distance"})[0]
    assert by_column["mass_msun"] == estimate(DWARF, beta=0, distance="140kpc")[0]["mass_msun"]
    assert "Not used" not in by_column["warnings"]


@pytest.mark.parametrize(
    ("columns", "advice", "option"),
    [
        (DISTANCE, "--col host_distance=host_distance", {"distance": "30Mpc"}),
        ({"zcl": np.full(30, 0.0085)}, "--col host_redshift=zcl", {"redshift": 0.0085}),
        (
            {"host_ra": np.full(30, 40.0), "host_dec": np.full(30, -34.0)},
            "--col host_ra=host_ra --col host_dec=host_dec",
            {"center": "40 -34"},
        ),
    ],
)
def test_a_column_is_named_unless_an_option_says_as_much(columns, advice, option):
    table = DWARF | {"v_los": DWARF["v_los"] + 2500} | columns
    assert advice in estimate(table, beta=0)[0]["warnings"]
    assert "Not used" not in estimate(table, beta=0, **option)[0]["warnings"]
