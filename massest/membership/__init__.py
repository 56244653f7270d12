"""Which tracers belong to their host."""
