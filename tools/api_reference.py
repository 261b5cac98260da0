"""Build docs/api.md from the docstrings; with ``--check``, fail if it is stale."""

import argparse
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import fewfield
from fewfield import plots

PAGE = Path(__file__).resolve().parents[1] / "docs" / "api.md"
INTRODUCTION = """# API reference

`tools/api_reference.py` builds this page from the docstrings. `ff` is `fewfield`, and
[conventions](conventions.md) has the units and shapes. `help()` adds the types, and the whole text
of each method."""
_LISTS = {"Parameters", "Other Parameters", "Attributes", "Raises", "Warns", "Returns", "Yields"}


def signature(function: Any) -> str:
    """The parameters with their defaults, and without types or `self`."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # exceptions have none
        return ""
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name not in ("self", "cls")]
    return str(inspect.Signature(bare))


def inline(text: str) -> str:
    """One line of Markdown, in which only code spans are markup."""
    parts = " ".join(text.replace("``", "`").split()).split("`")
    parts[::2] = [re.sub(r"([*<])", r"\\\1", part) for part in parts[::2]]
    return "`".join(parts)


def prose(text: str) -> Iterator[str]:
    """Paragraphs; indented ones and examples stay as they are typed."""
    for paragraph in filter(str.strip, text.strip("\n").split("\n\n")):
        if paragraph.startswith((" ", ">>>")):
            yield f"```text\n{textwrap.dedent(paragraph)}\n```"
        else:
            yield inline(paragraph)


def entries(text: str) -> str:
    """A NumPy-style list of names, as bullets."""
    bullets = []
    for entry in re.split(r"\n(?=\S)", text.strip()):
        head, _, body = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        label = f"`{name.strip()}`" + (f" ({inline(kind)})" if kind else "")
        bullets.append(f"- {label}: {inline(body)}" if body.strip() else f"- {label}")
    return "\n".join(bullets)


def description(thing: Any) -> Iterator[str]:
    """The whole docstring."""
    opening, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.M)
    yield from prose(opening)
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        yield f"*{title}*"
        yield from [entries(text)] if title in _LISTS else prose(text)


def members(kind: type) -> Iterator[str]:
    """A bullet for each public method and property, those of the package's own bases included."""
    bases = [base for base in reversed(kind.__mro__) if base.__module__.startswith("fewfield")]
    found = {name: member for base in bases for name, member in vars(base).items()}
    for name, member in sorted(found.items()):
        if name.startswith("_") and name != "__call__":
            continue
        if isinstance(member, property | cached_property):
            call = name
        elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            call = name + signature(getattr(kind, name))
        else:
            continue
        summary = (inspect.getdoc(getattr(kind, name)) or "").split("\n\n")[0]
        yield f"- `{call}`: {inline(summary)}" if summary else f"- `{call}`"


def page() -> str:
    """The text of the reference."""
    things = {name: getattr(fewfield, name) for name in fewfield.__all__}
    things |= {f"plots.{name}": getattr(plots, name) for name in plots.__all__}
    links = [f"[{name}](#{name.lower().replace('.', '')})" for name in things]
    blocks = [INTRODUCTION, ",\n".join(links)]
    for name, thing in things.items():
        blocks += [f"## {name}", f"`ff.{name}{signature(thing)}`", *description(thing)]
        if inspect.isclass(thing) and (bullets := "\n".join(members(thing))):
            blocks += ["*Methods and properties*", bullets]
    return "\n\n".join(blocks) + "\n"


def main() -> None:
    """Write the page, or compare it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing; fail if stale")
    if not parser.parse_args().check:
        PAGE.write_text(page(), encoding="utf-8")
    elif not PAGE.exists() or PAGE.read_text(encoding="utf-8") != page():
        sys.exit("docs/api.md is stale; run python tools/api_reference.py")


if __name__ == "__main__":
    main()
