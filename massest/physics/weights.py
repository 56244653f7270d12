"""The weights of An & Evans (2011), for which G M = mean(weight x v^2) on a complete sample.

Radii are x = r / r_s, and a weight is in units of r_s for the unnormalised `halo.mass`:
multiply it by r_s x halo.mass(r_out / r_s) for the paper's h or w. `scale` is r_s in kpc.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from massest.groups import Array
from massest.physics.anisotropy import Anisotropy, Circular, Constant
from massest.physics.haloes import Halo
from massest.physics.interpolation import cubic

_STEP = 1 / 64  # in ln x
_REACH = 18  # the inversion holds for |ln x| up to this
_MEMORY = 16  # the Abel integral looks this far inwards, in ln x
_REFINE = 4


def radial_weight(halo: Halo, anisotropy: Anisotropy, x: Array, scale: float = 1.0) -> Array:
    """h = (4 - 2 beta - d ln M / d ln r) r / M, the weight of v_r^2."""
    mass, slope = halo.mass_and_slope(x)
    return (4 - 2 * anisotropy.beta(x * scale) - slope) * x / mass


@dataclass(frozen=True, eq=False)
class ProjectedWeight:
    """w(R), the weight of v_los^2: a function, plus `delta` times Dirac's delta of R^2."""

    delta: float
    terms: dict[float, float] | None = None
    table: Array | None = None

    def __call__(self, x: Array) -> Array:
        if self.table is None:
            return sum((c * x**alpha for alpha, c in (self.terms or {}).items()), np.zeros(np.shape(x)))
        place = np.clip((np.log(x) + _REACH) * (_REFINE / _STEP), 0, len(self.table) - 1.001)
        below = place.astype(np.intp)
        low = self.table[below]
        return low + (place - below) * (self.table[below + 1] - low)


def power_law_coefficient(alpha: float, beta: float) -> float:
    """1 / I-hat: w = this x R^alpha in a scale-free halo. beta = -inf stands for circular orbits."""
    common = 4 * math.gamma((alpha + 5) / 2) / math.sqrt(math.pi)
    if beta == -math.inf:
        return common / math.gamma(alpha / 2 + 2)
    if alpha == -2:
        return 0.0
    return common / math.gamma(alpha / 2 + 1) * (alpha + 3 - 2 * beta) / (alpha + 3 - (alpha + 2) * beta)


def _central_term(halo: Halo, anisotropy: Anisotropy) -> float:
    """The limit of r^2 h at the centre, (1 - 2 beta) L."""
    if isinstance(anisotropy, Circular):
        return 0.0
    return float((1 - 2 * anisotropy.beta(np.array(1e-30))) * halo.core)


@lru_cache(maxsize=512)
def projected_weight(halo: Halo, anisotropy: Anisotropy, scale: float = 1.0) -> ProjectedWeight:
    """The closed form where there is one, and otherwise the numerical inversion."""
    terms = halo.power_terms()
    if terms is None or not isinstance(anisotropy, Constant | Circular):
        return inverted_weight(halo, anisotropy, scale)
    beta = anisotropy.beta(np.ones(1))
    closed = {alpha: c * power_law_coefficient(alpha, beta) for alpha, c in terms.items()}
    return ProjectedWeight(2 * _central_term(halo, anisotropy), terms=closed)


def inverted_weight(halo: Halo, anisotropy: Anisotropy, scale: float = 1.0) -> ProjectedWeight:
    """Solve the paper's integral equation for w(R), by the route of its appendix A.

    With t = ln r and the appendix's G = r dF/dt, the equation reads F + (1 - beta) dF/dt = r^2 h.
    That form needs no derivative of h or beta, and holds at beta = 1. Then R^2 w(R) is
    2 / pi times the integral of G'(R sin theta) over theta, where G' = dF/dt + d2F/dt2.
    """
    t = np.arange(-(_REACH + _MEMORY) / _STEP - 8, _REACH / _STEP + 9) * _STEP
    x = np.exp(t)
    centre = _central_term(halo, anisotropy)
    size = x**3 / halo.mass(x)
    first = int(_MEMORY / _STEP) + 8
    if isinstance(anisotropy, Circular):
        rate = 2 * size
    else:
        source = _mend_centre(x**2 * radial_weight(halo, anisotropy, x, scale) - centre, size)
        level = _relax(source, 1 - anisotropy.beta(x * scale) + np.zeros_like(x))
        rate = _derivative(level)
        # A core that is reached slowly leaves part of w inward of the table, where it acts as a delta.
        unresolved = float(_over_theta(level + rate)[first])
        if abs(unresolved) > 1e-6 * halo.core > 0:
            centre += unresolved
    smooth = _over_theta(rate + _derivative(rate)) / x**2
    return ProjectedWeight(2 * centre, table=_refine(smooth, first))


def _over_theta(values: Array) -> Array:
    return np.convolve(values, _abel_kernel())[1 : len(values) + 1] * 2 / np.pi


def _mend_centre(source: Array, size: Array) -> Array:
    """Continue the source inwards as a power law, where it is a difference lost in rounding."""
    sound = np.abs(source) > 1e-6 * size
    if not sound.any():
        return np.zeros_like(source)
    first = int(np.argmax(sound))
    growth = abs(source[first + 1] / source[first])
    return np.concatenate([source[first] * growth ** np.arange(-first, 0.0), source[first:]])


def _relax(source: Array, lag: Array) -> Array:
    """Solve F + lag dF/dt = source by fourth-order backward differences, which bear any stiffness."""
    slope = np.log(abs(source[1] / source[0])) / _STEP if source[0] else 0.0
    out = list(source[:4] / (1 + lag[:4] * slope))
    a, b, c, d = (float(value) for value in out)
    for value, k in zip(source[4:].tolist(), (lag[4:] / (12 * _STEP)).tolist(), strict=True):
        a, b, c, d = b, c, d, (value + k * (48 * d - 36 * c + 16 * b - 3 * a)) / (1 + 25 * k)
        out.append(d)
    return np.array(out)


def _derivative(y: Array) -> Array:
    inner = (8 * (y[3:-1] - y[1:-3]) - (y[4:] - y[:-4])) / (12 * _STEP)
    return np.pad(inner, 2, mode="edge")


@cache
def _abel_kernel() -> Array:
    """Quadrature weights for the integral over theta, on the grid u = -ln(sin theta) from -1 step on."""
    edges = np.arcsin(np.exp(-np.arange(_MEMORY / _STEP + 1) * _STEP))
    nodes, weights = np.polynomial.legendre.leggauss(5)
    width = -np.diff(edges)[:, None]
    place = -np.log(np.sin(edges[1:, None] + width * (nodes + 1) / 2)) / _STEP
    cell = np.arange(len(width))[:, None]
    shares = (cubic(place - cell) * width * weights / 2).sum(axis=-1)
    return np.bincount((cell.T + np.arange(4)[:, None]).ravel(), shares.ravel())


def _refine(values: Array, first: int) -> Array:
    """Interpolate onto a finer grid, on which a straight line between nodes is good enough."""
    cells = first + np.arange(int(2 * _REACH / _STEP))
    return (values[cells[:, None] + np.arange(-1, 3)] @ cubic(np.arange(_REFINE) / _REFINE)).ravel()
