"""What several commands do with their arguments."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from massest.errors import MassestError, OptionError

if TYPE_CHECKING:
    from massest.options.settings import Settings


def settings_of(given: dict[str, Any], need_scale: bool = True) -> "Settings":
    from massest.options.raw import Options
    from massest.options.settings import parse

    return parse(Options.of(given), need_scale)


def side_files(settings: "Settings") -> list[str]:
    """The files besides the catalogues that the options name."""
    from massest.options.parsing import several
    from massest.options.tables import table_path

    options = settings.options
    texts = (*several(options.profile), *several(options.beta), options.tracer_profile)
    found = [
        options.hosts,
        click.get_current_context().meta.get("config"),
        *(table_path(text) for text in texts if text),
    ]
    return [path for path in found if path]


@contextmanager
def naming(path: str) -> Iterator[None]:
    """Put the catalogue's name before a refusal of it."""
    try:
        yield
    except OptionError:
        raise
    except MassestError as error:
        raise MassestError(f"{'standard input' if path == '-' else path}: {error}") from None
