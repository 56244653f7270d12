"""Tracers -> MassProfile, with the halo's shape and the orbits fitted too. docs/fit.md has the method."""
