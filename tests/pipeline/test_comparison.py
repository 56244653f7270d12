"""`compare` accounts for every group."""

from massest import make_mock


def test_groups_that_fail_are_kept_and_set_the_exit_status(massest):
    table = make_mock(variant="projected", tracers=30, groups=3)
    table["v_los"][table["group"] == 1] *= 0
    table[:-29].write("t.fits")
    rows = massest.rows("t.fits --group-by group --beta 0", status=3, command="compare")
    ours = {row["group"]: row["status"].partition(":")[0] for row in rows if row["estimator"] == "an-evans"}
    assert ours == {1: "failed", 2: "ok", 3: "skipped"}
    assert "group 1" in massest("compare t.fits --group-by group --beta 0", status=3).stderr
