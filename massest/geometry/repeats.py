"""Merge repeated measurements of one object, which would otherwise count as independent tracers."""

from dataclasses import replace

import numpy as np

from massest.geometry import sky
from massest.geometry.rows import Rows
from massest.groups import Array
from massest.notes import Note, counted

_SAME_PLACE = 3 / 3600  # degrees
_SAME_RADIUS = 0.01
_KEPT = ("ra", "dec", "glon", "glat", "population", "r_limit", "distance_limit")


def _codes(names: Array) -> Array:
    """An integer for each name. Long byte strings are hashed; the positions must agree as well."""
    if names.dtype.kind == "i":
        return names
    if names.dtype.kind != "S":
        return np.unique(names, return_inverse=True)[1]
    words = (
        np.ascontiguousarray(names, f"S{-(-names.itemsize // 8) * 8}").view(np.int64).reshape(len(names), -1)
    )
    code = words[:, 0].copy()
    for word in words.T[1:]:
        code = (code ^ (code >> 29)) * 0x2545F4914F6CDD1D + word
    return code


def _agree(rows: Rows, first: Array) -> Array:
    """Whether each row lies where the first row of its name does."""
    for lon, lat in (("ra", "dec"), ("glon", "glat")):
        if lon in rows:
            directions = sky.direction(rows[lon], rows[lat])
            return np.degrees(np.linalg.norm(directions - directions[:, first], axis=0)) <= _SAME_PLACE
    places = [rows[role] for role in ("r", "R_proj", "x", "y", "z") if role in rows]
    return np.all([np.isclose(place, place[first], _SAME_RADIUS, 0) for place in places], axis=0)


def _average(rows: Rows, first: Array) -> dict[str, Array]:
    """Weighted by inverse variance where every measurement of an object has an error."""
    size, merged = len(first), dict(rows.values)
    for role, values in rows.values.items():
        if role.startswith(("e_", "host_")) or role in _KEPT:
            continue
        variance = rows.variance(role) + np.zeros(size)
        plain = np.bincount(first, variance == 0, size)[first] > 0
        weight = 1 / np.where(plain, 1, variance)
        weight /= np.bincount(first, weight, size)[first]
        merged[role] = np.bincount(first, weight * values, size)
        if f"e_{role}" in rows:
            error = np.sqrt(np.bincount(first, weight**2 * variance, size))
            merged[f"e_{role}"] = np.where((error == 0) & np.isnan(rows[f"e_{role}"]), np.nan, error)
    return merged


def merge(rows: Rows, names: Array, named: Array, column: str) -> Rows:
    """Rows of one group with the same name and position become one. `named` marks rows that have a name."""
    codes = _codes(names)
    if np.all(codes[1:] > codes[:-1]) or np.all(np.diff(np.sort(codes)) != 0):
        return rows
    order = np.lexsort((codes, rows.groups.index))
    new = np.append(True, (np.diff(codes[order]) != 0) | (np.diff(rows.groups.index[order]) != 0))
    own, first = np.arange(len(codes)), np.empty(len(codes), np.intp)
    first[order] = order[new][np.cumsum(new) - 1]
    repeated, agree = named & (first != own), _agree(rows, first)
    notes = []
    if apart := int((repeated & ~agree).sum()):
        notes.append(
            Note(
                f"{counted(apart, 'row')} repeat a name in {column!r} at another position; they count "
                "as other tracers."
            )
        )
    repeated &= agree
    # Where most repeats lie apart the name is a host's or a field's, and radii agree only by chance.
    if not repeated.any() or (apart > repeated.sum() and not ("ra" in rows or "glon" in rows)):
        return rows.noting(*notes)
    merged = replace(rows, values=_average(rows, np.where(repeated, first, own)))
    notes.append(Note(f"Merged repeat measurements, by {column!r}; --keep-repeats leaves them apart."))
    return merged.keep(~repeated, "merged as repeats").noting(*notes)
