"""Catalogues of known mass, and trials of the estimators on them."""
