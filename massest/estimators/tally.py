"""One pass over the rows: the sums behind an estimate and its variance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from massest import threads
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
    others: list[Array]  # the amplitudes of the other estimators


def _sweep(
    tracers: Tracers, fit: Fit, estimators: Sequence[terms.Estimator], about: Array
) -> tuple[Array, Array, int, float]:
    """A huge group's sums for each estimator; for the first, its folded residuals about a rough
    amplitude, and the row and size of the largest."""

    def one(piece: Tracers) -> tuple[Array, Array, tuple[int, float]]:
        local = Local(piece, fit)
        pairs = [(rows.top, rows.bottom) for rows in (estimator(local) for estimator in estimators)]
        residual = pairs[0][0] - about * pairs[0][1]
        row = int(np.argmax(np.abs(residual)))
        sums = np.array([[[top.sum()], [bottom.sum()]] for top, bottom in pairs])
        return sums, intervals.fold(piece.groups, residual), (row, residual[row])

    sums, folded, largest = zip(*tracers.in_pieces(one), strict=True)
    piece = int(np.argmax([abs(size) for _, size in largest]))
    row, size = largest[piece]
    return np.sum(sums, axis=0), np.sum(folded, axis=0), piece * threads.BLOCK_ROWS + row, size


def tally(tracers: Tracers, fit: Fit, estimators: Sequence[terms.Estimator], own_reference: bool) -> Tally:
    """Sum up for the first estimator; the others only have their amplitudes found, in the same pass.

    The Gaussian variance is taken at the estimate itself, or else at the fit's amplitude.
    """
    few = tracers.thinned()
    groups, local = few.groups, Local(few, fit)
    rows = estimators[0](local)
    top, share, bottom = rows.top, rows.share, groups.sum(rows.bottom)
    amplitude = groups.sum(top) / bottom
    reference = np.maximum(amplitude, 0) if own_reference else fit.amplitude
    scaling = len(tracers) / len(few)
    floor = groups.sum(np.asarray(rows.floor)) / bottom if np.ndim(rows.floor) else np.zeros(len(groups))
    gaussian = groups.sum(rows.variance(reference)) / bottom**2 / scaling
    effective = scaling * groups.sum(share) ** 2 / groups.sum(share**2)
    if tracers.huge:
        sums, folded, row, size = _sweep(tracers, fit, estimators, amplitude)
        bottom, (amplitude, *others) = sums[0, 1], sums[:, 0] / sums[:, 1]
        heaviest, shift = np.array([row]), -size / bottom
    else:
        residual = top - groups.spread(amplitude) * rows.bottom
        folded, at = intervals.fold(groups, residual), groups.argmax(np.nan_to_num(np.abs(residual)))
        heaviest, shift = at - groups.starts, -residual[at] / (bottom - rows.bottom[at])
        others = [groups.sum(one.top) / groups.sum(one.bottom) for one in (e(local) for e in estimators[1:])]
    folded = folded / np.array([bottom, bottom**2])[:, :, None]
    return Tally(amplitude, floor, gaussian, reference, folded, effective, heaviest, shift, others)
