"""The Python interface. Keywords are the command's options, with underscores for hyphens."""

import os
from typing import Any, TypeAlias

from astropy.table import QTable, Table

from massest.errors import MassestError
from massest.mocks import design
from massest.options.given import Options
from massest.options.settings import parse
from massest.output.tables import to_table
from massest.pipeline import comparison
from massest.pipeline.run import run

Source: TypeAlias = str | os.PathLike[str] | Table


def _source(catalog: Source) -> Source:
    if not isinstance(catalog, str | os.PathLike | Table):
        raise MassestError(
            f"The catalogue must be a path or an Astropy table, not a {type(catalog).__name__}."
        )
    return catalog


def estimate(catalog: Source, **options: Any) -> QTable:
    """Weigh a catalogue's host, as `massest run` does: a row for each group, model and radius.

    An option may be text, a number, a quantity or a list of them. Raises MassestError for what
    the command would refuse. Assumptions and warnings are in the `notes` column.
    """
    return to_table(run(_source(catalog), parse(Options.of(options))).records)


def compare(catalog: Source, **options: Any) -> QTable:
    """The published estimators beside ours, as `massest compare` gives them: a row for each."""
    return to_table(comparison.compare(_source(catalog), parse(Options.of(options))).records)


def make_mock(**options: Any) -> QTable:
    """A catalogue of known mass, as `massest mock` writes it. The truth is in its `meta`."""
    return to_table(design.make(*design.split_options(options)))
