"""The figure that suits the results of `run`."""

from typing import Any

from massest.options.settings import Settings
from massest.pipeline.trials import Trials
from massest.plots import single, summaries
from massest.results.build import Results
from massest.results.run import RunResults


def draw_run(results: Results, settings: Settings, path: str | None, overwrite: bool = False) -> Any:
    if not isinstance(results, RunResults) or len(results.selection.tracers.groups) > 1:
        return summaries.population(results.records, path, overwrite)
    trials = Trials(results.runs[0], results.selection, settings)
    return single.draw(
        results, {beta: trials.with_beta(beta) for beta in single.BETAS}, settings, path, overwrite
    )
