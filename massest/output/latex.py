"""A table for a manuscript. It needs no LaTeX package."""

import unicodedata
from collections.abc import Callable
from typing import IO, Any

from massest.output.wording import known, one_line, short, with_errors
from massest.records import Records

Row = dict[str, Any]
_ESCAPES = {mark: "\\" + mark for mark in "&%$#_{}"} | {mark: f"${mark}$" for mark in "<>|"}
_ESCAPES |= {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",
    "*": "{*}",
}
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0308": '"',
    "\u030c": "v",
    "\u0327": "c",
}
_SUN = r" [$M_\odot$]"


def escape(text: object) -> str:
    def letter(mark: str) -> str:
        base, *accents = list(unicodedata.normalize("NFD", mark))
        if base.isalpha() and base.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
            return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
        return _ESCAPES.get(mark, mark if mark.isascii() else f"{{[}}U+{ord(mark):04X}]")

    return "".join(map(letter, one_line(text)))


def _power(text: str) -> str:
    mantissa, _, exponent = text.partition("e")
    return rf"{mantissa} \times 10^{{{exponent}}}" if exponent else mantissa


def _plain(value: Any) -> str:
    if not known(value):
        return "--"
    return f"${_power(short(value))}$" if isinstance(value, float) else escape(value)


def _interval(name: str, unit: str) -> Callable[[Row], str]:
    def cell(row: Row) -> str:
        value, low, high = (row.get(f"{name}{end}_{unit}") for end in ("", "_lo", "_hi"))
        if not known(value):
            return f"$< {_power(short(high, 2))}$" if known(high) else "--"
        if not known(low) or not known(high):
            return _plain(value)
        middle, up, down, exponent = with_errors(value, low, high)  # type: ignore[arg-type]
        mark = r"{}^\dagger" * bool(row.get("m200_extrapolated" if name == "m200" else "extrapolated"))
        return (
            f"${middle}^{{+{up}}}_{{-{down}}}" + rf" \times 10^{{{exponent}}}" * bool(exponent) + mark + "$"
        )

    return cell


def _field(name: str) -> Callable[[Row], str]:
    return lambda row: _plain(row.get(name))


_COLUMNS = {
    "Catalogue": _field("source"),
    "Group": _field("group"),
    "Estimator": _field("estimator"),
    "Profile": _field("profile"),
    r"$\beta$": _field("beta"),
    "$r_s$ [kpc]": _field("scale_radius_kpc"),
    "$N$": _field("n_used"),
    r"$\sigma$ [km s$^{-1}$]": _interval("sigma", "kms"),
    "$r$ [kpc]": _field("radius_kpc"),
    "$M(<r)$" + _SUN: _interval("mass", "msun"),
    "massest" + _SUN: _field("an_evans_mass_msun"),
    "$M_{200}$" + _SUN: _interval("m200", "msun"),
}


def write(records: Records, stream: IO[bytes]) -> None:
    rows = [records.row(k) for k in range(len(records))]
    columns = _COLUMNS if "mass_msun" in records.columns else {escape(n): _field(n) for n in records.public()}
    cells = {heading: [cell(row) for row in rows] for heading, cell in columns.items()}
    cells = {heading: column for heading, column in cells.items() if set(column) != {"--"}}
    if "Catalogue" in cells and len(rows) > 1 and len(set(cells["Catalogue"])) == 1:
        del cells["Catalogue"]
    remarks = [
        f"{key}: {'; '.join(value) if isinstance(value, list) else value}"
        for key, value in records.meta.items()
    ]
    for name in ("confidence", "input_sha256", "notes"):
        remarks += [
            f"{name}: {value}"
            for value in dict.fromkeys(row.get(name) for row in rows)
            if value and known(value)
        ]
    if any("dagger" in cell for column in cells.values() for cell in column):
        remarks.append("A dagger marks an extrapolation beyond the tracers.")
    lines = [
        *(f"% {one_line(remark).encode('ascii', 'backslashreplace').decode()}" for remark in remarks),
        rf"\begin{{tabular}}{{l{'r' * (len(cells) - 1)}}}",
        r"\hline",
        " & ".join(cells) + r" \\",
        r"\hline",
        *(" & ".join(line) + r" \rule{0pt}{2.8ex}\\" for line in zip(*cells.values(), strict=True)),
        r"\hline",
        r"\end{tabular}",
    ]
    stream.write("\n".join(lines).encode() + b"\n")
