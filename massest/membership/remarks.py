"""What the search for each host has to say, in words."""

import numpy as np

from massest.constants import LIGHT_SPEED
from massest.groups import Array
from massest.membership.blends import NEAR_IN_VELOCITY, NEAR_ON_THE_SKY
from massest.membership.cluster_model import ANCHOR_ERROR
from massest.membership.crowded import MARGINAL
from massest.membership.search import Found
from massest.notes import Note, note, warning

_CLUMPED = 0.01  # p-value
_ASTRAY = 3.0  # standard errors


def no_host(found: Found, anchor: Array) -> Array:
    """Why each absent host has no mass."""
    reasons = np.full(len(anchor), "", object)
    for group in np.flatnonzero(found.absent).tolist():
        if found.even[group]:
            reasons[group] = (
                "No host was found: the tracers are even on the sky and in velocity, like a field."
            )
        elif np.isnan(found.r200[group]):
            cause = f"{anchor[group]:.4g} km/s, but there is a cold peak at {found.velocity[group]:.4g} km/s"
            reasons[group] = f"No host was found at {cause}. Check --v-sys."
        else:
            cause = f"z = {anchor[group] / LIGHT_SPEED:.4g}: nothing there stands out from the field"
            reasons[group] = f"No host was found at {cause}. Check its redshift and its centre."
    return reasons


def of_disturbance(found: Found, neighbour: Array, labels: Array | None) -> list[Note]:
    blended = neighbour >= 0
    near = f"{NEAR_ON_THE_SKY:g} r200 and {NEAR_IN_VELOCITY:g} v200"
    blends = (
        f"It is blended with {name}, which is about as rich or richer and lies within {near}; the mass "
        "may be several times too high."
        for name in ([] if labels is None else labels[neighbour[blended]].tolist())
    )
    clumped = (found.substructure < _CLUMPED) & ~found.absent
    clumps = (
        f"Neighbours on the sky move alike (Dressler-Shectman p {'< 1e-4' if p < 1e-4 else f'= {p:.1g}'}), "
        "so the host may not be in equilibrium."
        for p in found.substructure[clumped].tolist()
    )
    peaks = "The velocities have two peaks, as in a merger or a chance alignment; look at them with --plot."
    aside = (
        "The members lie to one side of the centre. Unless the survey ends there, the centre is wrong or a "
        "neighbour is blended with this host, and the mass may be several times too high."
    )
    return [
        warning("blended", blends).where(blended),
        warning("blended", aside).where(found.lopsided & ~blended),
        warning("substructure", clumps).where(clumped),
        warning("two-peaks", peaks).where(found.two_peaks),
    ]


@np.errstate(all="ignore")
def of_members(found: Found, anchor: Array) -> list[Note]:
    """`anchor` is the velocity that the user gave for each host, or NaN."""
    cluster = np.isfinite(found.r200) & ~found.absent
    offset = (found.velocity - anchor) / (1 + anchor / LIGHT_SPEED)
    error = np.hypot(ANCHOR_ERROR, found.sigma / np.sqrt(found.members))
    astray = cluster & (np.abs(offset) > _ASTRAY * error)
    strays = (
        f"The members lie {speed:+.0f} km/s from the given redshift, so they may be another host's."
        for speed in offset[astray].tolist()
    )
    crowded = np.isfinite(found.velocity) & np.isnan(found.r200) & ~found.absent
    peaks = (
        f"The host is the peak at {v:.1f} km/s, in a crowded field." for v in found.velocity[crowded].tolist()
    )
    even = "The tracers do not thin out with radius, and show no cold peak: they may all be foreground."
    weak = "The peak barely stands out from the field, and may be chance."
    return [
        warning("weak-peak", weak).where(crowded & (found.margin < MARGINAL)),
        warning("strays", strays).where(astray),
        note(peaks).where(crowded),
        warning("no-peak", even).where(found.even & ~found.absent),
    ]


def of_profile(found: Found) -> list[Note]:
    """For a run in which the user gave no density for the tracers."""
    assumed = np.isfinite(found.tracer_scale) & ~found.absent
    typical = "The galaxies are taken to follow an NFW profile like that of a typical halo of this mass."
    steep = "The galaxies thin out faster than in most clusters (see --tracer-profile)."
    if_real = "That is put down to the survey; if it is real, the mass is too low."
    if_not = "That is taken as real; if the survey missed the outer ones, the mass is too high."
    return [
        note(typical).where(assumed),
        warning("steep", f"{steep} {if_real}").where(found.steep & assumed),
        warning("steep", f"{steep} {if_not}").where(found.steep & ~assumed & ~found.absent),
    ]
