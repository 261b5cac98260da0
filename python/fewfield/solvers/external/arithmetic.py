"""Arithmetic on named numbers, evaluated from its syntax tree and never run as code."""

import ast
import math
import operator
from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias

Functions: TypeAlias = Mapping[str, Callable[..., float]]

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_LONGEST = 300


def parse(expression: str, functions: Collection[str]) -> ast.expr | None:
    """Its tree, if it holds only numbers, names, operators and calls of the functions."""
    try:
        tree = ast.parse(expression.strip()[: _LONGEST + 1], mode="eval").body
    except (SyntaxError, ValueError):
        return None
    return tree if len(expression) <= _LONGEST and _is_arithmetic(tree, functions) else None


def names(node: ast.expr) -> set[str]:
    """Those that it needs values for."""
    if isinstance(node, ast.Name):
        return {node.id}
    return {name for operand in _operands(node) for name in names(operand)}


def evaluate(node: ast.expr, values: Mapping[str, float], functions: Functions) -> float:
    """All in floats, so that no power can grow without end."""
    operands = [evaluate(operand, values, functions) for operand in _operands(node)]
    match node:
        case ast.Name():
            return float(values[node.id])
        case ast.BinOp() | ast.UnaryOp():
            return _OPERATORS[type(node.op)](*operands)
        case ast.Call(func=ast.Name(id=name)):
            return float(functions[name](*operands))
    return float(ast.literal_eval(node))


def _operands(node: ast.expr) -> list[ast.expr]:
    match node:
        case ast.BinOp():
            return [node.left, node.right]
        case ast.UnaryOp():
            return [node.operand]
        case ast.Call():
            return node.args
    return []


def _is_arithmetic(node: ast.expr, functions: Collection[str]) -> bool:
    match node:
        case ast.Constant():
            return type(node.value) in (int, float)
        case ast.Name():
            return True
        case ast.BinOp() | ast.UnaryOp():
            known = type(node.op) in _OPERATORS
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            known = name in functions
        case _:
            known = False
    return known and all(_is_arithmetic(each, functions) for each in _operands(node))
