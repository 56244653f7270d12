"""The Milky Way, seen from inside."""

import numpy as np

from massest.constants import KMS_PER_MASYR_KPC
from massest.geometry import sky
from massest.geometry.frame import Frame
from massest.groups import Array
from massest.options.host import Sun


def galactocentric(
    frame: Frame,
    towards: Array,
    distance: tuple[Array, Array | float],
    speed: tuple[Array, Array | float],
    sun: Sun,
    at_rest: bool,
) -> dict[str, Array]:
    """Radii and velocities about the Galactic centre. `distance` and `speed` are values and variances.

    `at_rest` says that the Sun's motion is already out of the line-of-sight velocities.
    """
    centre, reflex = sky.galactic_centre(sun)
    position = distance[0] * towards - centre
    radius = np.linalg.norm(position, axis=0)
    outward = position / np.maximum(radius, 1e-300)
    along = sky.dot(outward, towards)
    v_los = speed[0] + sky.dot(reflex, towards) * at_rest
    if "pmra" not in frame:
        velocity, variance = v_los - sky.dot(reflex, towards), speed[1] + np.zeros(len(radius))
        return {"radius": radius, "velocity": velocity, "variance": variance, "sin2": 1 - along**2}

    east, north = sky.east_and_north(towards)
    drift = KMS_PER_MASYR_KPC * (frame["pmra"] * east + frame["pmdec"] * north)  # km/s for each kpc
    motion = v_los * towards + distance[0] * drift - reflex
    v_r = sky.dot(motion, outward)

    scale2 = (KMS_PER_MASYR_KPC * distance[0]) ** 2
    var_east, var_north = frame.variance("pmra") * scale2, frame.variance("pmdec") * scale2
    shared = np.nan_to_num(frame.values.get("pm_corr", 0.0)) * np.sqrt(var_east * var_north)
    e, n = sky.dot(east, outward), sky.dot(north, outward)
    radial = speed[1] * along**2 + var_east * e**2 + var_north * n**2 + 2 * shared * e * n
    radial = radial + distance[1] * sky.dot(drift, outward) ** 2
    total = speed[1] + var_east + var_north + distance[1] * sky.dot(drift, drift)
    return {
        "radius": radius,
        "velocity": v_r,
        "variance": radial,
        "tangential": sky.dot(motion, motion) - v_r**2,
        "tangential_variance": np.maximum(total - radial, 0),
    }


def mean_sin2(ratio: Array) -> Array:
    """The mean over a shell of sin^2 of the angle between its radius and our line of sight.

    `ratio` is the shell's radius over our distance from its centre. From afar the mean is 2/3.
    """
    x = np.clip(ratio, 0.01, 100)
    x = np.where(np.abs(x - 1) < 1e-9, 1 + 1e-9, x)
    return (1 + x**2) / (4 * x**2) - (1 - x**2) ** 2 / (8 * x**3) * np.log(np.abs((1 + x) / (1 - x)))
