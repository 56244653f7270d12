"""Tracers -> MassProfile, for a halo of known shape. docs/method.md has the formulae."""
