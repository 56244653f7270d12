"""The commands besides `run`."""

import sys
from typing import Any

import click

from massest.cli.common import naming, settings_of, side_files
from massest.cli.options import ANALYSIS, HOST, METHOD, MOCK, MODEL, OUTPUT, Command, only, option, section
from massest.cli.streams import Destination
from massest.errors import OptionError

_CATALOG = click.Path(allow_dash=True, readable=False)


@click.command(
    cls=Command,
    params=[*ANALYSIS, *only(OUTPUT, "format quiet config")],
    epilog="Example: massest inspect catalog.csv --unit kpc",
)
@click.argument("catalog", type=_CATALOG)
def inspect(catalog: str, **given: Any) -> None:
    """Show how a catalogue would be read, or why it would be refused."""
    from massest.notes import Note
    from massest.output import study_reports
    from massest.studies import inspection

    to = Destination.take(given)
    with naming(catalog):
        found = inspection.inspect(catalog, settings_of(given, need_scale=False))
    verdict = Note(f"Estimator: {found.estimator}" if found.estimator else f"Refused: {found.refusal}")
    notes = (
        []
        if to.format == "table"
        else [*found.notes, *(Note(f"Dropped {d.count:,} {d.reason}.") for d in found.drops), verdict]
    )
    to.deliver(found.columns, lambda _: study_reports.inspection(found), notes)


@click.command(
    cls=Command, params=[*ANALYSIS, *OUTPUT], epilog="Example: massest compare dwarf.csv --distance 140kpc"
)
@click.argument("catalog", type=_CATALOG)
def compare(catalog: str, **given: Any) -> None:
    """Set the published estimators and a Jeans fit beside ours."""
    from massest.output import study_reports
    from massest.pipeline import analyse
    from massest.results.build import FAILED
    from massest.results.remarks import own_notes
    from massest.studies.compare import compare as side_by_side

    to, settings = Destination.take(given), settings_of(given)
    to.check([catalog, *side_files(settings)])
    with naming(catalog):
        analysis = analyse(catalog, settings)
        results = side_by_side(analysis)
    records = results.records
    to.deliver(
        records,
        lambda notes: study_reports.comparison(records, notes),
        [*results.notes, *own_notes(records)],
    )
    if to.plot:
        from massest.plots import summaries

        summaries.comparison(analysis, records, to.plot, to.overwrite)
    ours = records["status"][records["estimator"] == "an-evans"]
    sys.exit(3 if any(status.startswith(FAILED) for status in ours) else 0)


_RADII = section(
    "The radii",
    option("--r-min", "LENGTH", "The first. Default: a thousandth of --r-max."),
    option("--r-max", "LENGTH", "The last, which is also r_out. Default: 10 scale radii."),
    option("--points", "N", "How many. Default: 13, or 200 with --plot.", type=click.IntRange(2, 10**6)),
    option("--at", "LENGTH...", "These radii instead."),
)


@click.command(
    cls=Command,
    params=[
        *only(MODEL, "profile scale_radius alpha inner_slope outer_slope sharpness beta"),
        *_RADII,
        *OUTPUT,
    ],
    epilog="Example: massest weights --profile nfw --scale-radius 20kpc --beta 0.3",
)
def weights(points: int | None, **given: Any) -> None:
    """Tabulate or plot the paper's weights, h(r) and w(R).

    With no --scale-radius it is 1 kpc, so that radii and weights are in units of it. beta is 0 by default.
    """
    from massest.output import study_reports
    from massest.studies.weight_table import tabulate

    to, settings = Destination.take(given), settings_of(given, need_scale=False)
    to.check(side_files(settings))
    records = tabulate(settings, points or 13)
    to.deliver(records, lambda _: study_reports.weights(records), [])
    if to.plot:
        from massest.plots import summaries

        summaries.weights(tabulate(settings, points or 200), to.plot, to.overwrite)


_SIZE = section(
    "The mock",
    option("-n --tracers", "N", "Rows in each group. Default: 1000."),
    option("--groups", "N", "How many hosts, all alike, in a column called group."),
    option(
        "--variant", "r-vr|r-vlos|projected|6d", "Which columns to write. Default: r-vr, or the --host's."
    ),
    option("--r-min", "LENGTH", "The survey's inner edge. Default: none."),
    option("--r-max", "LENGTH", "Its outer edge. Default: r200, or 10 scale radii."),
    option("--at", "LENGTH...", "The radius of --mass, and of the truth in the metadata."),
)


@click.command(
    cls=Command,
    params=[
        *_SIZE,
        *MOCK,
        *only(METHOD, "seed"),
        *MODEL,
        *(one for one in HOST if one.name not in ("hosts", "recenter")),
        *only(OUTPUT, "output overwrite quiet config"),
    ],
    epilog="Example: massest mock -n 200 --variant projected --m200 1e14Msun -o mock.fits",
)
def mock(**given: Any) -> None:
    """Write a catalogue in equilibrium with a halo of known mass.

    Velocities are Gaussian at each radius, with the dispersions of the Jeans equation (or circular, with
    --beta circular). Their second moments are exact, but they come from no distribution function, and
    some exceed the escape speed. The tracers follow --tracer-profile, by default a Hernquist sphere. The
    file's metadata hold the truth, and the options with which `massest run` assumes it.
    """
    from massest.output.wording import length, short
    from massest.studies import mock as mocks

    to = Destination.take(given)
    if not to.output and to.format == "table":
        raise OptionError("Name the file to write with -o FILE, or use -o - for CSV on standard output.")
    options, own = mocks.split_options(given)
    to.check(side_files(settings_of(vars(options))))
    records = mocks.make(options, own)
    to.deliver(records, lambda _: (), [])
    truth = (
        f"M(< {length(records.meta['true_radius_kpc'])}) = {short(records.meta['true_mass_msun'], 4)} Msun"
    )
    to.tell(f"The truth is {truth}. Weigh it with: massest run {to.output or '-'} {records.meta['options']}")


_TRIAL = section(
    "The trial",
    option("-n --tracers", "N...", "Sizes to try. Default: 20,100,1000, or the catalogue's."),
    option("--mocks", "N", "For each size. Default: 500.", type=click.IntRange(10, 10**6), default=500),
    option("--assume-beta", "BETA", "Tell the estimator this, instead of the truth."),
    option("--assume-profile", "NAME", "Likewise."),
    option("--assume-scale", "LENGTH", "Likewise; 'solve' solves for it, and tests M200 too."),
    option("--known-density", "", "Tell the estimator the --tracer-profile."),
)


@click.command(
    cls=Command,
    params=[*_TRIAL, *MOCK, *ANALYSIS, *OUTPUT],
    epilog="Example: massest validate --variant projected --beta 0.3 -n 20,100",
)
@click.argument("catalog", type=_CATALOG, required=False)
def validate(catalog: str | None, tracers: tuple[str, ...], mocks: int, **given: Any) -> None:
    """Measure bias, scatter and coverage on mocks.

    Given a CATALOG and the options of `run`, the mocks take its size, window and errors, and its fitted
    halo and tracer density. Otherwise the options describe the mocks, as for `massest mock`.
    """
    from massest.constants import MAX_MOCK_ROWS
    from massest.options.parsing import integer, several
    from massest.output import study_reports
    from massest.pipeline import analyse
    from massest.studies import validate as validation
    from massest.studies.mock import MockOptions, split_options

    to = Destination.take(given)
    assumed = {name: given.pop(f"assume_{name}") for name in ("beta", "profile", "scale")} | {
        "density": given.pop("known_density")
    }
    options, own = split_options(given)
    settings, sizes = (
        settings_of(vars(options)),
        [integer(text, "--tracers", 3, 10**7) for text in several(tracers)],
    )
    to.check([catalog or "", *side_files(settings)])
    if catalog is None:
        trial = validation.from_options(options, own, sizes or [20, 100, 1000], assumed)
    elif own != MockOptions() or any(assumed.values()):
        raise OptionError(
            "With a catalogue, the mocks are made like it; leave out the options that describe a mock."
        )
    else:
        with naming(catalog):
            trial = validation.like_catalogue(analyse(catalog, settings, checksum=False), sizes)
    if max(trial.sizes) * mocks > MAX_MOCK_ROWS:
        raise OptionError(
            f"That is over the limit of {MAX_MOCK_ROWS:,} mock tracers. Lower --mocks or --tracers."
        )
    with to.progress("Mocks", validation.BATCHES * len(trial.sizes)) as advance:
        records = validation.measure(trial, mocks, advance)
    to.deliver(records, lambda _: study_reports.validation(records), [])
    if to.plot:
        from massest.plots import summaries

        summaries.validation(records, to.plot, to.overwrite)
