"""Numbers and text as people read them."""

import math
import re

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """With control characters spelled out, so that a catalogue cannot steer a terminal."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def one_line(text: object) -> str:
    return printable(text).replace("\n", "\\n").replace("\t", " ")


def known(value: object) -> bool:
    return value is not None and value == value


def short(value: float | None, digits: int = 3) -> str:
    """1.23e12, 2120 or 0.0493; a dash for no value."""
    if value is None or not math.isfinite(value):
        return "-"
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{float(f'{value:.{digits}g}'):g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def length(kpc: float) -> str:
    if not math.isfinite(kpc):
        return "-"
    size, unit = (kpc / 1e3, "Mpc") if kpc >= 1e3 else (kpc * 1e3, "pc") if kpc < 0.1 else (kpc, "kpc")
    return f"{short(size)} {unit}"


def with_errors(value: float, low: float, high: float) -> tuple[str, str, str, int]:
    """A value, its upper and lower error, and their power of ten; the smaller error has two figures."""
    exponent = math.floor(math.log10(value)) if value >= 1e5 else 0
    value, up, down = (x / 10.0**exponent for x in (value, high - value, value - low))
    least = min((error for error in (up, down) if error > 0), default=value / 10)
    places = min(max(1 - math.floor(math.log10(least)), 0), 6) if least > 0 else 0
    return f"{value:.{places}f}", f"{up:.{places}f}", f"{down:.{places}f}", exponent
