"""Sheet -> catalogue: which column plays which role, and its values in standard units."""
