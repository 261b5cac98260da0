"""The verbs, and what becomes of their errors."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from fewfield import _core
from fewfield._support.errors import FewfieldError
from fewfield._support.threads import thread_count
from fewfield._version import __version__
from fewfield.cli import terminal
from fewfield.cli.batch import batch
from fewfield.cli.calibrate import calibrate
from fewfield.cli.convert import convert
from fewfield.cli.demo import demo
from fewfield.cli.dipoles import dipoles
from fewfield.cli.info import info
from fewfield.cli.plan import plan
from fewfield.cli.plot import plot
from fewfield.cli.reconstruct import reconstruct
from fewfield.cli.sweep import sweep

_USAGE_ERROR = 2

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for verb in (demo, plan, reconstruct, batch, dipoles, calibrate, sweep, info, convert, plot):
    app.command()(verb)


@app.callback(invoke_without_command=True)
def _overview(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", help="Show the version, SIMD variant and thread count.")
    ] = False,
) -> None:
    """Full antenna fields from few samples."""
    if version:
        print(f"fewfield {__version__}, {_core.active_variant()}, {thread_count()} threads")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code.

    That is 0, 2 for a fault in the input, 3 for a sweep that has not converged or a batch in
    which a scan has failed, or 130 for Ctrl-C.
    """
    try:
        with terminal.warnings_as_lines(), terminal.progress_bars():
            return app(arguments, prog_name="fewfield", standalone_mode=False) or 0
    except typer.TyperException as error:
        message = getattr(error, "format_message", error.__str__)()
    except FewfieldError as error:
        message = terminal.with_flags(str(error))
    except MemoryError:
        message = "out of memory; use fewer samples, frequencies or output directions"
    print(f"fewfield: error: {terminal.one_line(message)}", file=sys.stderr)
    return _USAGE_ERROR
