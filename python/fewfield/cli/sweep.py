"""``fewfield sweep``."""

from pathlib import Path
from typing import Annotated

import typer

from fewfield._support.errors import InputError
from fewfield.cli import options
from fewfield.cli.sweeps.run_table import RunTable
from fewfield.cli.terminal import UNFINISHED, show, show_bounds
from fewfield.formats import save


def sweep(
    config: Annotated[
        Path | None, typer.Argument(metavar="[CONFIG.toml]", help="The parameters and the solver.")
    ] = None,
    table: Annotated[
        Path | None,
        options.flag("--table", "FILE", "Instead, a CSV of finished runs and their files."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The model [default: CONFIG.h5, or model.h5]."),
    ] = None,
    picture: options.Picture = None,
    method: Annotated[
        str | None,
        options.flag("--method", "NAME", "For a table: auto, linear, spline, kriging or rational."),
    ] = None,
    select: options.Select = None,
    freq: options.Frequency = None,
    hint: options.Hints = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Model pattern and S over parameters, from a solver or from past runs."""
    if config and not table:
        from fewfield.cli.sweeps.adaptive import run_sweep

        if method or select:
            raise InputError("--method and --select are for --table; set the rest in the TOML file")
        output = output or Path(f"{config.stem}.h5")
        if not run_sweep(config, output, picture, options.hints(freq, hint), scheduler):
            raise typer.Exit(UNFINISHED)
    elif table and not config:
        if picture:
            raise InputError("--picture is for CONFIG.toml; a table has no convergence to draw")
        if scheduler is not None:
            raise InputError("--scheduler is for CONFIG.toml; a table has nothing left to solve")
        _fit_table(table, output or Path("model.h5"), method, select, freq, hint)
    else:
        raise InputError("give either CONFIG.toml, or finished runs with --table runs.csv")


def _fit_table(
    table: Path,
    output: Path,
    method: str | None,
    select: str | None,
    freq: str | None,
    hint: list[str] | None,
) -> None:
    from fewfield.surrogates.patterns.surrogate import Surrogate

    runs = RunTable(table)
    options.require_outputs({output: options.MODEL_SUFFIXES}, [table, *runs.files])
    responses = runs.responses(lambda path: options.read_pattern(path, freq, hint, select))
    model = Surrogate.fit(runs.parameters, responses, method=method or "auto")
    save(model, output)

    show("runs", len(responses))
    show_bounds(model.bounds)
    for name, value in runs.fixed.items():
        show("left out", f"{name}, always {value:g}")
    parts = ("pattern", "pattern", model.pattern_error), ("S-parameters", "s", model.s_error)
    for label, key, error in parts:
        if error is not None:
            show(label, f"{model.methods[key]}; expected error {error:.2g}")
    options.show_written([output])
