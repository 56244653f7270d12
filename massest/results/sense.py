"""What any result should say of itself, however it was found."""

from typing import Any

import numpy as np

from massest.constants import LIGHT_SPEED
from massest.geometry.hosts import HUBBLE_FLOW
from massest.geometry.selection import Selection
from massest.notes import Note, counted, detail, note, warning
from massest.options.settings import Settings
from massest.tracers import Tracers

_REDSHIFT_TOLERANCE = 0.1
_EQUILIBRIUM_REACH = 2.5  # in r200; beyond its splashback radius, a host's tracers are falling in
_GALAXY_REACH = 300.0  # kpc; tracers that reach beyond this hardly feel a central galaxy
_DEEP = 5  # tracers that end inside r200 over this lie where the stars may outweigh the halo
_LEAST_WITH_BARYONS = 1e11  # Msun; a smaller halo has too few stars to matter


def _halo_checks(row: dict[str, Any], tracers: Tracers, settings: Settings) -> list[Note]:
    r_out = row["r_out_kpc"]
    far = "Tracers reach far beyond r200, where a real host is not in equilibrium; see --r-max r200."
    notes = [
        detail("M200 is an extrapolation beyond the tracers.").where(row["m200_extrapolated"]),
        warning("beyond-r200", far).where(r_out > _EQUILIBRIUM_REACH * row["r200_kpc"]),
    ]
    if "mass_baryon_msun" not in row:
        deep = (r_out < row["r200_kpc"] / _DEEP) & (r_out < _GALAXY_REACH)
        text = "So far inside r200, baryons can inflate M200 severalfold; see --baryons."
        notes.append(warning("baryons", text).where(deep & (row["m200_msun"] > _LEAST_WITH_BARYONS)))
    if np.isfinite([row["m200_msun"], row["m200_hi_msun"]]).any():
        epoch = f"z = {tracers.redshift[0]:.4g}" if np.ptp(tracers.redshift) == 0 else "each group's redshift"
        notes.append(detail(f"M200 is at {epoch} ({settings.cosmology})."))
    return notes


def checks(row: dict[str, Any], tracers: Tracers, selection: Selection, settings: Settings) -> list[Note]:
    v_sys = row["v_sys_kms"]
    receding = (v_sys > HUBBLE_FLOW) & (tracers.redshift > 0)
    astray = receding & (np.abs(LIGHT_SPEED * tracers.redshift / v_sys - 1) > _REDSHIFT_TOLERANCE)
    advice = "Check --redshift." if settings.method.clip else "Check --redshift, and try --clip auto."
    redshift = f"The host's redshift is over 10% from that of its tracers. {advice}"
    beyond = selection.tracers.groups.counts[selection.usable] - tracers.groups.counts
    left_out = (f"Left out {counted(rows, 'row')} beyond --r-max." for rows in beyond[beyond > 0].tolist())
    notes = [
        warning("redshift", redshift).where(astray),
        note(left_out).where(beyond > 0),
    ]
    if not settings.mass_profile:
        text = "This radius is outside the tracers, so the mass is an extrapolation of the profile."
        notes.append(warning("extrapolated", text).where(row["extrapolated"]))
    return notes + _halo_checks(row, tracers, settings)
