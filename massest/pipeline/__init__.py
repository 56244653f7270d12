"""The order of the stages. Only this package repeats one, as for an aperture or a budget."""
