"""The orbits' anisotropy, beta(r) = 1 - sigma_theta^2 / sigma_r^2, with r in kpc."""

from dataclasses import dataclass

import numpy as np

from massest.errors import OptionError
from massest.groups import Array
from massest.physics.curves import Curve

LOWEST_BETA = -100.0


def _check(*betas: float) -> None:
    for beta in betas:
        if not LOWEST_BETA <= beta <= 1:
            raise OptionError(
                f"beta must be at most 1 (radial orbits) and at least {LOWEST_BETA:g}, not {beta:g}. "
                "For circular orbits use --beta circular."
            )


class Anisotropy:
    """A hashable beta(r)."""

    @property
    def length(self) -> float | None:
        """A radius that sets the scale of beta(r); None if beta is constant."""
        return None

    def beta(self, r: Array) -> Array | float:
        raise NotImplementedError

    def line_of_sight(self, r: Array, sin2: Array | float) -> Array | float:
        """sigma_los^2 / sigma_r^2, at an angle to the radius whose sine squared is `sin2`."""
        return 1 - self.beta(r) * sin2


@dataclass(frozen=True)
class ConstantBeta(Anisotropy):
    value: float

    def __post_init__(self) -> None:
        _check(self.value)

    def beta(self, r: Array) -> float:
        return self.value


ISOTROPIC = ConstantBeta(0.0)


@dataclass(frozen=True)
class Circular(Anisotropy):
    """Circular orbits. There is no sigma_r, so v_c^2 / 2 stands in for sigma_r^2."""

    def beta(self, r: Array) -> float:
        return -np.inf

    def line_of_sight(self, r: Array, sin2: Array | float) -> Array | float:
        return sin2


@dataclass(frozen=True)
class SteppedBeta(Anisotropy):
    """From `inner` to `outer` as r^2 / (r^2 + radius^2). Osipkov-Merritt runs from 0 to 1."""

    inner: float
    outer: float
    radius: float

    def __post_init__(self) -> None:
        _check(self.inner, self.outer)

    @property
    def length(self) -> float:
        return self.radius

    def beta(self, r: Array) -> Array:
        return self.outer + (self.inner - self.outer) / (1 + (r / self.radius) ** 2)


@dataclass(frozen=True)
class TabulatedBeta(Anisotropy):
    """A user's beta(r), which levels off at each end of the table."""

    curve: Curve

    def __post_init__(self) -> None:
        _check(*self.curve.y)

    @property
    def length(self) -> float:
        return float(np.exp(self.curve.log_r[-1]))

    def beta(self, r: Array) -> Array:
        from scipy.interpolate import PchipInterpolator

        # A monotone cubic cannot pass 1, and the flat margins leave no kink for the inversion.
        x = self.curve.log_r
        y = self.curve.y
        spline = PchipInterpolator((x[0] - 1, *x, x[-1] + 1), (y[0], *y, y[-1]))
        return spline(np.clip(np.log(r), x[0], x[-1]))
