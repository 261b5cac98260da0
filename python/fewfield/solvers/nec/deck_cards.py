"""The cards of a NEC-2 deck and their fields, with 4nec2's symbols and expressions."""

import math
import re
from collections.abc import Collection, Iterator, Mapping

from fewfield._support.errors import InputError
from fewfield.formats.tables.cells import number
from fewfield.solvers.external import arithmetic

_FIELDS = 10
# As in 4nec2, angles are in degrees. Every name is looked up behind an underscore, since "in" is a
# word of Python's.
_FUNCTIONS: arithmetic.Functions = {
    "_sin": lambda deg: math.sin(math.radians(deg)),
    "_cos": lambda deg: math.cos(math.radians(deg)),
    "_tan": lambda deg: math.tan(math.radians(deg)),
    "_atn": lambda ratio: math.degrees(math.atan(ratio)),
    "_sqr": math.sqrt,
    "_exp": math.exp,
    "_log": math.log,
    "_log10": math.log10,
    "_abs": abs,
    "_sgn": lambda x: (x > 0) - (x < 0),
    "_int": round,
    "_fix": math.trunc,
}
_UNITS = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_UNITS |= {"pf": 1e-12, "nf": 1e-9, "uf": 1e-6, "nh": 1e-9, "uh": 1e-6, "mh": 1e-3}
_TOKEN = re.compile(
    rf"#(\d+)|((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) ?({'|'.join(_UNITS)})?\b|[a-z_]\w*"
)
_ASSIGNMENT = re.compile(r"\s*([a-z_]\w*)\s*=(.+)")
# A # before digits is a wire gauge, unless it starts the line.
_COMMENT = re.compile(r"['!]|^\s*#|#(?!\d)")


def cards(
    text: str, where: str, known: Collection[str], parameters: Mapping[str, float]
) -> list[tuple[int, str, list[float]]]:
    """The line, the name and the fields of each card. Fields left out are 0.

    `parameters` take the place of the symbols that have their names.
    """
    rows = list(_rows(text))
    if unknown := {card: line for line, card, _ in reversed(rows) if card not in (*known, "SY")}:
        listed = ", ".join(f"{card} (line {line})" for card, line in sorted(unknown.items())[:10])
        raise InputError(
            f"{where}: cards that are not supported: {listed}; the deck may have "
            f"{' '.join(known)} SY, or be given to another NEC program as a command"
        )
    symbols = {f"_{name}": size for name, size in {"pi": math.pi, **_UNITS}.items()}
    given, found = {name.lower(): value for name, value in parameters.items()}, []
    for line, card, rest in rows:
        try:
            if card == "SY":
                for name, expression in _assignments(rest):
                    symbols[f"_{name}"] = (
                        given[name] if name in given else _value(expression, symbols)
                    )
                continue
            # Blanks round an operator do not end a field, as those before a sign do.
            cells = re.sub(r" +([-+]) +| *([*/^]) *", r"\1\2", rest).replace(",", " ").split()
            values = [_value(cell, symbols) for cell in cells[:_FIELDS]]
        except InputError as error:
            raise InputError(f"{where}, line {line}: {error}") from None
        found.append((line, card, values + [0.0] * (_FIELDS - len(values))))
    return found


def symbols_in(text: str) -> set[str]:
    """The names that SY cards define, in lower case."""
    parts = (part for _, card, rest in _rows(text) if card == "SY" for part in rest.split(","))
    return {found[1] for part in parts if (found := _ASSIGNMENT.fullmatch(part.lower()))}


def _rows(text: str) -> Iterator[tuple[int, str, str]]:
    for line, content in enumerate(re.split(r"\r\n?|\n", text.removeprefix("\ufeff")), 1):
        content = _COMMENT.split(content)[0].strip()
        if (card := content[:2].upper()) == "EN":
            return
        if content and card not in ("CM", "CE"):
            yield line, card, content[2:]


def _assignments(text: str) -> Iterator[tuple[str, str]]:
    for part in filter(str.strip, text.lower().split(",")):
        if not (found := _ASSIGNMENT.fullmatch(part)):
            raise InputError(f"expected name=value, not {part.strip()[:40]!r}")
        yield found[1], found[2]


def _value(cell: str, symbols: Mapping[str, float]) -> float:
    if (value := number(cell := cell.strip())) is not None:
        return value
    expression = _TOKEN.sub(_in_python, cell.lower()).replace("^", "**")
    if (tree := arithmetic.parse(expression, _FUNCTIONS)) is None:
        functions = ", ".join(name[1:] for name in _FUNCTIONS)
        raise InputError(
            f"{cell[:40]!r} is no number, nor arithmetic with + - * / ^ and {functions}"
        )
    if unknown := sorted(arithmetic.names(tree) - symbols.keys()):
        raise InputError(
            f"{cell[:40]!r} is no number, and no SY card before it defines {unknown[0][1:]}; a "
            "parameter goes between braces"
        )
    try:
        value = arithmetic.evaluate(tree, symbols, _FUNCTIONS)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(f"{cell[:40]!r} has no value ({error})") from None
    if not math.isfinite(value):
        raise InputError(f"{cell[:40]!r} is {value}")
    return value


def _in_python(token: re.Match[str]) -> str:
    if token[1]:  # the radius of an American wire gauge, in metres
        return repr(0.127e-3 / 2 * 92 ** ((36 - float(token[1])) / 39))
    if token[2]:
        return repr(float(token[2]) * _UNITS.get(token[3], 1))
    return f"_{token[0]}"
