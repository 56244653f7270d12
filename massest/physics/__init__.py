"""Haloes, orbits and tracer densities, and the weights and dispersions that follow from them."""
