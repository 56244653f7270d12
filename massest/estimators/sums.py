"""One pass over the tracers: the sums behind an estimate and its variance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from massest import threads
from massest.estimators.jeans_model import JeansModel, Prediction
from massest.estimators.terms import Estimator
from massest.estimators.uncertainty import deal
from massest.groups import Array
from massest.tracers import Tracers


@dataclass(frozen=True, eq=False)
class Sums:
    """Arrays have one value for each group, in the units of the amplitude."""

    amplitudes: list[Array]  # of each estimator; all else is for the first
    subtracted: Array  # the noise and the known mass
    reference: Array  # the amplitude that `gaussian_variance` is reckoned for
    gaussian_variance: Array
    residuals: Array  # dealt into slots, for the bootstrap
    effective: Array  # the number of equally weighted tracers that would tell as much
    heaviest: Array  # the tracer that moves the amplitude most, counted within its group
    shift: Array  # the change in amplitude without it


def _dealt(tracers: Tracers, residual: Array) -> Array:
    """In a stack, the residuals of each group move to its first row, so that it is resampled whole."""
    if tracers.subgroup is None:
        return deal(tracers.groups, residual)
    first = np.flatnonzero(np.append(True, np.diff(tracers.subgroup) != 0))
    pooled = np.zeros(len(residual))
    pooled[first] = np.add.reduceat(residual, first)
    return deal(tracers.groups, pooled)


def _sweep(
    tracers: Tracers, fitted: JeansModel, estimators: Sequence[Estimator], rough_amplitude: Array
) -> tuple[Array, Array, int, float]:
    """For a huge group: each estimator's two sums, the dealt residuals, and the largest's row and size."""

    def one(piece: Tracers) -> tuple[Array, Array, int, float]:
        at = Prediction(piece, fitted)
        pairs = [(terms.numerator, terms.denominator) for terms in (each(at) for each in estimators)]
        residual = pairs[0][0] - rough_amplitude * pairs[0][1]
        row = int(np.argmax(np.abs(residual)))
        sums = np.array([[[numerator.sum()], [denominator.sum()]] for numerator, denominator in pairs])
        return sums, _dealt(piece, residual), row, residual[row]

    sums, dealt, rows, sizes = zip(*tracers.in_pieces(one), strict=True)
    piece = int(np.argmax(np.abs(sizes)))
    return np.sum(sums, axis=0), np.sum(dealt, axis=0), piece * threads.BLOCK_ROWS + rows[piece], sizes[piece]


def sum_up(tracers: Tracers, fitted: JeansModel, estimators: Sequence[Estimator], tapered: bool) -> Sums:
    """A `tapered` estimate is noisy, so its Gaussian variance is taken at the model's amplitude."""
    sample = tracers.thinned()
    groups = sample.groups
    at = Prediction(sample, fitted)
    terms = estimators[0](at)
    numerator = terms.numerator
    total = groups.sum(terms.denominator)
    amplitude = groups.sum(numerator) / total
    reference = fitted.amplitude if tapered else np.maximum(amplitude, 0)
    thinning = len(tracers) / len(sample)
    subtracted = groups.sum(terms.subtracted + np.zeros(len(sample))) / total
    variance = groups.sum(terms.variance(reference)) / total**2 / thinning
    expected = terms.expected
    effective = thinning * groups.sum(expected) ** 2 / groups.sum(expected**2)
    if tracers.huge:
        sums, dealt, row, largest = _sweep(tracers, fitted, estimators, amplitude)
        total = sums[0, 1]
        amplitudes = list(sums[:, 0] / sums[:, 1])
        heaviest = np.array([row])
        shift = -largest / total
    else:
        residual = numerator - groups.per_row(amplitude) * terms.denominator
        dealt = _dealt(sample, residual)
        rows = groups.argmax(np.nan_to_num(np.abs(residual)))
        heaviest = rows - groups.starts
        shift = -residual[rows] / (total - terms.denominator[rows])
        others = (estimator(at) for estimator in estimators[1:])
        amplitudes = [amplitude, *(groups.sum(t.numerator) / groups.sum(t.denominator) for t in others)]
    dealt = dealt / np.array([total, total**2])[:, :, None]
    return Sums(amplitudes, subtracted, reference, variance, dealt, effective, heaviest, shift)
