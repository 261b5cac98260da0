import re
import subprocess
import sys
from collections import Counter
from importlib import import_module
from pathlib import Path

import fewfield as ff
from fewfield.cli.app import VERBS


def test_import_leaves_heavy_libraries_alone():
    code = "import sys; from fewfield import *; from fewfield.cli import app; app.command(); "
    code += "print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not set(loaded.stdout.split()) & {"matplotlib", "h5py", "trimesh", "skrf", "PyNEC"}


def test_public_names_have_docstrings():
    for module in (ff, ff.plots):
        assert all(getattr(module, name).__doc__ for name in module.__all__)


def test_a_model_opens_before_its_class_was_used():
    path = Path(__file__).parent / "data/format_1/run.h5"
    code = "import sys, fewfield; assert 'numpy' not in sys.modules; "
    code += "print(fewfield.load(sys.argv[1]))"
    shown = subprocess.check_output([sys.executable, "-c", code, path], text=True)
    assert shown.startswith("<Run: converged")


def test_the_overview_says_what_each_verb_says():
    for verb, summary in VERBS.items():
        assert getattr(import_module(f"fewfield.cli.{verb}"), verb).__doc__.startswith(summary)


def test_no_two_modules_or_classes_share_a_name():
    paths = [p for p in Path(ff.__file__).parent.rglob("*.py") if p.stem != "__init__"]
    # A verb's module has the verb's name.
    modules = [p.stem for p in paths if p.parent.name != "cli" or p.stem not in VERBS]
    classes = [name for p in paths for name in re.findall(r"^class (\w+)", p.read_text(), re.M)]
    for names in modules, classes:
        assert [name for name, count in Counter(names).items() if count > 1] == []
