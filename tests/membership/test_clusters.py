import numpy as np
import pytest
from skies import cluster, field, galaxies

from massest.membership.clusters import find_cluster_members

HOSTS = 60


@pytest.fixture
def rng():
    with np.errstate(all="ignore"):
        yield np.random.default_rng(11)


@pytest.mark.parametrize(("v200", "members", "others"), [(1000, 100, 0), (1000, 60, 300), (400, 40, 300)])
def test_the_cluster_is_recovered_from_its_field(rng, v200, members, others):
    found = find_cluster_members(galaxies(cluster(rng, (HOSTS, members), v200), field(rng, (HOSTS, others))))
    assert found.found.all()
    assert np.median(found.v200) == pytest.approx(v200, rel=0.06)
    assert found.two_peaks.sum() <= 1


def test_a_field_that_was_cut_in_velocity_is_still_measured(rng):
    sample = galaxies(cluster(rng, (HOSTS, 100), 1500), field(rng, (HOSTS, 150), depth=4000))
    assert np.median(find_cluster_members(sample).v200) == pytest.approx(1500, rel=0.07)


@pytest.mark.parametrize("behind", [3000, 4000, 5500])
def test_a_richer_cluster_behind_is_not_weighed_in_its_place(rng, behind):
    parts = cluster(rng, (HOSTS, 40), 700), cluster(rng, (HOSTS, 120), 1300, behind), field(rng, (HOSTS, 20))
    found = find_cluster_members(galaxies(*parts))
    assert np.mean(np.abs(found.velocity) < 400) > 0.9
    assert np.median(found.v200) == pytest.approx(700, rel=0.1)


def test_a_poor_redshift_is_left_behind(rng):
    found = find_cluster_members(galaxies(cluster(rng, (HOSTS, 50), 1000, 2000), field(rng, (HOSTS, 20))))
    assert np.median(found.velocity) == pytest.approx(2000, abs=80)
    assert np.median(found.v200) == pytest.approx(1000, rel=0.06)


@pytest.mark.parametrize("others", [0, 15, 100])
def test_a_field_alone_has_no_host(rng, others):
    assert find_cluster_members(galaxies(field(rng, (HOSTS, others)))).found.mean() < 0.05


def test_errors_do_not_widen_the_cluster(rng):
    sample = galaxies(cluster(rng, (HOSTS, 100), 400))
    sample.noise[:] = 200**2
    sample.velocity[:] = rng.normal(sample.velocity, 200)
    assert np.median(find_cluster_members(sample).v200) == pytest.approx(400, rel=0.06)
