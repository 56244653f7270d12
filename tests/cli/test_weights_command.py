"""`massest weights`."""

from astropy.table import Table


def test_many_points_go_to_a_file_and_not_to_the_terminal(massest):
    assert "-o FILE" in massest.refusal("weights --points 1000000", status=2)
    assert len(massest("weights --points 5000 -o w.fits").stdout.splitlines()) < 510
    assert len(Table.read("w.fits")) == 5000
