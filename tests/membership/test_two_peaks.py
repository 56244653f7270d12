import numpy as np
import pytest

from massest.groups import Groups
from massest.membership.two_peaks import find_two_peaks


def test_two_peaks_are_found_and_measured():
    rng = np.random.default_rng(0)
    velocity = rng.normal(0, 300, 5000) + 1500 * (rng.random(5000) < 0.3)
    double, peaks = find_two_peaks(Groups(np.full(50, 100)), velocity)
    assert double.all()
    assert peaks.velocity.mean(axis=1) == pytest.approx([0, 1500], abs=30)
    assert peaks.share[1].mean() == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("size", [3, 15, 50, 500])
@pytest.mark.parametrize("freedom", [5, 1000])
def test_one_peak_passes_even_with_heavy_tails(size, freedom):
    velocity = np.random.default_rng(1).standard_t(freedom, 200 * size)
    assert find_two_peaks(Groups(np.full(200, size)), velocity)[0].mean() <= 0.015
