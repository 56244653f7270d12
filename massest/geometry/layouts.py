"""For each layout of columns: the radius and velocity of every row, in the frame of its host."""

from collections.abc import Callable

import numpy as np

from massest.errors import MassestError
from massest.geometry import hosts as hosting
from massest.geometry import milky_way, sky
from massest.geometry.external import on_the_sky
from massest.geometry.scene import Placed, Scene, mean_speed
from massest.groups import Array


def spherical(scene: Scene) -> Placed:
    frame = scene.frame
    placed: Placed = {"radius": frame["r"], "velocity": frame["v_r"], "variance": frame.variance("v_r")}
    parts = [role for role in ("v_t", "v_theta", "v_phi") if role in frame]
    if parts and not np.isnan(tangential := sum(frame[role] ** 2 for role in parts)).any():
        components = 2 / len(parts)  # the error of a speed is that of each of its components
        placed |= {
            "tangential": tangential,
            "tangential_variance": components * sum(map(frame.variance, parts)),
        }
    scene.check_blur(frame["r"], frame.variance("r"))
    return placed


def _centred(scene: Scene, axes: str) -> Array:
    """Positions about the origin, or with --recenter about each group's tracers."""
    frame, groups = scene.frame, scene.frame.groups
    position = np.array([frame[axis] for axis in axes])
    angles = [scene.catalogue.is_angle(axis) for axis in axes]
    if all(angles):  # offsets on the sky
        hosting.settle_distance(scene.hosts, scene.settings)
        position = np.radians(position) * groups.spread(scene.hosts.distance)
    elif any(angles):
        raise MassestError(f"{', '.join(axes)} mix angles and lengths. Check their units, or pass --unit.")
    if scene.settings.options.recenter:
        scene.note("Positions and velocities are centred on the tracers.")
        return position - sky.spread(groups, sky.middle(groups, position, frame.values.get("weight")))
    reach = np.sqrt(sky.dot(position, position))
    lopsided = np.linalg.norm([groups.mean(part / np.maximum(reach, 1e-300)) for part in position], axis=0)
    scene.hosts.fail(
        (lopsided > 0.9) & (groups.counts >= 8),
        "All the tracers lie on one side of the origin, so x, y, z do not seem to be measured from the "
        "host's centre. Subtract its position and velocity, or pass --recenter.",
    )
    return position


def cartesian(scene: Scene) -> Placed:
    frame, position = scene.frame, _centred(scene, "xyz")
    motion = np.array([frame[f"v{axis}"] for axis in "xyz"])
    bulk = np.array([frame.groups.mean(part, frame.values.get("weight")) for part in motion])
    if scene.settings.options.recenter:
        freedom = frame.groups.spread(frame.groups.counts / np.maximum(frame.groups.counts - 1, 1))
        motion = (motion - sky.spread(frame.groups, bulk)) * np.sqrt(freedom)
    speed2 = sky.dot(motion, motion)
    share = sky.dot(bulk, bulk) / np.maximum(frame.groups.mean(speed2), 1e-300)
    if not scene.settings.options.recenter and np.any(share > 0.03 + 8 / np.maximum(frame.groups.counts, 1)):
        scene.note("The tracers share a bulk velocity, which adds to the mass; --recenter removes it.", True)
    radius = np.sqrt(sky.dot(position, position))
    outward = position / np.maximum(radius, 1e-300)
    v_r, variances = sky.dot(motion, outward), [frame.variance(f"v{axis}") for axis in "xyz"]
    radial = sum(
        variance * part**2 for variance, part in zip(variances, outward, strict=True) if np.ndim(variance)
    )
    tangential = {"tangential": speed2 - v_r**2, "tangential_variance": sum(variances) - radial}
    return {"radius": radius, "velocity": v_r, "variance": radial, **tangential}


def separation(scene: Scene) -> Placed:
    frame, hosts, placed = scene.frame, scene.hosts, Placed()
    mean_speed(scene)
    if "x" in frame:
        radius = np.linalg.norm(_centred(scene, "xyz" if "z" in frame else "xy"), axis=0)
    elif "r" in frame:
        radius = frame["r"]
        scene.check_blur(radius, frame.variance("r"))
    elif scene.catalogue.is_angle("R_proj"):
        hosting.settle_distance(hosts, scene.settings)
        radius = frame.groups.spread(hosts.distance) * np.sin(np.radians(frame["R_proj"]))
    else:
        radius = frame["R_proj"]
    if scene.settings.host.milky_way:
        hosts.v_sys[:] = 0
        placed["sin2"] = milky_way.mean_sin2(radius / scene.settings.sun.distance)
        scene.note("With no sky positions, v_los is taken to be in the Galactic rest frame already.", True)
    return placed | dict(zip(("radius", "velocity", "variance"), (radius, *scene.speed()), strict=True))


def inside_galaxy(scene: Scene) -> Placed:
    distance, variance = scene.distance()
    stretched, sun = (distance * scene.stretch, variance * scene.stretch**2), scene.settings.sun
    placed = milky_way.galactocentric(
        scene.frame, scene.towards(), stretched, scene.speed(), sun, scene.speed_is("gsr")
    )
    scene.hosts.v_sys[:] = 0
    frame = "in the Galactic rest frame" if scene.speed_is("gsr") else "heliocentric"
    scene.note(f"Line-of-sight velocities are {frame}. The Sun is {sun}.")
    if scene.speed_is("lsr"):
        scene.note(
            "The velocity's name suggests the local standard of rest; convert it to heliocentric.", True
        )
    if "pmra" in scene.frame:
        scene.note("pmra includes the factor cos(dec).")
    scene.check_blur(placed["radius"], variance)
    return dict(placed)


LAYOUTS: dict[str, Callable[[Scene], Placed]] = {
    "spherical": spherical,
    "cartesian": cartesian,
    "separation": separation,
    "milky-way": inside_galaxy,
    "nearby": on_the_sky,
    "sky": on_the_sky,
}
