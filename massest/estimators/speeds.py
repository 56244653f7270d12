"""How extreme a tracer's motion is, by all the components that were observed and by the escape speed."""

import numpy as np

from massest.estimators.jeans_model import Prediction
from massest.groups import Array
from massest.physics.escape import escape_speed2
from massest.tracers import Tracers

_ESCAPE_MARGIN = 1.25  # the escape speed rests on the halo beyond the tracers, and is uncertain by this
_ERROR_SIGMAS = 2  # by which a measured speed must pass it
_LEAST_TANGENTIAL = 1.0  # v_t^2 / v_r^2; orbits that are radial on the whole are often not so at the centre
_FAR_OUT = 20  # sigma: where an unbound tracer is put


def speed2(tracers: Tracers, velocity: Array) -> Array:
    """The square of all that was observed, given the rest-frame `velocity`."""
    return velocity**2 + tracers.tangential if tracers.variant.tangential else velocity**2


def unbound(tracers: Tracers, velocity: Array, escape2: Array) -> Array:
    """The tracers that are clearly faster than the escape speed, whose square is given."""
    threshold = _ESCAPE_MARGIN * np.sqrt(escape2) + _ERROR_SIGMAS * np.sqrt(tracers.total_noise)
    return speed2(tracers, velocity) > threshold**2


def equivalent_velocity(at: Prediction, least_tangential: float = _LEAST_TANGENTIAL) -> Array:
    """The rest-frame velocity; with three components, the one velocity that would be as improbable."""
    velocity = at.rest_velocity()
    if not at.tracers.variant.tangential:
        return velocity
    from scipy.special import chdtrc, ndtri

    intrinsic = at.total_variance - at.noise
    tangential = intrinsic * np.maximum(at.tangential_ratio, least_tangential) + at.tracers.tangential_noise
    chi2 = velocity**2 / at.total_variance + 2 * np.asarray(at.tracers.tangential) / tangential
    sigmas = np.minimum(-ndtri(chdtrc(3, np.maximum(chi2, 0)) / 2), np.sqrt(np.abs(chi2)))
    return np.copysign(sigmas, velocity) * np.sqrt(at.total_variance)


def telling_velocity(at: Prediction) -> Array:
    """`equivalent_velocity`, with the unbound tracers put far outside any sideband.

    That is for full velocities alone. With one, the sidebands need their fast tracers to measure the field.
    """
    tracers = at.tracers
    velocity = equivalent_velocity(at)
    if not tracers.variant.tangential or at.model.self_consistent:
        return velocity
    escape2 = escape_speed2(at.fitted.mass, tracers.radius, tracers.groups)
    far_out = _FAR_OUT * np.sqrt(at.total_variance / at.softening)
    return np.where(unbound(tracers, at.rest_velocity(), escape2), np.copysign(far_out, velocity), velocity)
