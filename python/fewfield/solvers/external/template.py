"""Text with arithmetic on parameters between braces."""

import ast
import math
import re
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Self

from fewfield._support import memory
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield._support.errors import FileError, InputError
from fewfield._support.frozen import Frozen
from fewfield.solvers.external import arithmetic

_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")},
    "radians": math.radians,
    "abs": abs,
    "min": min,
    "max": max,
    "round": round,
}
_CONSTANTS = {"pi": math.pi, "c0": SPEED_OF_LIGHT}
_BRACES = re.compile(r"\{\{|\}\}|\{([^{}\n]*)\}|[{}]")
_FORMAT = re.compile(r"[+ ]?\d{0,2}(\.\d{1,2})?[efgEG]")
# Seven numbers of ten digits still fit the 132 columns that nec2c reads.
_DEFAULT_FORMAT = ".10g"


class Template(Frozen):
    """Text in which ``{length / 2}`` or ``{gap:.4f}`` stands for a number, and ``{{`` for a brace.

    Attributes
    ----------
    text, where : str
        The latter names the template in errors.
    names : frozenset of str
        The parameters that it uses.
    """

    text: str
    where: str
    names: frozenset[str]
    _known: frozenset[str]

    def __init__(self, text: str, where: str, parameters: Collection[str]) -> None:
        self._freeze(text=text, where=where, _known=frozenset(parameters))
        trees = [self._parse(found)[0] for found in _BRACES.finditer(text) if _is_field(found)]
        used = {name for tree in trees for name in arithmetic.names(tree)}
        self._freeze(names=self._known & used)

    @classmethod
    def read(cls, path: Path, parameters: Collection[str]) -> Self:
        """The template in a file. Bytes that are not UTF-8 pass through `fill` and `encode`."""
        if not path.is_file():
            raise FileError(f"{path}: there is no such file")
        memory.require_file(path, 8, "list it under files, which are copied as they are")
        try:
            return cls(path.read_bytes().decode(errors="surrogateescape"), str(path), parameters)
        except OSError as error:
            raise FileError(f"{path}: cannot read: {error.strerror}") from error

    def fill(self, parameters: Mapping[str, float]) -> str:
        """The text for these values."""
        values = {**_CONSTANTS, **parameters}

        def replacement(found: re.Match[str]) -> str:
            if not _is_field(found):
                return found[0][0]
            tree, spec = self._parse(found)
            try:
                value = arithmetic.evaluate(tree, values, _FUNCTIONS)
            except (ArithmeticError, TypeError, ValueError) as error:
                raise self._error(found, f"has no value ({error})") from None
            if not math.isfinite(value):
                raise self._error(found, f"is {value}")
            return format(value, spec)

        return _BRACES.sub(replacement, self.text)

    def _parse(self, found: re.Match[str]) -> tuple[ast.expr, str]:
        expression, colon, spec = (found[1] or "").partition(":")
        if (tree := arithmetic.parse(expression, _FUNCTIONS)) is None:
            raise self._error(
                found,
                f"is not arithmetic; use + - * / ** and {', '.join(_FUNCTIONS)}, "
                "and write a plain brace twice",
            )
        if unknown := sorted(arithmetic.names(tree) - self._known - set(_CONSTANTS)):
            known = ", ".join(sorted(self._known))
            raise self._error(found, f"names {unknown[0]}, and the parameters are {known}")
        if colon and not _FORMAT.fullmatch(spec):
            raise self._error(found, "has an unknown format; use one such as :.4f or :10.3e")
        return tree, spec or _DEFAULT_FORMAT

    def _error(self, found: re.Match[str], cause: str) -> InputError:
        line = self.text.count("\n", 0, found.start()) + 1
        place = f"{self.where}, line {line}" if "\n" in self.text else self.where
        return InputError(f"{place}: {found[0][:60]} {cause}")

    def __repr__(self) -> str:
        return f"<Template: {self.where}>"


def encode(text: str) -> bytes:
    """The bytes of a template's text, as its file had them."""
    return text.encode(errors="surrogateescape")


def _is_field(found: re.Match[str]) -> bool:
    return found[0] not in ("{{", "}}")
