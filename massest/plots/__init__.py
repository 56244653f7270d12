"""Figures, drawn with Matplotlib. Each module here needs the `plot` extra."""
