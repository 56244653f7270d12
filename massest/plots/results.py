"""The figure that suits the results of `run` or `fit`."""

from typing import Any

from massest.options.settings import Settings
from massest.plots import posterior, single, sky_map, summaries
from massest.results.build import Results
from massest.results.curves import MOST_CURVES
from massest.results.fit import FitResults
from massest.results.run import RunResults


def draw_results(results: Results, settings: Settings, path: str | None, overwrite: bool = False) -> Any:
    """One host's first model, or else all the hosts' masses."""
    if isinstance(results, FitResults) and len(results.selection.tracers.groups) == 1:
        first = next(found for one in results.fits if (found := one.posteriors[0]))
        return posterior.draw(results, first, path, overwrite)
    fewest = 1 if settings.host_table is not None else MOST_CURVES
    if results.selection and len(results.selection.tracers.groups) > fewest:
        survey = sky_map.Survey.of(results.records, results.selection)
        if len(survey.groups):
            return sky_map.draw_survey(survey, path, overwrite)
    if not isinstance(results, RunResults) or len(results.selection.tracers.groups) > 1:
        return summaries.population(results.records, path, overwrite)
    return single.draw(results, results.by_beta, settings, path, overwrite)
