"""The results of `massest fit`, for a person."""

from collections.abc import Iterator

from rich.console import RenderableType

from massest.notes import Note, counted
from massest.output.report import Line, Row, headline, row_table, sample_lines, shared_fields, summary
from massest.output.terminal import interval, listing, note_lines
from massest.output.wording import known, length, short
from massest.results.build import Results
from massest.results.fields import was_weighed
from massest.results.fit import FitResults
from massest.results.notices import MOST_ROWS
from massest.results.references import Reference

_FAR_BEYOND = 10  # times the outermost tracer; an r200 so far out says more of the prior than of the host


def _signed(row: Row, name: str) -> str:
    """A number of order one, with two decimals."""
    best, low, high = (row[name + end] for end in ("", "_lo", "_hi"))
    if not known(best):
        return f"< {high:.2f}" if known(high) else "-"
    return (
        f"{best:.2f}" if f"{low:.2f}" == f"{high:.2f}" else f"{best:.2f} +{high - best:.2f} -{best - low:.2f}"
    )


def _positive(row: Row, name: str) -> str:
    """A number with no unit, of any size."""
    ends = {f"x{end}_x": row[name + end] for end in ("", "_lo", "_hi")}
    pinned = known(row[name]) and short(row[name + "_lo"], 2) == short(row[name + "_hi"], 2)
    return short(row[name]) if pinned else interval(ends, "x", "x")


def _measurements(row: Row) -> Iterator[tuple[str, str, str]]:
    """Each one's label, field and text."""
    yield "Circular speed", "mass_msun", f"{interval(row, 'v_circ', 'kms')} km/s"
    if known(row["mass_baryon_msun"]):
        yield "Dark mass", "mass_dark_msun", f"{interval(row, 'mass_dark', 'msun')} Msun"
        yield "Baryons", "mass_baryon_msun", f"{short(row['mass_baryon_msun'])} Msun"
    if "mass_to_light" in row:
        yield "M/L", "mass_to_light", f"{_positive(row, 'mass_to_light')} Msun/Lsun"
    yield "Halo density", "density_msun_kpc3", f"{interval(row, 'density', 'msun_kpc3')} Msun/kpc^3"
    yield "Its slope", "density_slope", _signed(row, "density_slope")
    if "populations" not in row:
        yield "Beta", "beta_at_radius", _signed(row, "beta_at_radius")
    yield "Inner slope", "inner_slope", _signed(row, "inner_slope")
    if "log10_j" in row:
        yield "log10 J", "log10_j", _signed(row, "log10_j")
        yield "log10 D", "log10_d", _signed(row, "log10_d")
    yield "Total mass", "m_total_msun", f"{interval(row, 'm_total', 'msun')} Msun"
    if known(row["r200_kpc"]) and row["r200_kpc"] < _FAR_BEYOND * row["r_out_kpc"]:
        caveat = ", an extrapolation" if row["m200_extrapolated"] else ""
        yield "M200", "m200_msun", f"{interval(row, 'm200', 'msun')} Msun{caveat}"
        yield "r200, c200", "concentration", f"{length(row['r200_kpc'])}, {_positive(row, 'concentration')}"
    for name in row:
        if name.startswith("r") and name.endswith("_lo_kpc") and f"m{name[1:-7]}_msun" in row:
            yield f"M{name[1:-7]}", name, f"{interval(row, f'm{name[1:-7]}', 'msun')} Msun"


def _marked(row: Row, field: str, text: str) -> str:
    return f"{text}  (mostly prior)" if field in row["mostly_prior"].split(",") else text


def _result_lines(row: Row) -> Iterator[Line]:
    for label, field, text in _measurements(row):
        if text.split()[0] != "-":
            yield label, _marked(row, field, text)


def _population_lines(results: FitResults, row: Row | None) -> Iterator[Line]:
    posterior = results.fits[0].posteriors[0]
    if "populations" not in results.records.columns or len(results.selection.usable) > 1 or not posterior:
        return
    for number, census in enumerate(posterior.censuses):
        variant = results.members[census.catalogue].tracers.variant.name
        text = f"{census.name}: {counted(census.used, variant + ' tracer')}"
        text += f", {length(census.r_in)} to {length(census.r_out)}"
        if row:
            field = f"beta_at_radius{census.suffix}"
            text = _marked(row, field, f"{text}, beta {_signed(row, field)}")
        yield "" if number else "Populations", text


def _model_lines(shared: Row, results: FitResults) -> Iterator[Line]:
    variants = {members.tracers.variant: None for members in results.members}
    yield "Data", "; ".join(f"{variant.name}: {variant.description}" for variant in variants)
    parts = [f"{name} {shared[name]}" for name in ("profile", "beta") if name in shared]
    if "p_value" in shared:
        parts.append(f"p-value {shared['p_value']:.2g}")
    if parts:
        yield "Model", ", ".join(parts)


def render(results: Results, notes: list[Note], references: list[Reference]) -> Iterator[RenderableType]:
    records = results.records
    row = records.row(0) if len(records) == 1 and was_weighed(records["status"][0]) else None
    lines: list[Line] = []
    if row:
        yield headline(row)
        lines += _result_lines(row)
        notes = [note for note in notes if not str(note.text).startswith("Mostly prior")]
    elif len(records) <= MOST_ROWS:
        yield row_table(records)
    else:
        yield from summary(records)
    yield ""
    if isinstance(results, FitResults):
        shared = shared_fields(records)
        lines += [*_model_lines(shared, results), *_population_lines(results, row)]
        lines += [line for line in sample_lines(shared, results.selection) if line[0] != "Columns"]
        for number, members in enumerate(results.members):
            columns = dict(sample_lines({}, members.selection))["Columns"]
            named = f"{members.survey.name}: {columns}" if len(results.members) > 1 else columns
            lines.append(("" if number else "Columns", named))
    cites = [("" if k else "Cite", f"{one.short}, for {one.purpose}") for k, one in enumerate(references)]
    yield listing([*lines, *note_lines(notes), *cites])
