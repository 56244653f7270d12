"""Hosts seen from outside: M31, dwarfs, other galaxies, groups and clusters."""

import numpy as np

from massest.constants import KMS_PER_MASYR_KPC
from massest.geometry import hosts as hosting
from massest.geometry import milky_way, sky
from massest.geometry.scene import Placed, Scene, mean_speed
from massest.groups import Array, Groups

_COMPACT = np.radians(8)  # the mean separation, beyond which a field is not centred on its tracers
_WIDE = np.radians(1)  # beyond this, a nearby host's motion changes along the lines of sight
_NEARBY = 5000.0  # kpc
_WHOLE_SKY = (
    "The tracers spread over much of the sky, so their velocities need a frame. "
    "Pass --center milky-way, --center m31 or --center 'RA DEC', or split them with --group-by."
)


def _centre(scene: Scene, towards: Array, members: Array | None) -> Array:
    """Each host's direction, from its tracers where it is not given."""
    hosts, groups = scene.hosts, scene.frame.groups
    unknown = np.isnan(hosts.ra + hosts.dec)
    own = (
        sky.middle(groups, towards, members)
        if unknown.any()
        else np.array([groups.mean(t, members) for t in towards])
    )
    own /= np.linalg.norm(own, axis=0)
    size = groups.mean(np.linalg.norm(towards - sky.spread(groups, own), axis=0), members)
    if unknown.any():
        hosts.fail(unknown & (size > _COMPACT), _WHOLE_SKY)
        hosts.ra[unknown], hosts.dec[unknown] = (angle[unknown] for angle in sky.coordinates(own))
        where = f", at {hosts.ra[0]:.5f} {hosts.dec[0]:+.5f}" if len(groups) == 1 else ""
        scene.note(f"The field is centred on its tracers{where}; --center sets the centre.")
    centre = sky.direction(hosts.ra, hosts.dec)
    astray = np.linalg.norm(centre - own, axis=0) / np.maximum(size, 1e-300)
    hosts.fail(
        (astray > 30) & (groups.counts > 4),
        "The centre lies far outside the tracers. Check --center, and the units of RA and Dec.",
    )
    if np.any((astray > 2) & (groups.counts > 4)):
        scene.note("The tracers lie to one side of the centre. Check --center.", True)
    return centre


def _host_motion(scene: Scene, centre: Array, v_sys: Array, wide: Array) -> Array:
    """The host's heliocentric velocity, where it differs enough between lines of sight to matter."""
    hosts, motion = scene.hosts, scene.settings.host.motion
    if scene.speed_is("gsr"):
        scene.note(
            "The velocities seem to be in the Galactic rest frame, but are used as heliocentric.",
            motion is not None,
        )
    if motion is not None:
        east, north = sky.east_and_north(centre)
        scene.note(
            "The host's and the Sun's motion are removed along each line of sight, for a proper motion "
            f"of {motion[0]:g}, {motion[1]:g} mas/yr."
        )
        return v_sys * centre + KMS_PER_MASYR_KPC * hosts.distance * (motion[0] * east + motion[1] * north)
    moved = wide & (hosts.distance < _NEARBY) & (not scene.speed_is("gsr"))
    if not moved.any():
        return np.full(centre.shape, np.nan)
    reflex = sky.galactic_centre(scene.settings.sun)[1]
    scene.note(
        "The Sun's motion is removed along each line of sight; the host's transverse motion is taken "
        "as zero without --host-pm."
    )
    return np.where(moved, reflex + (v_sys - sky.dot(reflex, centre)) * centre, np.nan)


def on_the_sky(scene: Scene) -> Placed:
    hosts, towards = scene.hosts, scene.towards()
    groups: Groups = scene.frame.groups
    members, v_sys = mean_speed(scene)
    centre = _centre(scene, towards, members)
    hosting.settle_distance(hosts, scene.settings)
    if scene.settings.host.name == "m31":
        scene.note(f"M31 is at {hosts.distance[0]:g} kpc, with a velocity of {hosts.v_sys[0]:g} km/s.")
    centres, away = sky.spread(groups, centre), groups.spread(hosts.distance)
    chord = np.linalg.norm(towards - centres, axis=0)
    motion = _host_motion(scene, centre, v_sys, groups.max(chord) > _WIDE)
    velocity, variance = scene.speed()
    placed: Placed = {
        "velocity": velocity - np.nan_to_num(sky.dot(sky.spread(groups, motion), towards - centres)),
        "variance": variance,
    }
    if scene.plan.layout == "sky":  # a line of sight passes the centre at D sin(angle), if it faces it at all
        return placed | {
            "radius": np.where(chord < np.sqrt(2), away * chord * np.sqrt(np.abs(1 - chord**2 / 4)), np.inf)
        }
    distance, depth_variance = scene.distance()
    radius = np.linalg.norm(distance * towards - away * centres, axis=0)
    scene.check_blur(radius, depth_variance)
    return placed | {"radius": radius, "sin2": milky_way.mean_sin2(radius / away)}
