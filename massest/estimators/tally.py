"""One pass over the rows: the sums behind an estimate and its variance."""

from dataclasses import dataclass

import numpy as np

from massest.estimators import intervals, terms
from massest.estimators.fit import Fit, Local
from massest.groups import Array
from massest.tracers import Tracers


@dataclass(frozen=True, eq=False)
class Tally:
    """Arrays have one value for each group; variances are those of the amplitude."""

    amplitude: Array
    floor: Array  # the noise and known mass that were subtracted, as an amplitude
    gaussian: Array  # the variance for Gaussian velocities, at the `reference` amplitude
    reference: Array
    folded: Array  # the residuals, for `intervals.resampled_variance`
    effective: Array  # the number of equally weighted tracers that would tell as much
    heaviest: Array  # the tracer that moves the amplitude most, counted within its group
    shift: Array  # the change in amplitude without it


def _sweep(
    tracers: Tracers, fit: Fit, estimator: terms.Estimator, about: Array
) -> tuple[Array, Array, Array]:
    """Sums, folded residuals and the heaviest row of a huge group's pieces, about a rough amplitude."""

    def one(piece: Tracers) -> tuple[Array, Array, Array]:
        rows = estimator(Local(piece, fit))
        top = rows.top
        residual = top - about * rows.bottom
        row = np.argmax(np.abs(residual))
        sums = np.array([[top.sum()], [rows.bottom.sum()]])
        return sums, intervals.fold(piece.groups, residual), np.array([row, residual[row], len(piece)])

    sums, folded, heaviest = zip(*tracers.in_pieces(one), strict=True)
    return np.sum(sums, axis=0), np.sum(folded, axis=0), np.array(heaviest)


def tally(tracers: Tracers, fit: Fit, estimator: terms.Estimator, own_reference: bool) -> Tally:
    """Sum up. The Gaussian variance is taken at the estimate itself, or else at the fit's amplitude."""
    few = tracers.thinned()
    groups, rows = few.groups, estimator(Local(few, fit))
    top, share, bottom = rows.top, rows.share, groups.sum(rows.bottom)
    amplitude = groups.sum(top) / bottom
    reference = np.maximum(amplitude, 0) if own_reference else fit.amplitude
    scaling = len(tracers) / len(few)
    floor = groups.sum(rows.floor) / bottom if np.ndim(rows.floor) else np.zeros(len(groups))
    gaussian = groups.sum(rows.variance(reference)) / bottom**2 / scaling
    effective = scaling * groups.sum(share) ** 2 / groups.sum(share**2)
    if tracers.huge:
        (total, bottom), folded, pieces = _sweep(tracers, fit, estimator, amplitude)
        worst = np.argmax(np.abs(pieces[:, 1]))
        heaviest = np.array([pieces[worst, 0] + pieces[:worst, 2].sum()], dtype=np.intp)
        amplitude, shift = total / bottom, -pieces[worst, 1] / bottom
    else:
        residual = top - groups.spread(amplitude) * rows.bottom
        folded, row = intervals.fold(groups, residual), groups.argmax(np.nan_to_num(np.abs(residual)))
        heaviest, shift = row - groups.starts, -residual[row] / (bottom - rows.bottom[row])
    folded = folded / np.array([bottom, bottom**2])[:, :, None]
    return Tally(amplitude, floor, gaussian, reference, folded, effective, heaviest, shift)
