"""A user's table of M(r), beta(r) or a tracer density."""

import os

import numpy as np

from massest import formats
from massest.catalogue import values
from massest.catalogue.names import key, stated_unit
from massest.errors import MassestError
from massest.formats.sheet import Reading
from massest.formats.source import fetch
from massest.groups import Array
from massest.units import parse_unit

_VALUE_NAMES = ("m", "mass", "menc", "mr", "beta", "nu", "n", "density", "rho")


def table_path(text: str) -> str | None:
    """The file that an option names, as `table:FILE` or as a plain path."""
    if text.startswith("table:"):
        return text.removeprefix("table:")
    return (
        text
        if os.path.isfile(text) or ("." in os.path.basename(text) and ":" not in text and text[-1].isalpha())
        else None
    )


def read_curve(path: str, option: str, length_unit: str | None) -> tuple[Array, Array]:
    """Rising radii in kpc and the values at them. A row at r = 0 is left out."""
    try:
        data = fetch(path)
        try:
            sheet = formats.read(data, Reading())[1][0]
        except MassestError:
            sheet = formats.read(data, Reading(names=("r", "value")))[1][0]
        radius = next((c for c in sheet.columns if key(c.name) in ("r", "radius")), sheet.columns[0])
        others = [column for column in sheet.columns if column is not radius]
        others = [column for column in others if len(others) == 1 or key(column.name) in _VALUE_NAMES]
        if len(others) != 1:
            raise MassestError("The table needs two columns: a radius and its value.")
        unit = parse_unit(stated_unit(radius) or length_unit or "")
        if unit is None or unit.kind != "length" or unit.per_h or unit.comoving:
            raise MassestError(
                f"Column {radius.name!r} needs a unit of length: head it 'r [kpc]', or pass --unit kpc."
            )
        r, y = values.numbers(radius, []) * unit.factor, values.numbers(others[0], [])
        order = np.argsort(r)
        r, y = r[order][r[order] != 0], y[order][r[order] != 0]
        if len(r) < 2 or not np.isfinite(r + y).all() or r[0] < 0 or np.any(np.diff(r) == 0):
            raise MassestError("The table needs two or more rows, with different positive radii and no gaps.")
    except MassestError as error:
        raise MassestError(f"{option} {path}: {error}") from None
    return r, y
