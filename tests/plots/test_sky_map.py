import numpy as np
import pytest
from conftest import SAMPLES

from massest import estimate

pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("ignore::massest.MassestWarning")
OPTIONS = {"clip": "auto", "r_max": "r200", "beta": 0.3, "plot": True}


def lines(axes, label):
    return [line for line in axes.lines if line.get_label() == label]


def test_a_raw_cone_is_drawn_at_the_scale_of_its_cluster_with_no_legend_over_data():
    rows = estimate(SAMPLES / "survey.fits", center="149.3 1.6", redshift=0.21, **OPTIONS)
    rows.figure.draw_without_rendering()
    panels = {axes.get_label(): axes for axes in rows.figure.axes}

    assert 1500 < panels["v"].get_ylim()[1] < 6000
    (circle,) = lines(panels["second"], "$r_{200}$")
    assert np.hypot(*circle.get_data()) == pytest.approx(rows["r200_kpc"][0].value)
    legends = [axes.get_legend().get_window_extent() for axes in panels.values() if axes.get_legend()]
    assert len(legends) == 5
    assert not any(legend.overlaps(axes.bbox) for legend in legends for axes in panels.values())


def test_a_survey_shows_each_neighbour_where_it_lies():
    rows = estimate(SAMPLES / "survey.fits", hosts=SAMPLES / "clusters.csv", **OPTIONS)
    (aster,) = (axes for axes in rows.figure.axes if axes.get_title() == "Aster")
    (betony,) = lines(aster, "a neighbour's $r_{200}$")
    kpc_per_degree = np.radians(rows["distance_kpc"][0].value)
    centre = np.mean(betony.get_data(), axis=1) / kpc_per_degree
    assert centre == pytest.approx([0.18, 0.12], abs=0.005)


def test_full_velocities_are_shown_with_their_tangential_part():
    rows = estimate(SAMPLES / "simulation.csv", scale_radius="30kpc", plot=True)
    assert any(axes.get_ylabel().startswith("$v_t$") for axes in rows.figure.axes)
