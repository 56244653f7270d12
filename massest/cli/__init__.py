"""The command line. Only Click is imported until a command runs."""

import os
import sys
from typing import Any

import click

from massest import __version__
from massest.cli.compare import compare
from massest.cli.inspect import inspect
from massest.cli.mock import mock
from massest.cli.run import run
from massest.cli.streams import say
from massest.cli.validate import validate
from massest.cli.weights import weights
from massest.errors import MassestError, OptionError


class _Commands(click.Group):
    """The one place where a refusal becomes a message and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except MassestError as error:
            say(str(error), "Error")
            ctx.exit(2 if isinstance(error, OptionError) else 1)
        except MemoryError:
            say("There is not enough memory. Split the catalogue, or lower --jobs.", "Error")
            ctx.exit(1)
        except KeyboardInterrupt:
            say("Stopped. No output is half written; --resume continues a run over many files.")
            ctx.exit(130)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except OSError as error:
            say(f"{error.filename or 'The output'}: {error.strerror or error}.", "Error")
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(1)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    "massest",
    cls=_Commands,
    commands=[run, inspect, compare, weights, mock, validate],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Example: massest run catalog.fits --profile nfw --beta 0.3",
)
@click.version_option(__version__, prog_name="massest")
def cli() -> None:
    """Weigh galaxies and clusters from a catalogue of tracers (An & Evans 2011)."""


def main() -> None:
    import gc
    import signal

    # The work is already split over threads or processes; BLAS's own would only compete with them.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.set_threshold(100_000)  # the collector otherwise spends a tenth of a short run scanning imports
    try:
        cli()
    finally:
        gc.freeze()
