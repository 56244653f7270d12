"""Each group's host: its direction, distance, redshift and velocity, as given or from its tracers."""

from dataclasses import dataclass, field

import numpy as np

from massest import formats
from massest.catalogue import values
from massest.catalogue.catalogue import Catalogue
from massest.catalogue.names import familiar, find
from massest.catalogue.scales import Choices
from massest.constants import LIGHT_SPEED
from massest.errors import MassestError
from massest.estimators.interlopers import rough_membership
from massest.formats.sheet import Reading
from massest.formats.source import fetch
from massest.geometry.frame import Frame
from massest.groups import Array, Groups
from massest.notes import Note
from massest.options.settings import Settings

HUBBLE_FLOW = 2000.0  # km/s: below this, peculiar velocities swamp a redshift distance
_FIELDS = ("ra", "dec", "distance", "redshift", "v_sys")


@dataclass
class Hosts:
    """One value for each group, NaN until it is known. A layout fills in what it needs."""

    ra: Array
    dec: Array
    distance: Array
    redshift: Array
    v_sys: Array
    failure: Array  # why a group cannot be placed; empty if it can
    by_tracers: Array  # whether the redshift is that of the tracers' mean velocity
    notes: list[Note] = field(default_factory=list)

    def fail(self, groups: Array, reason: str) -> None:
        self.failure[groups & (self.failure == "")] = reason


def _from_table(path: str, settings: Settings, labels: Array) -> dict[str, Array]:
    try:
        sheet = formats.read(fetch(path), Reading(knows=familiar))[1][0]
        given = settings.choices
        table = Catalogue(sheet, Choices(kind_units=given.kind_units, little_h=given.little_h))
        ids = values.as_text(
            values.labels(find(sheet.columns, settings.options.group_by or "", "--group-by"))[0]
        )
        if len(set(ids)) < len(ids):
            raise MassestError("A group is listed more than once.")
        place = dict(zip(ids, range(len(ids)), strict=True))
        rows = np.array([place.get(label, -1) for label in values.as_text(labels)])
        roles = {
            name: role
            for name in _FIELDS
            for role in (name.replace("v_sys", "v_los"), f"host_{name}")
            if role in table
        }
        if not roles or (rows < 0).all():
            raise MassestError(
                "It gives no ra, dec, distance, redshift or v_sys for any of the catalogue's groups."
            )
        return {name: np.append(table.get(role), np.nan)[rows] for name, role in roles.items()}
    except MassestError as error:
        raise MassestError(f"--hosts {path}: {error}") from None


def known_hosts(frame: Frame, settings: Settings, labels: Array | None) -> Hosts:
    """From the options, or else the table of hosts, or else the catalogue's own host columns."""
    host, count, notes = settings.host, len(frame.groups), []
    given = dict(
        zip(
            _FIELDS, (*(host.position or (None, None)), host.distance, host.redshift, host.v_sys), strict=True
        )
    )
    listed = (
        _from_table(settings.options.hosts, settings, labels)
        if settings.options.hosts and labels is not None
        else {}
    )
    if listed and (absent := int(np.isnan(list(listed.values())).all(axis=0).sum())):
        notes.append(Note(f"{absent:,} of the groups are not in --hosts; their tracers place them.", True))
    found = {}
    for name, value in given.items():
        found[name] = np.full(count, np.nan if value is None else value)
        column = frame.groups.max(frame[f"host_{name}"]) if f"host_{name}" in frame else None
        for source in (listed.get(name), column):
            if source is not None:
                found[name] = np.where(np.isnan(found[name]), source, found[name])
    found["distance"][found["distance"] <= 0] = np.nan
    return Hosts(**found, failure=np.full(count, "", object), by_tracers=np.zeros(count, bool), notes=notes)


def likely_members(
    frame: Frame, velocity: Array, variance: Array | float, hosts: Hosts, clip: bool
) -> Array | None:
    """Weights for placing the host, which with --clip leave out the interlopers."""
    weight = frame.values.get("weight")
    if not clip or not len(frame):
        return weight
    filled, weight = frame.groups.counts > 0, np.ones(len(frame)) if weight is None else weight
    with np.errstate(all="ignore"):
        rough = rough_membership(
            Groups(frame.groups.counts[filled]), velocity, variance, weight, hosts.v_sys[filled]
        )
    return weight * np.maximum(np.nan_to_num(rough, nan=1), 1e-30)


def settle_redshift(hosts: Hosts, mean_velocity: Array) -> None:
    """A host out in the Hubble flow has the redshift of its velocity; a nearer one has none."""
    velocity = np.where(np.isnan(hosts.v_sys), mean_velocity, hosts.v_sys)
    receding = np.isnan(hosts.redshift) & (velocity > HUBBLE_FLOW)
    hosts.redshift[receding] = velocity[receding] / LIGHT_SPEED
    hosts.by_tracers = receding & np.isnan(hosts.v_sys)
    if receding.any():
        hosts.notes.append(Note("The host's redshift is that of its systemic velocity; --redshift sets it."))


def settle_distance(hosts: Hosts, settings: Settings) -> None:
    unknown = np.isnan(hosts.distance)
    cosmology = settings.assumptions[0].model.cosmology
    if (unknown & (hosts.redshift > 0)).any():
        hosts.distance[unknown] = cosmology.angular_distance(hosts.redshift[unknown])
        hosts.notes.append(
            Note(
                f"The distance is from the redshift ({cosmology}), with no peculiar velocity; "
                "--distance sets it."
            )
        )
    hosts.fail(
        np.isnan(hosts.distance),
        "Angles need the host's distance, and it is too near for its velocity to give one. "
        "Pass --distance (such as 140kpc) or --redshift.",
    )
