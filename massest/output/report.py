"""The results of `massest run`, for a person."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from rich.console import RenderableType

from massest.notes import Note, counted
from massest.output.terminal import interval, listing, note_lines, table, text
from massest.output.wording import known, length, short
from massest.records import Records
from massest.results.budget import SOURCES
from massest.results.build import Results
from massest.results.references import Reference
from massest.results.remarks import MOST_ROWS
from massest.tracers import VARIANTS

Row = dict[str, Any]
_TREATMENTS = {
    "taper": "tapered at the edges",
    "model": "boundary term from a Jeans model",
    "none": "no boundary term",
}


def _headline(row: Row) -> RenderableType:
    level = f"{100 * row['confidence']:g}%"
    what = f"{level} interval" if known(row["mass_hi_msun"]) else "no interval"
    if row["upper_limit"]:
        what = f"upper limit, {50 + 50 * row['confidence']:g}%"
    mass = (
        f"M(< {length(row['radius_kpc'])}) "
        f"{'' if row['upper_limit'] else '= '}{interval(row, 'mass', 'msun')} Msun"
    )
    return text(mass, "bold") + text(f"   {what}")


def _derived(row: Row) -> Iterator[tuple[str, str]]:
    if known(row["mass_baryon_msun"]):
        yield "Dark, baryonic", f"{short(row['mass_dark_msun'])} and {short(row['mass_baryon_msun'])} Msun"
    if known(row["m200_hi_msun"]) or known(row["m200_msun"]):
        yield (
            "M200",
            f"{interval(row, 'm200', 'msun')} Msun" + ", an extrapolation" * row["m200_extrapolated"],
        )
    if known(row["r200_kpc"]):
        yield "r200, c200", f"{length(row['r200_kpc'])}, {short(row['concentration'])}"
    if known(row["m_total_msun"]):
        yield "Total mass", f"{interval(row, 'm_total', 'msun')} Msun"
    yield "Circular speed", f"{interval(row, 'v_circ', 'kms')} km/s"
    if known(row["mass_plain_msun"]) and row["boundary"] != "none":
        yield "Plain formula", f"{short(row['mass_plain_msun'])} Msun (--boundary none)"


def _method(records: Records, columns: dict[str, tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """What the rows of one catalogue have in common."""
    weighed = np.flatnonzero(np.isfinite(records["radius_kpc"]))
    row = records.row(int(weighed[0]))

    def same(name: str) -> bool:
        return known(row[name]) and bool((records[name][weighed] == row[name]).all())

    treatment = (
        _TREATMENTS.get(row["boundary"], f"boundary term {row['boundary']}") if same("boundary") else ""
    )
    yield "Estimator", f"{row['variant']}: {VARIANTS[row['variant']]}" + f"; {treatment}" * bool(treatment)
    model = [row["profile"]] * same("profile") + [f"scale radius {length(row['scale_radius_kpc'])}"] * same(
        "scale_radius_kpc"
    )
    model += [f"beta {row['beta']}"] * same("beta") + [f"measured beta {row['beta_measured']:.2f}"] * same(
        "beta_measured"
    )
    if model:
        yield "Model", ", ".join(model)
    if same("r_out_kpc"):
        span = f"{length(row['r_in_kpc'])} to {length(row['r_out_kpc'])}"
        yield (
            "Tracers",
            f"{row['n_used']:,} of {counted(row['n_rows'], 'row')} (effective {row['n_eff']:,.0f}), {span}",
        )
        host = [f"v_sys {row['v_sys_kms']:.1f} km/s"] * known(row["v_sys_kms"])
        if host := host + [f"distance {length(row['distance_kpc'])}"] * known(row["distance_kpc"]):
            yield "Host", ", ".join(host)
    if columns:
        yield (
            "Columns",
            ", ".join(
                f"{role} = " * (name.partition(" [")[0] != role)
                + name
                + f" [{unit}]" * bool(unit and unit not in name)
                for role, (name, unit) in columns.items()
            ),
        )


def _rows(records: Records) -> RenderableType:
    rows = [records.row(k) for k in range(len(records))]
    weighed = [row for row in rows if known(row["radius_kpc"])]

    def varies(name: str, among: list[Row]) -> bool:
        return len({str(row[name]) for row in among}) > 1

    keys = [name for name in ("source", "group") if varies(name, rows)]
    keys += [name for name in ("profile", "beta") if varies(name, weighed)]
    cells: dict[str, Any] = {
        name: lambda row, name=name: "" if row[name] is None else row[name] for name in keys
    }
    if {"source", "group"} & set(keys):
        cells["N"] = lambda row: row["n_used"]
    elif varies("scale_radius_kpc", weighed):
        cells["r_s"] = lambda row: length(row["scale_radius_kpc"])
    cells["r"] = lambda row: length(row["radius_kpc"]) + " *"[row["extrapolated"]]
    cells["M(<r) [Msun]"] = lambda row: (
        interval(row, "mass", "msun") if known(row["radius_kpc"]) else row["status"].partition(":")[0]
    )
    if varies("m200_msun", weighed) and len(cells) < 6:
        cells["M200 [Msun]"] = lambda row: (
            (interval(row, "m200", "msun") if len(keys) < 2 else short(row["m200_msun"]))
            + " *"[row["m200_extrapolated"]]
        )
    elif len(cells) < 6:
        cells["v_circ [km/s]"] = lambda row: interval(row, "v_circ", "kms")
    out = table(list(cells), ([cell(row) for cell in cells.values()] for row in rows), left=len(keys))
    starred = any(
        row["extrapolated"] or (row["m200_extrapolated"] and "M200 [Msun]" in cells) for row in rows
    )
    out.caption = (
        text(f"{100 * weighed[0]['confidence']:g}% intervals" + "; * is an extrapolation" * starred)
        if weighed
        else None
    )
    return out


def _summary(records: Records) -> Iterator[RenderableType]:
    statuses = Counter(status.partition(":")[0] for status in records["status"].tolist())
    yield text(
        f"{counted(len(records), 'result')}: {', '.join(f'{n:,} {s}' for s, n in statuses.most_common())}",
        "bold",
    )
    ok = records["status"] == "ok"
    names = {
        "tracers": "n_used",
        "r [kpc]": "radius_kpc",
        "M(<r) [Msun]": "mass_msun",
        "M200 [Msun]": "m200_msun",
    }
    values = {label: records[name][ok][np.isfinite(records[name][ok])] for label, name in names.items()}
    rows = [
        [label, *map(short, np.percentile(v, (0, 16, 50, 84, 100)))] for label, v in values.items() if len(v)
    ]
    yield table(["", "least", "16%", "median", "84%", "most"], rows)
    yield text("For every row, use -o FILE or --format csv.", "dim")


def _budget(row: Row, tried: dict[str, str]) -> RenderableType:
    def span(low: float, high: float) -> list[str]:
        return [
            f"{end / row['mass_msun'] - 1:+.1%}" if known(end / row["mass_msun"]) else "-"
            for end in (low, high)
        ]

    rows = [
        [
            "statistical",
            f"{100 * row['confidence']:g}% interval",
            *span(row["mass_lo_msun"], row["mass_hi_msun"]),
        ]
    ]
    rows += [
        [s, tried[s], *span(row[f"budget_{s}_lo_msun"], row[f"budget_{s}_hi_msun"])]
        for s in SOURCES
        if s in tried
    ]
    out = table([f"Budget at {length(row['radius_kpc'])}", "tried", "down", "up"], rows, left=2)
    out.caption = text(f"The mass depends least on these at {length(row['robust_radius_kpc'])}.")
    return out


def render(results: Results, notes: list[Note], references: list[Reference]) -> Iterator[RenderableType]:
    records, first = results.records, results.records.row(0)
    single = len(records) == 1 and known(first["radius_kpc"])
    if single:
        yield _headline(first)
    elif len(records) <= MOST_ROWS:
        yield _rows(records)
    else:
        yield from _summary(records)
    yield ""
    lines = [
        *(_derived(first) if single else ()),
        *(_method(records, results.columns) if results.columns else ()),
    ]
    cites = [("Cite" * (k == 0), f"{one.short}, for {one.purpose}") for k, one in enumerate(references)]
    yield listing([*lines, *note_lines(notes), *cites])
    if results.budgets and results.budgets[0] and len(set(records["group"].tolist())) == 1:
        each = len(records) // len(results.budgets)
        for k in range(min(len(records), 6)):
            yield ""
            yield _budget(records.row(k), results.budgets[k // each])
