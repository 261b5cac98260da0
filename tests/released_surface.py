"""Everything that a program may rely on, as plain data. Run it to record a release."""

import inspect
import json
import re
import sys
import typing
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from typer.main import get_command

import fewfield
from fewfield.cli.app import command

HEADER = Path(__file__).parents[1] / "cpp/include/fewfield.h"


def surface():
    exports, things = _exports(), {}
    for package in ("fewfield", "fewfield.plots"):
        for name in exports[package]:
            things[f"{package}.{name}"] = getattr(import_module(package), name)
    signatures, attributes, tuples = {}, {}, {}
    for name, thing in things.items():
        calls = {name: thing}
        if inspect.isclass(thing):
            attributes[name] = _attributes(thing)
            members = {each: getattr(thing, each, None) for each in attributes[name]}
            calls |= {f"{name}.{key}": each for key, each in members.items() if callable(each)}
        for key, call in calls.items():
            if not (inspect.isclass(call) and issubclass(call, Exception)):
                signatures[key] = _parameters(call)
                if fields := getattr(inspect.signature(call).return_annotation, "_fields", None):
                    tuples[key] = list(fields)
    row = typing.get_args(typing.get_type_hints(fewfield.BatchResult)["rows"])[0]
    tuples["fewfield.BatchResult.rows"] = list(row._fields)
    return {
        "exports": exports,
        "attributes": attributes,
        "signatures": signatures,
        "tuples": tuples,
        "flags": _flags(),
        "c": _declarations(),
    }


def _exports():
    names = [f"fewfield.{each.name}" for each in iter_modules(fewfield.__path__) if each.ispkg]
    modules = {name: import_module(name) for name in ["fewfield", *names]}
    return {name: sorted(each.__all__) for name, each in modules.items() if "__all__" in vars(each)}


def _attributes(kind):
    """Methods, operators, properties and annotated attributes."""
    bases = [base for base in kind.__mro__ if base.__module__.startswith("fewfield")]
    names = {name for base in bases for name in (*vars(base), *inspect.get_annotations(base))}
    operators = re.compile(r"__(r?(add|sub|mul|truediv)|neg|len|getitem|iter|call|enter|exit)__")
    return sorted(name for name in names if name[0] != "_" or operators.fullmatch(name))


def _parameters(call):
    """Each as its name, its kind and its default."""
    return [
        " ".join([each.name, each.kind.name, *[repr(each.default)] * (each.default != each.empty)])
        for each in inspect.signature(call).parameters.values()
    ]


def _flags():
    main = get_command(command())

    def described(parameter):
        traits = "flag" * getattr(parameter, "is_flag", False), "repeated" * parameter.multiple
        default = "required" if parameter.required else f"default={parameter.default}"
        return " ".join(filter(None, [*traits, default]))

    return {
        verb: {name: described(each) for each in program.params for name in each.opts}
        for verb, program in {"": main, **main.commands}.items()
    }


def _declarations():
    code = re.sub(r"/\*.*?\*/|^#.*?$|extern \"C\" \{", " ", HEADER.read_text(), flags=re.S | re.M)
    codes = re.findall(r"FEWFIELD_\w+ = \d+", code)
    statements = re.findall(
        r"typedef struct \{.*?\} \w+;|(?:typedef|FEWFIELD_API)[^;]*;", code, re.S
    )
    return codes + [" ".join(statement.split()) for statement in statements]


if __name__ == "__main__":
    with Path(sys.argv[1]).open("x") as file:
        print(json.dumps(surface(), indent=1), file=file)
