"""Numbers as people read them."""

from massest.output.wording import with_errors


def test_significant_figures_follow_the_error():
    assert with_errors(1.23456e12, 1.1e12, 1.5e12) == ("1.23", "0.27", "0.13", 12)
    assert with_errors(212.345, 211.9, 212.8) == ("212.34", "0.46", "0.44", 0)
    assert with_errors(99126, 70897, 131872) == ("99000", "33000", "28000", 0)
