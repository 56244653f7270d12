"""The options that say where the host is, and where we look from."""

import re
from dataclasses import dataclass, replace

from massest.constants import LIGHT_SPEED
from massest.errors import OptionError
from massest.formats import cells
from massest.options.given import Options, spelled
from massest.options.parsing import number, positive, quantity, vector
from massest.units import NUMBER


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
    half = len(words) // 2
    angles = []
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


def _centred_on(text: str) -> Host:
    return _NAMED.get(re.sub(r"[-_ ]", "", text.lower())) or Host(position=_position(text))


def parse_host(options: Options) -> Host:
    host = Host() if options.center is None else _centred_on(spelled(options.center))
    given = (options.distance, options.redshift, options.v_sys, options.host_pm)
    if host.milky_way and any(value is not None for value in given):
        raise OptionError("With --center milky-way, set the frame with --sun-distance and --sun-velocity.")
    if options.distance is not None:
        distance = positive(options.distance, "--distance", "length", uncertain=True)
        if distance.error >= distance.value / 2:
            raise OptionError("The uncertainty of --distance must be under half of the distance.")
        host = replace(host, distance=distance.value, distance_error=distance.error / distance.value)
    if options.v_sys is not None:
        v_sys = quantity(options.v_sys, "--v-sys", "speed").value
        if v_sys <= -LIGHT_SPEED / 2:
            raise OptionError(f"--v-sys {spelled(options.v_sys)} is no host's velocity. Check its unit.")
        host = replace(host, v_sys=v_sys)
    if options.host_pm is not None:
        host = replace(host, motion=vector(options.host_pm, "--host-pm", 2, "proper motion", "mas/yr"))
    if options.redshift is not None:
        host = replace(host, redshift=number(options.redshift, "--redshift", 0, 20))
    return host


def parse_sun(options: Options) -> Sun:
    distance = positive(options.sun_distance, "--sun-distance", "length").value
    height = quantity(options.sun_height, "--sun-height", "length").value
    if abs(height) >= distance:
        raise OptionError("--sun-height must be less than --sun-distance.")
    return Sun(distance, height, vector(options.sun_velocity, "--sun-velocity", 3, "speed", "km/s"))
