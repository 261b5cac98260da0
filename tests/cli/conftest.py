import shlex

import pytest
from matplotlib.figure import Figure

from fewfield.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder; gives the exit code, the output and the errors."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        return main(shlex.split(line)), *capsys.readouterr()

    return run


@pytest.fixture
def blank_pictures(monkeypatch):
    """Figures are built but not rendered, which takes half the time of a small command."""
    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda _, *a, **k: save(Figure((1, 1)), *a, **k))
