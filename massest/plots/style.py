"""What all figures share: type, colours, and saving."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from massest.errors import OptionError, require
from massest.output.files import atomic
from massest.output.wording import one_line

# Okabe and Ito's colours, which stay apart in grey and for colour-blind readers.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#666666"
MASS = r"$M(<r)$ [$M_\odot$]"
_TYPES = {".png": {"Software": "massest"}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.min_exponent": 4,
    "pdf.fonttype": 42,
    "svg.hashsalt": "massest",
    "text.usetex": False,
}


def check(path: str) -> None:
    """Refuse, before any work, a figure that could not be made."""
    if os.path.splitext(path)[1].lower() not in _TYPES:
        raise OptionError(f"--plot writes PNG, PDF or SVG, so {path} needs one of those extensions.")
    require("matplotlib", extra="plot", purpose="--plot")


def literal(text: object) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return one_line(text).replace("\\", "/").replace("$", r"\$")[-70:]


def log_axis(axis: Any) -> None:
    """Label a logarithmic axis without crowding, however few decades it spans."""
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    if high / low < 30:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if high / low > 4 else ticker.MaxNLocator(4))
        axis.set_major_formatter(
            ticker.FuncFormatter(
                lambda x, _: (
                    f"{x:g}"
                    if x < 1e5
                    else "${:.2g}\\times10^{{{}}}$".format(float((p := f"{x:e}".split("e"))[0]), int(p[1]))
                )
            )
        )
    axis.set_minor_formatter(ticker.NullFormatter())


@contextmanager
def figure(path: str, overwrite: bool, size: tuple[float, float]) -> Iterator[Any]:
    """A figure of this size in inches, saved when the block ends."""
    import matplotlib
    from matplotlib.figure import Figure

    extension = os.path.splitext(path)[1].lower()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")
        drawing = Figure(size, layout="constrained")
        yield drawing
        for axes in drawing.axes:
            for axis in (axes.xaxis, axes.yaxis):
                if axis.get_scale() == "log":
                    log_axis(axis)
        with atomic(path, overwrite) as stream:
            drawing.savefig(stream, format=extension[1:], dpi=200, metadata=_TYPES[extension])
