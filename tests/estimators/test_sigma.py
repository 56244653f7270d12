"""The dispersion, against a direct maximum of its likelihood."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from scipy.optimize import minimize_scalar

from massest import compare, estimate

KMS = u.km / u.s


def stars(count, groups=1, seed=0):
    """A dispersion of 4 km/s about 200 km/s, with errors from 1 to 30."""
    rng = np.random.default_rng(seed)
    error = np.exp(rng.uniform(0, np.log(30), count * groups))
    velocity = rng.normal(200, np.hypot(4, error))
    columns = {
        "R_proj": rng.rayleigh(0.03, len(error)) * u.kpc,
        "v_los": velocity * KMS,
        "e_v_los": error * KMS,
    }
    return Table(columns | {"group": np.arange(len(error)) // count})


def test_sigma_is_the_restricted_maximum_likelihood():
    table = stars(80)
    velocity, error = table["v_los"].value, table["e_v_los"].value

    def cost(sigma):
        precision = 1 / (sigma**2 + error**2)
        offset = velocity - np.average(velocity, weights=precision)
        return np.sum(precision * offset**2 - np.log(precision)) + np.log(precision.sum())

    best = minimize_scalar(cost, bounds=(0.1, 20)).x
    assert estimate(table, beta=0)["sigma_kms"].value == pytest.approx(best, rel=0.01)


def test_its_interval_covers():
    rows = estimate(stars(40, groups=800), group_by="group", beta=0)
    assert np.mean((rows["sigma_lo_kms"].value < 4) & (rows["sigma_hi_kms"].value > 4)) == pytest.approx(
        0.68, abs=0.05
    )


def test_wolf_uses_it_and_so_agrees_with_the_jeans_fit():
    rows = {row["estimator"]: row for row in compare(stars(80), beta=0)}
    assert rows["wolf"]["status"] == "ok"
    assert (rows["wolf"]["mass_msun"] / rows["jeans"]["mass_msun"]).value == pytest.approx(1, abs=0.25)


def test_a_redshift_shrinks_the_dispersion_to_the_rest_frame():
    table = Table({"R_proj": np.arange(1, 5) * u.Mpc, "redshift": 1 + np.array([-3, -1, 1, 3]) * 1e-3})
    expected = 299_792.458 * np.std(table["redshift"], ddof=1) / 2
    assert estimate(table, beta=0)["sigma_kms"].value == pytest.approx(expected, rel=1e-6)
