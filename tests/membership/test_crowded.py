import numpy as np
import pytest
from skies import dwarf, foreground, side_by_side, stars

from massest.membership.crowd_model import Stars
from massest.membership.crowded import find_outnumbered

pytestmark = pytest.mark.filterwarnings("error")


def moments(sample, membership):
    groups = sample.groups
    mean = groups.mean(sample.velocity, membership)
    return mean, groups.mean((sample.velocity - groups.per_row(mean)) ** 2 - sample.noise, membership)


@pytest.mark.parametrize("v_sys", [600, 200, 100, 30])
@pytest.mark.parametrize("told", [False, True])
def test_a_dwarf_is_found_among_five_times_as_many_stars(v_sys, told):
    rng = np.random.default_rng(v_sys)
    parts = dwarf(rng, (12, 200), v_sys), foreground(rng, (12, 1000))
    sample = stars(rng, *parts, anchor=v_sys if told else np.nan)

    found = find_outnumbered(sample)

    mean, variance = moments(sample, found.membership)
    assert found.found.all()
    assert mean == pytest.approx(v_sys, abs=3)
    assert variance.mean() == pytest.approx(36, rel=0.12)
    assert sample.groups.sum(found.membership).mean() == pytest.approx(200, rel=0.08)


def test_thirty_members_are_found_where_they_are_hardly_more_central_than_the_disc():
    rng = np.random.default_rng(1)
    sample = stars(rng, dwarf(rng, (60, 30), reach=1.5), foreground(rng, (60, 150), reach=1.5))
    mean, _ = moments(sample, find_outnumbered(sample).membership)
    assert np.mean(np.abs(mean - 200) < 6) > 0.93


def test_a_dozen_members_are_found_where_there_is_no_field_at_all():
    rng = np.random.default_rng(5)
    assert (
        find_outnumbered(stars(rng, dwarf(rng, (40, 12), -400), foreground(rng, (40, 60)))).found.mean() > 0.9
    )


def test_the_anchor_decides_between_two_cold_peaks():
    rng = np.random.default_rng(2)
    parts = dwarf(rng, (8, 40), 200), dwarf(rng, (8, 80), 300), foreground(rng, (8, 300))
    for anchor, expected in ((np.nan, 300), (200, 200)):
        sample = stars(rng, *parts, anchor=anchor)
        assert moments(sample, find_outnumbered(sample).membership)[0] == pytest.approx(expected, abs=5)


@pytest.mark.parametrize("size", [1, 2, 10, 40, 3000])
@pytest.mark.parametrize("step", [1e-9, 10])
def test_a_clean_sample_is_not_crowded_even_if_its_velocities_are_rounded(size, step):
    rng = np.random.default_rng(size)
    sample = stars(rng, dwarf(rng, (max(4, 100 // size), size), sigma=30))
    sample.velocity[:] = np.round(sample.velocity / step) * step

    found = find_outnumbered(sample)

    assert not found.found.any()
    assert (found.membership == 1).all()


def test_a_chance_clump_is_seldom_taken_for_the_host_of_exact_velocities():
    rng = np.random.default_rng(4)
    stray = 1.5 * np.sqrt(rng.random((300, 10))), rng.uniform(140, 260, (300, 10))
    groups, radius, velocity = side_by_side(dwarf(rng, (300, 90), reach=1.5), stray)
    found = find_outnumbered(Stars(groups, velocity, 0 * velocity, radius, np.full(300, np.nan)))
    assert found.found.sum() <= 2
    assert not (found.margin > 3).any()


def test_a_group_has_the_same_members_alone_as_in_a_batch():
    rng = np.random.default_rng(3)
    batch = stars(rng, dwarf(rng, (3, 30)), foreground(rng, (3, 150)))
    alone = find_outnumbered(batch.select(np.array([2])))
    assert find_outnumbered(batch).membership[360:] == pytest.approx(alone.membership, abs=1e-9)
