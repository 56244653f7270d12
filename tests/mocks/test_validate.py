"""What `validate` tells the estimator, and what it reports."""

import pytest

from massest.mocks.design import split_options
from massest.mocks.trial import Assumed, from_options


def told(assumed=None, **options):
    return from_options(*split_options(options), [100], assumed or Assumed(), fit=True).settings


def test_fit_is_told_nothing_of_the_model_unless_it_is_assumed():
    truth = {"profile": "hernquist", "scale_radius": "30kpc", "beta": 0.3, "velocities": "df"}
    assert not {"--profile", "--scale-radius", "--beta", "--no-kurtosis"} & set(
        told(**truth).command_line.split()
    )
    assert "--beta 0..0.5" in told(Assumed(assume_beta="0..0.5"), **truth).command_line


def test_fit_is_told_the_populations_and_spared_a_false_kurtosis():
    line = told(population=["plummer:9kpc", "plummer:20kpc"]).command_line
    assert "--populations population" in line and "--no-kurtosis" in line and "--where" not in line


def test_fit_finds_the_mass_of_mocks_from_a_distribution_function(massest):
    mass, m200 = massest.rows(
        "--fit --beta 0.3 --assume-beta 0.3 --assume-profile nfw -n 300 --mocks 10", command="validate"
    )
    assert (mass["method"], m200["quantity"]) == ("fit", "M200")
    assert mass["bias"] == pytest.approx(0, abs=0.1)  # four standard errors, since one mock scatters by 8%
    assert mass["cover95"] >= 0.7 and mass["scatter"] > 0.02
