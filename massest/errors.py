"""Problems that the user can put right, and the helpers that word them."""

import importlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")


class MassestError(Exception):
    """An input or option that massest refuses. The message names the cause and the fix."""


class MassestWarning(UserWarning):
    """A reason to doubt a result. The Python functions issue one for each that the command would show."""


class OptionError(MassestError):
    """An option that is wrong whatever the catalogue holds."""


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Put a file's name before a refusal of it."""
    try:
        yield
    except OptionError:
        raise
    except MassestError as error:
        raise MassestError(f"{subject}: {error}") from None


def listing(names: Iterable[str], most: int = 12) -> str:
    """Join names for a message, cutting a long list short."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(name[:40] for name in names[:most]) + more


def suggestion(name: str, options: Iterable[str]) -> str:
    """Point to the option nearest to a mistyped name, or list them."""
    import difflib

    options = list(options)
    close = difflib.get_close_matches(name[:200], options, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from {listing(options, 20)}."


def lookup(options: Mapping[str, T], name: str, *, what: str) -> T:
    """Return the named entry, or say what is on offer."""
    if name not in options:
        raise OptionError(f"There is no {what} called {name!r}. {suggestion(name, options)}")
    return options[name]


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MassestError(
            f"{purpose} needs {module.split('.')[0]}, which is not installed. "
            f'In the massest folder, run: pip install ".[{extra}]"'
        ) from None
