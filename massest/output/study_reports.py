"""The reports of `compare`, `validate`, `weights` and `inspect`."""

from collections.abc import Iterator

from rich.console import RenderableType

from massest.notes import Note
from massest.output.terminal import interval, listing, note_lines, table, text
from massest.output.wording import known, length, short
from massest.records import Records
from massest.results.build import UPPER_LIMIT
from massest.studies.inspection import Inspection


def comparison(records: Records, notes: list[Note]) -> Iterator[RenderableType]:
    rows = [records.row(k) for k in range(len(records))]
    for group in dict.fromkeys(row["group"] for row in rows):
        own = [row for row in rows if row["group"] == group]
        if group is not None:
            yield text(f"Group {group}", "bold")
        masses = [
            [
                row["estimator"],
                "total" if row["holds_at"] == "total" else length(row["radius_kpc"]),
                interval(row, "mass", "msun") if row["status"] in ("ok", UPPER_LIMIT) else "no answer",
                short(row["an_evans_mass_msun"]),
            ]
            for row in own
            if row["holds_at"]
        ]
        yield table(["estimator", "inside", "mass [Msun]", "massest there"], masses)
        yield ""
        yield listing(
            (row["estimator"], f"sigma = {interval(row, 'sigma', 'kms')} km/s")
            for row in own
            if not row["holds_at"]
        )
        yield ""
    yield text(
        f"{100 * rows[0]['confidence']:g}% intervals. Beside a total, massest's mass is inside the last "
        "tracer."
    )
    yield listing([*{row["estimator"]: row["reference"] for row in rows}.items(), *note_lines(notes)])


def validation(records: Records) -> Iterator[RenderableType]:
    rows = [records.row(k) for k in range(len(records))]
    yield table(
        ["method", "of", "N", "bias", "scatter", "in 68%", "in 95%", "answers"],
        (
            [
                *(row[name] for name in ("method", "quantity", "n_tracers")),
                f"{row['bias']:+.1%} ± {row['bias_error']:.1%}" if known(row["bias"]) else "-",
                *(
                    f"{row[name]:.0%}" if known(row[name]) else "-"
                    for name in ("scatter", "cover68", "cover95", "answered")
                ),
            ]
            for row in rows
        ),
        left=2,
    )
    yield ""
    yield text(
        f"{rows[0]['n_mocks']:,} mocks for each N; masses inside {length(rows[0]['radius_kpc'])}. "
        "'plain' is the paper's formula with a percentile bootstrap. "
        "The mocks are spherical and in equilibrium, with Gaussian velocities."
    )


def weights(records: Records) -> Iterator[RenderableType]:
    names = [name for name in records.public() if name.endswith("_kpc")]
    headings = {
        "radius_kpc": "r or R",
        "h_kpc": "h(r), for v_r",
        "h_los_kpc": "h(r), for v_los",
        "w_kpc": "w(R)",
    }
    yield table(
        [headings[name] for name in names],
        ([short(records[name][k], 5) for name in names] for k in range(len(records))),
        0,
    )
    yield ""
    yield text(
        f"All in kpc: G M(< {length(records.meta['r_out_kpc'])}) = mean(weight x v^2), less the "
        "boundary term."
    )
    if records.meta["delta_kpc3"]:
        yield text(
            f"The halo has a core, so w(R) also holds {short(records.meta['delta_kpc3'], 5)} kpc^3 x "
            "delta(R^2)."
        )


def inspection(found: Inspection) -> Iterator[RenderableType]:
    yield text(found.summary, "bold")
    rows = [found.columns.row(k) for k in range(len(found.columns))]
    shown = [row for row in rows if row["role"] or len(rows) <= 40]
    yield table(
        ["column", "role", "unit", "least", "most", "missing"],
        (
            [
                row["column"],
                row["role"] or "-",
                row["unit"] or "-",
                short(row["least"], 4),
                short(row["most"], 4),
                row["missing"],
            ]
            for row in shown
        ),
        left=3,
    )
    yield ""
    lines = [("Other columns", ", ".join(row["column"] for row in rows if not row["role"]))] * (
        len(shown) < len(rows)
    )
    for k, drop in enumerate(found.drops):
        examples = ", ".join(map(str, drop.examples)) + ", ..." * (drop.count > len(drop.examples))
        lines.append(
            ("Dropped" * (k == 0), f"{drop.count:,} {drop.reason} (row{'s' * (drop.count > 1)} {examples})")
        )
    lines += note_lines(found.notes)
    yield listing([*lines, ("Estimator", found.estimator) if found.estimator else ("Refused", found.refusal)])
