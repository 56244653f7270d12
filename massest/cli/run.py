"""`massest run`."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from massest import output
from massest.cli.common import naming, settings_of, side_files
from massest.cli.options import ANALYSIS, OUTPUT, Command, option, section
from massest.cli.streams import Destination, say
from massest.errors import MassestError, OptionError

if TYPE_CHECKING:
    from massest.batch.journal import Journal
    from massest.batch.workers import Workers
    from massest.options.settings import Settings
    from massest.results.build import Results

_PAPER = section(
    "For a paper",
    option("--budget", "", "Show how far the mass moves with each assumption."),
    option("--mass-profile", "", "Give M(<r) and v_c at a dozen radii."),
    option("--tracer-table", "FILE", "Write each tracer's weight, membership and influence."),
    option("--cite", "", "List the papers behind the options used."),
)
_BATCH = section(
    "Many files",
    option("--files-from", "FILE", "Read paths from this file, one to a line; - is a pipe."),
    option("-j --jobs", "N", "Local worker processes.", type=click.IntRange(1, 1024), default=1),
    option("--scheduler", "ADDRESS", "Use the workers of this Dask scheduler instead."),
    option("--resume", "", "Do only the files that an interrupted run with -o left."),
)
_MOST_FAILURES = 10


def _listed(path: str) -> list[str]:
    from massest.formats.source import fetch

    try:
        data = fetch(path)[:].removeprefix(b"\xef\xbb\xbf")
    except MassestError as error:
        raise MassestError(f"--files-from {path}: {error}") from None
    return [
        os.fsdecode(line)
        for line in (data.split(b"\0") if b"\0" in data else data.splitlines())
        if line.strip() and not line.startswith(b"#")
    ]


def _one(
    path: str, settings: "Settings", workers: "Workers", to: Destination, tracer_table: str | None
) -> "Results":
    from massest.pipeline import analyse
    from massest.results.build import build

    def mapper(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        with to.progress("Groups", len(items)) as advance:
            for result in workers.map(function, items):
                advance()
                yield result

    with naming(path):
        analysis = analyse(
            path, settings, mapper, checksum=bool(to.output or tracer_table or to.format != "table")
        )
        results = build(analysis)
    if tracer_table:
        from massest.results.per_tracer import tracer_records

        to.save(tracer_records(analysis), tracer_table)
    if to.plot and len(analysis.sample.totals) == 1:
        from massest.plots import single

        radius = results.records["radius_kpc"][0] if settings.at else analysis.runs[0].solution.outer[0]
        single.draw(analysis, float(radius), to.plot, to.overwrite)
    return results


def _check_usage(
    paths: list[str], many: bool, to: Destination, resume: bool, tracer_table: str | None
) -> None:
    if not paths:
        raise OptionError("Name a catalogue, as in: massest run catalog.fits. For standard input, use -.")
    if many and "-" in paths:
        raise OptionError(
            "Standard input is read as the only catalogue. To pipe in paths, use --files-from -."
        )
    if many and tracer_table:
        raise OptionError("--tracer-table takes one catalogue at a time.")
    if resume and not to.output:
        raise OptionError("--resume needs the -o FILE of the run that it continues.")


def _journal(
    to: Destination, settings: "Settings", paths: list[str], inputs: list[str], resume: bool
) -> "Journal | None":
    """The journal of a run that writes a file. If --resume finds that run finished, exit."""
    from massest.batch.finished import earlier_statuses
    from massest.batch.journal import Journal
    from massest.output.files import is_device
    from massest.results.build import FAILED

    if not to.output or is_device(to.output):
        return None
    journal = Journal(to.output, str(settings.options), inputs)
    if journal.exists() and not (resume or to.overwrite):
        raise MassestError(
            f"{journal.path} holds an interrupted run. Pass --resume, or --overwrite to start again."
        )
    if resume and not journal.exists() and os.path.isfile(to.output):
        statuses = earlier_statuses(
            to.output, output.format_of(to.output, to.format), str(settings.options), paths
        )
        to.tell(f"{to.output} is complete; nothing is left to do.")
        sys.exit(3 if any(status.startswith(FAILED) for status in statuses) else 0)
    return journal


def _many(
    paths: list[str],
    settings: "Settings",
    workers: "Workers",
    to: Destination,
    journal: "Journal | None",
    resume: bool,
) -> "Results":
    from massest.batch.many import weigh_files

    done = journal.begin(resume) if journal else {}
    if done:
        to.tell(f"Resuming: {len(done):,} of {len(set(paths)):,} files are done.")
    with to.progress("Files", len(set(paths)) - len(done)) as advance:
        return weigh_files(paths, settings, workers, done, journal, advance)


def _show(results: "Results", to: Destination, settings: "Settings", cite: bool) -> None:
    from massest.results.references import cited
    from massest.results.remarks import own_notes

    def report(notes: list[Any]) -> Iterator[Any]:
        from massest.output.report import render

        return render(results, notes, cited(settings) if cite else [])

    to.deliver(results.records, report, [*results.notes, *own_notes(results.records)])
    if cite and to.format != "table":
        for reference in cited(settings):
            say(f"{reference.short}, for {reference.purpose}", "Cite")


def _exit_status(results: "Results") -> int:
    """Name the rows that failed."""
    from massest.results.build import FAILED

    records = results.records
    failed = [k for k, status in enumerate(records["status"].tolist()) if status.startswith(FAILED)]
    for row in map(records.row, failed[:_MOST_FAILURES]):
        group = "" if row["group"] is None else f", group {row['group']}"
        say(f"{row['source']}{group}: {row['status'].removeprefix(FAILED)}", "Failed")
    if len(failed) > _MOST_FAILURES:
        say(f"{len(failed) - _MOST_FAILURES:,} more; see the status of each row.", "Failed")
    return 0 if not failed else 1 if len(failed) == len(records) else 3


@click.command(
    cls=Command,
    params=[*ANALYSIS, *_PAPER, *_BATCH, *OUTPUT],
    epilog="Example: massest run catalog.fits --profile nfw --beta 0.3",
)
@click.argument("catalogs", nargs=-1, type=click.Path(allow_dash=True, readable=False))
def run(
    catalogs: tuple[str, ...],
    files_from: str | None,
    jobs: int,
    scheduler: str | None,
    resume: bool,
    tracer_table: str | None,
    cite: bool,
    **given: Any,
) -> None:
    """Estimate the mass of each catalogue's host; - is standard input.

    An option shown with ... may be repeated, or list its values with commas; several profiles, scales,
    betas or radii give a row each.
    """
    from massest.batch import workers

    to = Destination.take(given)
    settings, paths = settings_of(given), [*catalogs, *(_listed(files_from) if files_from else ())]
    many = len(paths) > 1 or bool(files_from) or resume
    _check_usage(paths, many, to, resume, tracer_table)
    inputs = [*paths, *side_files(settings)]
    journal = _journal(to, settings, paths, inputs, resume) if many else None
    if journal and journal.exists():  # the output may be whole already, if only the last step was cut
        to = replace(to, overwrite=True)
    to.check([*inputs, files_from or ""], tracer_table)
    with workers.start(jobs, scheduler, to.tell) as pool:
        if many:
            results = _many(paths, settings, pool, to, journal, resume)
        else:
            results = _one(paths[0], settings, pool, to, tracer_table)
    _show(results, to, settings, cite)
    if journal:
        journal.remove()
    if to.plot and (many or len(set(results.records["group"].tolist())) > 1):
        from massest.plots import summaries

        summaries.population(results.records, to.plot, to.overwrite)
    sys.exit(_exit_status(results))
