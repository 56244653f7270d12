"""A velocity gradient as fields of a result, and in words."""

import numpy as np

from massest.groups import Array
from massest.membership.gradient import FEWEST_TRACERS, Gradient
from massest.notes import Note, note, warning


@np.errstate(invalid="ignore", divide="ignore")
def gradient_fields(gradient: Gradient) -> dict[str, Array]:
    return {
        "gradient_kms_kpc": gradient.size,
        "gradient_error_kms_kpc": gradient.size_error,
        "gradient_angle_deg": gradient.angle,
        "gradient_angle_error_deg": gradient.angle_error,
        "gradient_p_value": gradient.p_value,
    }


@np.errstate(invalid="ignore", divide="ignore")
def _described(gradient: Gradient, chosen: Array, on_the_sky: bool) -> list[str]:
    direction = "position angle {:.0f} ± {:.0f} deg" if on_the_sky else "{:.0f} ± {:.0f} deg from y towards x"
    parts = (gradient.size, gradient.size_error, gradient.angle, gradient.angle_error)
    return [
        f"{size:.3g} ± {error:.2g} km/s/kpc, rising towards {direction.format(*angle)}"
        for size, error, *angle in zip(*(part[chosen].tolist() for part in parts), strict=True)
    ]


def gradient_notes(gradient: Gradient, removed: bool, on_the_sky: bool) -> list[Note]:
    if removed:
        measured = np.isfinite(gradient.size)
        done = (
            f"Removed a velocity gradient of {text}." for text in _described(gradient, measured, on_the_sky)
        )
        too_few = f"A gradient needs {FEWEST_TRACERS} tracers, so --remove-gradient has no effect."
        return [note(done).where(measured), warning("no-effect", too_few).where(~measured)]
    matters = gradient.matters
    texts = (
        f"The velocities have a gradient of {text}, which is {share:.0%} of their variance. If it is from "
        "tides or perspective, pass --remove-gradient; if it is rotation, leave it in."
        for text, share in zip(
            _described(gradient, matters, on_the_sky), gradient.share[matters], strict=True
        )
    )
    return [warning("gradient", texts).where(matters)]
