"""Catalogue -> tracers in the frame of their host."""
