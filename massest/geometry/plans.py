"""Which columns to use, and so which geometry and which variant of the estimator."""

from dataclasses import dataclass, replace

import numpy as np

from massest.catalogue.catalogue import Catalogue
from massest.errors import MassestError, listing
from massest.geometry import sky
from massest.groups import Array
from massest.notes import Note
from massest.options.settings import Settings
from massest.tracers import VARIANTS

CARTESIAN = ("x", "y", "z", "vx", "vy", "vz")
_UNRESOLVED = (
    "The tracers' distances do not resolve the host's depth, so radii are projected; "
    "--variant r-vlos uses the distances."
)


@dataclass(frozen=True)
class Plan:
    layout: str  # a key of geometry.layouts.LAYOUTS
    variant: str
    roles: tuple[str, ...]  # a row needs all of them


def _line_of_sight(catalogue: Catalogue) -> list[str]:
    """The roles that give a line-of-sight velocity, best first."""
    roles = [role for role in ("v_los", "redshift") if role in catalogue and not catalogue.is_magnitude(role)]
    return sorted(roles, key=lambda role: not catalogue.match.given.get(role))


def _distances(catalogue: Catalogue) -> list[str]:
    roles = [role for role in ("distance", "distance_modulus", "parallax") if role in catalogue]
    if roles[:2] == ["distance", "distance_modulus"] and not catalogue.states_unit("distance"):
        roles.remove("distance")
    return roles


def _on_the_sky(catalogue: Catalogue, settings: Settings, place: tuple[str, ...]) -> list[Plan]:
    host, speeds, plans = settings.host, _line_of_sight(catalogue), []
    if host.milky_way:
        for motion, variant in ((("pmra", "pmdec"), "6d"), ((), "r-vlos")):
            plans += [
                Plan("milky-way", variant, (*place, d, v, *motion))
                for d in _distances(catalogue)
                for v in speeds
            ]
        return plans
    if host.position and host.distance:
        depths = [role for role in _distances(catalogue) if role != "parallax"]
        plans += [Plan("nearby", "r-vlos", (*place, d, v)) for d in depths[:1] for v in speeds]
    return plans + [Plan("sky", "projected", (*place, v)) for v in speeds]


def _offered(catalogue: Catalogue, settings: Settings) -> list[Plan]:
    """Every plan that the columns allow, the richest first."""
    speeds = _line_of_sight(catalogue)
    place = ("ra", "dec") if "ra" in catalogue and "dec" in catalogue else ("glon", "glat")
    on_sky = _on_the_sky(catalogue, settings, place)
    centred = settings.host.name or settings.host.position or settings.options.hosts or "host_ra" in catalogue
    plans = [
        *(on_sky if centred else []),
        Plan("cartesian", "6d", CARTESIAN),
        Plan("spherical", "6d", ("r", "v_r", "v_t")),
        Plan("spherical", "6d", ("r", "v_r", "v_theta", "v_phi")),
        Plan("spherical", "r-vr", ("r", "v_r")),
        *(Plan("separation", "r-vlos", ("r", v)) for v in speeds),
        *(Plan("separation", "projected", ("R_proj", v)) for v in speeds),
        *([] if centred else on_sky),
        *(Plan("separation", "r-vlos", ("x", "y", "z", v)) for v in (*speeds, "vz") if v != "redshift"),
        *(Plan("separation", "projected", ("x", "y", v)) for v in (*speeds, "vz")),
        Plan("separation", "projected", ("R_proj", "vz")),
    ]
    plans = [plan for plan in plans if all(role in catalogue for role in plan.roles)]
    if "R_proj" in catalogue and not catalogue.states_unit("R_proj") and set(on_sky) & set(plans):
        plans.sort(key=lambda plan: "R_proj" in plan.roles)  # sky positions need no unit, so they go first
    if settings.host.milky_way:
        plans = [plan for plan in plans if plan.variant != "projected"]
    given = {role for role, column in catalogue.match.given.items() if column}
    return sorted(plans, key=lambda plan: -len(given & set(plan.roles)))


def _for_variant(plans: list[Plan], settings: Settings) -> list[Plan]:
    has_beta = settings.assumptions[0].model.anisotropy is not None
    if settings.variant == "r-vr" or (settings.variant == "auto" and has_beta):
        plans = [replace(plan, variant="r-vr") if plan.variant == "6d" else plan for plan in plans]
        if any(plan.roles == ("r", "v_r") for plan in plans):
            plans = [plan for plan in plans if plan.layout != "spherical" or len(plan.roles) == 2]
    return [plan for plan in plans if settings.variant in ("auto", plan.variant)]


def possible(catalogue: Catalogue, settings: Settings) -> list[Plan]:
    return _for_variant(_offered(catalogue, settings), settings)


def explain_none(catalogue: Catalogue, settings: Settings) -> MassestError:
    """Why no plan fits the columns."""
    found = f"The columns are {listing(column.name for column in catalogue.sheet.columns)}."
    if offered := _offered(catalogue, settings):
        return MassestError(
            f"--variant {settings.variant} needs {VARIANTS[settings.variant]}, but the columns give "
            f"{VARIANTS[offered[0].variant]}. Leave it out, or name the columns with --col."
        )
    if catalogue.wrong_units:
        return MassestError(f"Column {catalogue.wrong_units[0]}. Mend the unit, or pass --unit NAME=UNIT.")
    speeds = _line_of_sight(catalogue)
    if not speeds and not any(role in catalogue for role in ("v_r", "vz")):
        return MassestError(
            f"No velocity column was recognised. Name it with --col v_los=NAME or --col v_r=NAME. {found}"
        )
    if settings.host.milky_way and speeds:
        return MassestError(
            f"--center milky-way needs each tracer's ra, dec and distance. Name them with --col. {found}"
        )
    if "v_r" in catalogue and "R_proj" in catalogue:
        return MassestError(
            "A projected radius needs a line-of-sight velocity, not v_r. Pass --col v_los=NAME if it is one."
        )
    return MassestError(
        "No radius or position column was recognised to go with the velocity. Name it with --col "
        "r=NAME (3D), "
        f"--col R_proj=NAME (projected) or --col ra=NAME --col dec=NAME. {found}"
    )


def _depths_help(catalogue: Catalogue, plan: Plan, settings: Settings, rows: Array) -> bool:
    """Whether the tracers' distances resolve the host along the line of sight."""
    host, (lon, lat, role, _) = settings.host, plan.roles
    assert host.position and host.distance
    towards = (sky.direction if lon == "ra" else sky.from_galactic)(
        catalogue.get(lon)[rows], catalogue.get(lat)[rows]
    )
    across = host.distance * np.median(
        np.linalg.norm(towards - sky.direction(*np.array(host.position)[:, None]), axis=0)
    )
    depth, error = catalogue.get(role)[rows], catalogue.error(role)
    scale = 1.0 if role == "distance" else host.distance * np.log(10) / 5
    if role != "distance":
        depth = 10 ** (depth / 5 - 2)
    blurred = error is not None and np.median(np.nan_to_num(error[rows])) * scale > 0.5 * across
    return bool(0.05 * across < np.median(np.abs(depth - host.distance)) < 2 * across) and not blurred


def _complete(catalogue: Catalogue, plan: Plan, wanted: Array | None) -> Array:
    present = [~np.isnan(catalogue.get(role)) for role in plan.roles]
    return np.logical_and.reduce(present if wanted is None else [*present, wanted])


def choose(catalogue: Catalogue, settings: Settings, wanted: Array | None) -> tuple[Plan, list[Note]]:
    """The richest plan that keeps at least half as many of the `wanted` rows as any other."""
    plans, notes, counts = possible(catalogue, settings), list[Note](), dict[Plan, int]()
    if not plans:
        raise explain_none(catalogue, settings)
    if len(plans) == 1:
        return plans[0], notes
    total = catalogue.sheet.rows() if wanted is None else int(wanted.sum())
    for plan in plans:
        try:
            complete = _complete(catalogue, plan, wanted)
        except MassestError:
            if counts:  # a poorer plan's columns need not be in order
                continue
            raise
        optional = plan.layout == "nearby" and settings.variant == "auto"
        if optional and complete.any() and not _depths_help(catalogue, plan, settings, complete):
            notes = [Note(_UNRESOLVED)]
            continue
        counts[plan] = int(complete.sum())
        if counts[plan] >= total / 2:
            break
    richest, plan = (
        next(iter(counts)),
        next(p for p, count in counts.items() if count >= max(counts.values()) / 2),
    )
    if plan != richest:
        extra = " and ".join(role for role in richest.roles if role not in plan.roles)
        notes.append(Note(f"Only {counts[richest]:,} of {total:,} rows have {extra}, so that is not used."))
    return plan, notes
