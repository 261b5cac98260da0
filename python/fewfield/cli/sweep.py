"""``fewfield sweep``."""

from pathlib import Path
from typing import Annotated

import typer

from fewfield._support.errors import InputError
from fewfield.cli import options
from fewfield.cli.run_table import RunTable
from fewfield.cli.terminal import show
from fewfield.formats import save


def sweep(
    table: Annotated[
        Path | None,
        options.flag("--table", "FILE", "A CSV of parameters, pattern and Touchstone files."),
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The model.")] = Path("model.h5"),
    method: Annotated[
        str, options.flag("--method", "NAME", "auto, linear, spline, kriging or rational.")
    ] = "auto",
    select: options.Select = None,
    freq: options.Frequency = None,
    hint: options.Hints = None,
) -> None:
    """Fit a surrogate of pattern and S-parameters to the runs of a parameter sweep."""
    from fewfield.surrogates.surrogate import Surrogate

    if table is None:
        raise InputError("give the runs with --table runs.csv")
    runs = RunTable(table)
    options.require_outputs({output: options.MODEL_SUFFIXES}, [table, *runs.files])
    responses = runs.responses(lambda path: options.read_pattern(path, freq, hint, select))
    model = Surrogate.fit(runs.parameters, responses, method=method)
    save(model, output)

    show("runs", len(responses))
    for name, (low, high) in model.bounds.items():
        show("parameter", f"{name}, {low:g} to {high:g}")
    for name, value in runs.fixed.items():
        show("left out", f"{name}, always {value:g}")
    parts = ("pattern", "pattern", model.pattern_error), ("S-parameters", "s", model.s_error)
    for label, key, error in parts:
        if error is not None:
            show(label, f"{model.methods[key]}; expected error {error:.2g}")
    options.show_written([output])
