"""What a layout works with: the rows, their hosts, and the quantities that several layouts read."""

from dataclasses import dataclass

import numpy as np

from massest.catalogue.catalogue import Catalogue
from massest.catalogue.names import key
from massest.constants import LIGHT_SPEED
from massest.geometry import hosts as hosting
from massest.geometry import sky
from massest.geometry.frame import Frame
from massest.geometry.hosts import Hosts
from massest.geometry.plans import Plan
from massest.groups import Array
from massest.notes import Note
from massest.options.settings import Settings

Placed = dict[str, Array | float]  # named as the fields of Tracers; a variance may be the number 0


@dataclass(frozen=True, eq=False)
class Scene:
    catalogue: Catalogue
    settings: Settings
    plan: Plan
    frame: Frame
    hosts: Hosts
    stretch: float = 1.0  # a factor on the Milky Way tracers' distances
    velocity: Array | None = None  # for each host: to use in place of all its rows' mean, unless NaN

    def note(self, text: str, warning: bool = False) -> None:
        self.hosts.notes.append(Note(text, warning))

    def speed(self) -> tuple[Array, Array | float]:
        """Line-of-sight velocities and their variances; cz for redshifts."""
        role = next(role for role in ("v_los", "redshift", "vz") if role in self.plan.roles)
        if role == "redshift":
            return LIGHT_SPEED * self.frame[role], LIGHT_SPEED**2 * self.frame.variance(role)
        return self.frame[role], self.frame.variance(role)

    def speed_is(self, frame: str) -> bool:
        return "v_los" in self.plan.roles and frame in key(self.catalogue.match.column("v_los").name)

    def towards(self) -> Array:
        frame = self.frame
        return (
            sky.direction(frame["ra"], frame["dec"])
            if "ra" in frame
            else sky.from_galactic(frame["glon"], frame["glat"])
        )

    def distance(self) -> tuple[Array, Array | float]:
        """Heliocentric distances and their variances."""
        frame = self.frame
        if "distance" in frame:
            return frame["distance"], frame.variance("distance")
        if "parallax" in frame:
            distance = 1 / (frame["parallax"] * 3.6e6)
            return distance, frame.variance("parallax") * (distance / frame["parallax"]) ** 2
        distance = 10 ** (frame["distance_modulus"] / 5 - 2)
        return distance, frame.variance("distance_modulus") * (distance * np.log(10) / 5) ** 2

    def check_blur(self, radius: Array, variance: Array | float) -> None:
        if (
            np.ndim(variance)
            and len(radius)
            and (blur := np.median(np.sqrt(variance) / np.maximum(radius, 1e-30))) > 0.25
        ):
            self.note(f"Radii are uncertain by about {blur:.0%}; the bias from that is not removed.", True)


def mean_speed(scene: Scene) -> tuple[Array | None, Array]:
    """Weights for the likely members, and their mean velocity, which settles the host's redshift."""
    velocity, variance = scene.speed()
    members = hosting.likely_members(scene.frame, velocity, variance, scene.hosts, scene.settings.method.clip)
    mean = scene.frame.groups.mean(velocity, members)
    if scene.velocity is not None:
        mean = np.where(np.isnan(scene.velocity), mean, scene.velocity)
    hosting.settle_redshift(scene.hosts, mean)
    return members, np.where(np.isnan(scene.hosts.v_sys), mean, scene.hosts.v_sys)
