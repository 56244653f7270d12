"""The options that say where the host is, and where we look from."""

import re
from dataclasses import dataclass

from massest.constants import LIGHT_SPEED
from massest.errors import OptionError
from massest.formats import cells
from massest.options.parsing import number, vector
from massest.options.raw import Options
from massest.units import NUMBER, parse_quantity, positive


@dataclass(frozen=True)
class Sun:
    """In kpc and km/s; the velocity is in the Galactic rest frame."""

    distance: float
    height: float
    velocity: tuple[float, ...]

    def __str__(self) -> str:
        speeds = ", ".join(f"{v:g}" for v in self.velocity)
        return (
            f"{self.distance:g} kpc from the centre, {self.height * 1e3:g} pc up, moving at ({speeds}) km/s"
        )


@dataclass(frozen=True)
class Host:
    """Degrees, kpc, km/s and mas/yr, all heliocentric."""

    name: str | None = None
    position: tuple[float, float] | None = None
    distance: float | None = None
    v_sys: float | None = None
    motion: tuple[float, ...] | None = None
    redshift: float | None = None
    distance_error: float = 0.0  # as a fraction

    @property
    def milky_way(self) -> bool:
        return self.name == "milky-way"


# The distance is from Savino et al. (2022). The motion is the mean of all methods in van der Marel et al.
# (2012): 125.2 km/s east and 73.8 km/s south at 770 kpc, which is nearly a head-on approach.
M31 = Host("m31", (10.684708, 41.26875), 776.2, -301.0, (0.0343, -0.0202))
_NAMED = {"milkyway": Host("milky-way"), "mw": Host("milky-way"), "m31": M31, "andromeda": M31}


def _position(text: str) -> tuple[float, float]:
    words = text.replace(",", " ").replace("−", "-").split()
    half, angles = len(words) // 2, []
    for k, part in enumerate((" ".join(words[:half]), " ".join(words[half:]))):
        if plain := re.fullmatch(rf"({NUMBER})\s*(d|deg|°)?", part):
            angles.append(float(plain[1]))
        elif parsed := cells.sexagesimal(part):
            angles.append(parsed[0] * (15 if k == 0 and parsed[1] not in "d°" else 1))
    if len(angles) != 2 or len(words) % 2 or not (-180 <= angles[0] <= 360 and abs(angles[1]) <= 90):
        raise OptionError(
            "--center takes milky-way, m31, or RA and Dec in one pair of quotes: '39.958 -34.500' in degrees "
            f"or '02:39:50 -34:29:59', not {text!r}. massest looks up no names."
        )
    return angles[0], angles[1]


def parse_host(options: Options) -> Host:
    known = Host()
    if options.center is not None:
        known = _NAMED.get(re.sub(r"[-_ ]", "", options.center.lower())) or Host(
            position=_position(options.center)
        )
    if known.milky_way and (options.distance or options.redshift or options.v_sys or options.host_pm):
        raise OptionError(
            "With --center milky-way, set the frame with --sun-distance and --sun-velocity instead."
        )
    distance = (
        positive(options.distance, "--distance", "length", uncertain=True) if options.distance else None
    )
    if distance and distance.error >= distance.value / 2:
        raise OptionError("The uncertainty of --distance must be under half of the distance.")
    v_sys = parse_quantity(options.v_sys, "--v-sys", "speed").value if options.v_sys else known.v_sys
    if v_sys is not None and v_sys <= -LIGHT_SPEED / 2:
        raise OptionError(f"--v-sys {options.v_sys} is no host's velocity. Check its unit.")
    return Host(
        known.name,
        known.position,
        distance.value if distance else known.distance,
        v_sys,
        vector(options.host_pm, "--host-pm", 2, "proper motion", "mas/yr")
        if options.host_pm
        else known.motion,
        number(options.redshift, "--redshift", 0, 20) if options.redshift else None,
        distance.error / distance.value if distance else 0.0,
    )


def parse_sun(options: Options) -> Sun:
    distance = positive(options.sun_distance, "--sun-distance", "length").value
    height = parse_quantity(options.sun_height, "--sun-height", "length").value
    if abs(height) >= distance:
        raise OptionError("--sun-height must be less than --sun-distance.")
    return Sun(distance, height, vector(options.sun_velocity, "--sun-velocity", 3, "speed", "km/s"))
