"""Catalogue -> the tracers to weigh, with an account of how they were found."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from massest.catalogue import uncertainties, values
from massest.catalogue.catalogue import Catalogue
from massest.catalogue.names import bare
from massest.constants import LIGHT_SPEED
from massest.errors import MassestError
from massest.geometry import hosts as hosting
from massest.geometry.frame import Drop, Frame
from massest.geometry.hosts import Hosts
from massest.geometry.layouts import LAYOUTS
from massest.geometry.rows import Rows, gather
from massest.geometry.scene import Scene
from massest.groups import Array
from massest.notes import Note, counted
from massest.options.settings import Settings
from massest.tracers import Tracers
from massest.units import Quantity

_POOREST_PARALLAX = 0.2  # relative error, past which 1 / parallax is a badly biased distance
_PASSES, _SETTLED = 6, 0.002  # towards a host's redshift, and the relative change that ends them
_SPEEDS = {"v_los", "v_r", "redshift"}
_FIELDS = ("radius", "velocity", "variance", "tangential", "tangential_variance", "sin2", "weight")


@dataclass(frozen=True, eq=False)
class Sample:
    tracers: Tracers
    labels: Array | None  # integers or text; arrays have one value for each group
    totals: Array
    distance: Array
    failure: Array
    columns: dict[str, tuple[str, str]]  # for each role: its column and unit
    drops: tuple[Drop, ...]
    notes: list[Note]
    names: Callable[[Array], list[str]]  # of rows of the catalogue
    stretched: Callable[[float], Tracers]  # the same tracers, if all distances were larger by a factor


def in_kpc(radius: Quantity, distance: Array, option: str) -> Array:
    """A length or an angle as a length, for each group."""
    if radius.kind == "length":
        return np.full(len(distance), radius.value)
    if np.isnan(distance).all():
        raise MassestError(
            f"{option} is an angle, which needs the host's distance. Pass --distance, or give a length."
        )
    return distance * np.sin(np.radians(min(radius.value, 90)))


def _usable_distances(frame: Frame, notes: list[Note]) -> Frame:
    if "distance" in frame:
        frame = frame.keep(frame["distance"] > 0, "with a distance that is not positive")
    if "parallax" in frame:
        good = (frame["parallax"] > 0) & (
            frame.variance("parallax") <= (_POOREST_PARALLAX * frame["parallax"]) ** 2
        )
        frame = frame.keep(good, "with a parallax under 5 sigma")
        notes.append(
            Note("Distances are 1 / parallax, with no zero point; that loses distant tracers.", True)
        )
    return frame


def _place(
    catalogue: Catalogue, settings: Settings, rows: Rows, stretch: float = 1.0, velocity: Array | None = None
) -> tuple[Frame, Hosts]:
    hosts = hosting.known_hosts(rows.frame, settings, rows.labels)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):  # empty and unplaced groups are NaN
        placed = LAYOUTS[rows.plan.layout](
            Scene(catalogue, settings, rows.plan, rows.frame, hosts, stretch, velocity)
        )
    arrays = {name: np.asarray(value) for name, value in placed.items() if np.ndim(value)}
    if "weight" in rows.frame:
        arrays["weight"] = rows.frame["weight"]
    return replace(rows.frame, values=arrays), hosts


def _cut(frame: Frame, hosts: Hosts, settings: Settings) -> Frame:
    limits = [limit for limit in (settings.r_min, settings.r_max, *settings.at) if limit]
    if any(limit.kind == "angle" for limit in limits) and (hosts.redshift > 0).any():
        hosting.settle_distance(hosts, settings)
    hosts.failure[frame.groups.counts < settings.min_tracers] = ""  # such a group is skipped anyway
    if (hosts.failure != "").any():
        frame = frame.keep(
            np.repeat(hosts.failure == "", frame.groups.counts), "in groups that cannot be placed"
        )
    if not 0 < frame["radius"].min(initial=1) <= frame["radius"].max(initial=1) < np.inf:
        skipped = frame.groups.spread(frame.groups.counts < settings.min_tracers)
        frame = frame.keep((frame["radius"] != 0) | skipped, "at the very centre")
        frame = frame.keep(frame["radius"] < np.inf, "with no radius from the host")
    for limit, option, inside in (
        (settings.r_min, "--r-min", np.greater_equal),
        (settings.r_max, "--r-max", np.less_equal),
    ):
        if limit and len(frame):
            edge = frame.groups.spread(in_kpc(limit, hosts.distance, option))
            frame = frame.keep(inside(frame["radius"], edge), f"outside {option}")
    return frame


def _place_and_cut(catalogue: Catalogue, settings: Settings, rows: Rows) -> tuple[Frame, Hosts]:
    """A redshift that comes from the tracers is that of the ones which the cuts keep.

    Otherwise the background of a wide field would set the distance of the cluster in it.
    """
    velocity = np.full(len(rows.frame.groups), np.nan)
    for _ in range(_PASSES):
        frame, hosts = _place(catalogue, settings, rows, velocity=velocity)
        frame = _cut(frame, hosts, settings)
        if len(frame) == len(rows.frame) or not hosts.by_tracers.any():
            break
        noise, clip = frame.values.get("variance", 0.0), settings.method.clip
        kept = frame.groups.mean(
            frame["velocity"], hosting.likely_members(frame, frame["velocity"], noise, hosts, clip)
        )
        moved = hosts.by_tracers & (np.abs(kept / (LIGHT_SPEED * hosts.redshift) - 1) > _SETTLED)
        if not moved.any():
            break
        velocity = np.where(moved, kept, velocity)
    return frame, hosts


def _tracers(frame: Frame, hosts: Hosts, variant: str) -> Tracers:
    v_sys = hosts.v_sys if variant in ("r-vlos", "projected") else np.zeros(len(frame.groups))
    arrays = {name: frame[name] for name in _FIELDS if name in frame}
    return Tracers(
        variant, frame.groups, v_sys=v_sys, redshift=np.nan_to_num(hosts.redshift), row=frame.row, **arrays
    )


def _reading_notes(catalogue: Catalogue, settings: Settings, rows: Rows) -> list[Note]:
    read = [catalogue.read[role] for role in rows.frame.values if role in catalogue.read]
    notes = [note for role in rows.frame.values for note in catalogue.notes.get(role, [])]
    assumed = [f"{name} in {scale.text}" for name, scale in read if scale.assumed]
    if assumed:
        notes.append(Note(f"The file states no unit, so assumed {', '.join(assumed)}; --unit changes that."))
    notes += [Note(f"Column {text}, so it is not used.", True) for text in catalogue.wrong_units]
    for role, error in rows.frame.values.items():
        if role.startswith("e_") and (absent := int(np.isnan(error).sum())):
            notes.append(Note(f"{counted(absent, 'row')} with no {role} count as exact."))
    for role in _SPEEDS.intersection(rows.plan.roles):
        if f"e_{role}" not in rows.frame and (doubtful := uncertainties.doubtful(catalogue.match, role)):
            flag = f"--col e_{role}={bare(doubtful[0])}"
            notes.append(
                Note(f"No errors are subtracted; if {doubtful[0].name!r} holds them, pass {flag}.", True)
            )
    unused = [
        role
        for role, column in catalogue.match.given.items()
        if column and role not in rows.frame and role != "name"
    ]
    if rows.plan.variant in ("r-vr", "6d") and settings.options.v_sys:
        notes.append(Note("v_r is taken as it stands, so --v-sys has no effect.", True))
    if settings.host.position and rows.plan.layout not in ("sky", "nearby"):
        notes.append(
            Note(
                "The radii are the file's own, so the position in --center has no effect.",
                settings.host.name is None,
            )
        )
    return notes + [Note(f"--col {role} has no effect with these columns.", True) for role in unused]


def _namer(catalogue: Catalogue) -> Callable[[Array], list[str]]:
    def names(rows: Array) -> list[str]:
        found = [""] * len(rows)
        if "name" in catalogue and len(rows):
            found = values.as_text(values.load(catalogue.match.columns_of("name")[0], as_written=True)[rows])
        return [name or f"row {row + 1}" for name, row in zip(found, rows.tolist(), strict=True)]

    return names


def select(catalogue: Catalogue, settings: Settings) -> Sample:
    rows = gather(catalogue, settings)
    catalogue = rows.catalogue
    rows = replace(rows, frame=_usable_distances(rows.frame, rows.notes))
    frame, hosts = _place_and_cut(catalogue, settings, rows)
    fastest = max(frame["velocity"].max(initial=0), -frame["velocity"].min(initial=0))
    if fastest > LIGHT_SPEED * (25 if "redshift" in rows.plan.roles or (hosts.redshift > 0.3).any() else 1):
        raise MassestError(
            f"A velocity of {fastest:.3g} km/s is faster than light. Check --col and --unit, or declare a "
            "null with --missing."
        )
    tracers = _tracers(frame, hosts, rows.plan.variant)

    def stretched(factor: float) -> Tracers:
        if rows.plan.layout != "milky-way":
            return replace(tracers, radius=tracers.radius * factor)
        moved = _place(catalogue, settings, rows, factor)[0]
        kept = np.isin(np.arange(len(moved)) if moved.row is None else moved.row, tracers.rows)
        return _tracers(moved.keep(kept, ""), hosts, rows.plan.variant)

    notes = [*catalogue.sheet.notes, *_reading_notes(catalogue, settings, rows), *rows.notes, *hosts.notes]
    columns = {
        role: (name, scale.text) for role, (name, scale) in catalogue.read.items() if role in rows.frame
    }
    labels = rows.labels
    if labels is not None and labels.dtype.kind != "i":
        labels = np.array(values.as_text(labels), object)
    return Sample(
        tracers,
        labels,
        rows.totals,
        hosts.distance,
        hosts.failure,
        columns,
        frame.drops,
        notes,
        _namer(catalogue),
        stretched,
    )
