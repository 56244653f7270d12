"""A record for each tracer: where it is, how much it counts, and how far it moves the mass."""

import numpy as np

from massest.estimators.details import details
from massest.groups import Array
from massest.pipeline import Analysis, Run, blocks_of
from massest.records import Records, join
from massest.results.build import metadata


def tracer_details(analysis: Analysis, run: Run) -> dict[str, Array]:
    method = analysis.settings.method
    return join(
        [
            details(run.tracers.select(block), run.model, method)
            for block in blocks_of(run.tracers.groups.counts)
        ]
    )


def tracer_records(analysis: Analysis) -> Records:
    """For the first model."""
    run, sample = analysis.runs[0], analysis.sample
    tracers, found = run.tracers, tracer_details(analysis, run)
    columns: dict[str, Array] = {}
    if sample.labels is not None:
        columns["group"] = sample.labels[analysis.usable][tracers.groups.index]
    columns |= {
        "name": np.array(sample.names(tracers.rows), object),
        "row": tracers.rows + 1,
        "radius_kpc": tracers.radius,
        "velocity_kms": found["offset"],
        "e_velocity_kms": np.full(len(tracers), np.nan)
        if tracers.variance is None
        else np.sqrt(tracers.variance),
        "sigma_model_kms": found["sigma"],
        **{name: found[name] for name in ("weight", "membership", "influence")},
    }
    return Records(columns, metadata(analysis.settings) | {"input_sha256": analysis.opened.checksum()})
