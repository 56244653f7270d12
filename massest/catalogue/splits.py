"""Whether a column's labels part the tracers into unlike sets: several hosts, or members and others."""

import numpy as np

from massest.catalogue.catalogue import Catalogue
from massest.catalogue.vocabulary import VELOCITIES
from massest.groups import Array

# Set by trial on real catalogues, whose fields, instruments and stellar populations must not count as hosts.
_MOST_LABELS = 20
_FEWEST = 5  # rows, for a label to have a middle and a width
_APART_IN_VELOCITY = 2  # widths; two equal sets so far apart double the mass
_APART_IN_PLACE = 10  # widths; neighbouring fields of one host lie 2 to 4 apart
_BEYOND_CHANCE = 10  # standard errors of a gap; so many, since a few rows give a poor width
_HOTTER = 2  # times the others' width, which a dwarf's metal-poor stars seldom reach
_FEWEST_COLD = 20  # rows, for a width to be compared with
_ONE_OBJECT = np.radians(3 / 3600)  # a width on the sky within which rows are repeat measurements


def _sets_of(labels: Array, present: Array) -> list[Array]:
    """A mask of the rows of each common label; none unless the labels are few."""
    names, counts = np.unique(labels[present], return_counts=True)
    if len(names) > _MOST_LABELS:
        return []
    return [present & (labels == name) for name in names[counts >= _FEWEST]]


def _middles_and_widths(points: Array, sets: list[Array]) -> tuple[Array, Array]:
    """Each set's median point, and the distance from it that holds 68% of the set."""
    middles = np.array([np.median(points[rows], axis=0) for rows in sets])
    distances = [
        np.linalg.norm(points[rows] - middle, axis=1) for rows, middle in zip(sets, middles, strict=True)
    ]
    return middles, np.array([np.percentile(distance, 68) for distance in distances])


def _fall_apart(points: Array, sets: list[Array], least_gap: float) -> bool:
    """Whether no chain of near neighbours joins all the sets. The gap is in widths of the wider of a pair."""
    middles, widths = _middles_and_widths(points, sets)
    gaps = np.linalg.norm(middles[:, None] - middles, axis=2)
    sizes = np.array([rows.sum() for rows in sets])
    by_chance = _BEYOND_CHANCE * np.sqrt(np.add.outer(1 / sizes, 1 / sizes))
    near = gaps <= np.maximum(least_gap, by_chance) * np.maximum.outer(widths, widths)
    return not np.linalg.matrix_power(near, len(sets)).all()


class Cloud:
    """Some tracers as points in velocity and in place, for any column's labels to be tried on."""

    def __init__(self, catalogue: Catalogue, roles: list[str], rows: Array) -> None:
        def points(*wanted: str) -> Array:
            columns = [catalogue.get(role)[rows] for role in wanted if role in roles]
            return np.reshape(columns, (len(columns), len(rows))).T

        self._velocity = points(*VELOCITIES)
        self._place = points("x", "y", "z")
        self._on_sky = "ra" in roles or "glon" in roles
        if self._on_sky:
            lon, lat = np.radians(points("ra", "dec", "glon", "glat").T)
            self._place = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        errors = [catalogue.error(role) for role in VELOCITIES if role in roles]
        self._variance = sum(
            (np.nan_to_num(e[rows]) ** 2 for e in errors if e is not None), np.zeros(len(rows))
        )
        self._complete = np.isfinite(self._velocity).all(axis=1) & np.isfinite(self._place).all(axis=1)

    def has_hot_minority(self, labels: Array, present: Array) -> bool:
        """Whether one label's velocities scatter far more than the others' and their own errors explain."""
        for rows in _sets_of(labels, present & self._complete):
            others = self._complete & ~rows
            if others.sum() >= max(_FEWEST_COLD, rows.sum()):
                hot, cold = _middles_and_widths(self._velocity, [rows, others])[1]
                by_chance = 1 + 1 / np.sqrt(rows.sum())
                if hot > _HOTTER * by_chance * np.sqrt(cold**2 + np.median(self._variance[rows])):
                    return True
        return False

    def is_split(self, labels: Array, present: Array, by_place: bool) -> bool:
        """Whether the labels' sets lie far apart in velocity or, if `by_place`, in position."""
        sets = _sets_of(labels, present & self._complete)
        if len(sets) < 2:
            return False
        if self._place.size:
            widths = _middles_and_widths(self._place, sets)[1]
            if np.median(widths) <= (_ONE_OBJECT if self._on_sky else 0):
                return False
            if by_place and _fall_apart(self._place, sets, _APART_IN_PLACE):
                return True
        return _fall_apart(self._velocity, sets, _APART_IN_VELOCITY)
