"""Formulas in x, y, z and r. They are parsed and walked against a whitelist, and never run as Python."""

import ast
from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np

from fenics_resonances.geometries.model import suggestion

MAX_LENGTH = 1000
MAX_DEPTH = 50
VARIABLES = ("x", "y", "z", "r")
CONSTANTS = {"pi": np.pi, "e": np.e}
FUNCTIONS = {
    name: getattr(np, name) for name in ["abs", "cos", "cosh", "exp", "log", "sin", "sinh", "sqrt", "tan", "tanh"]
}
OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}

# From the values of the variables, by name, to that of a formula.
Evaluator = Callable[[Mapping[str, np.ndarray]], np.ndarray]


def _build(node: ast.expr, depth: int) -> Evaluator:
    if depth > MAX_DEPTH:
        raise ValueError(f"the formula is nested more than {MAX_DEPTH} deep; use a Python callable")
    match node:
        case ast.Constant(value=int() | float() | complex() as number) if not isinstance(number, bool):
            value = np.array(complex(number))
            return lambda _: value
        case ast.Name(id=name) if name in VARIABLES:
            return lambda variables: variables[name] + 0j
        case ast.Name(id=name) if name in CONSTANTS:
            return lambda _: np.array(CONSTANTS[name] + 0j)
        case ast.Name(id=name) | ast.Call(func=ast.Name(id=name)) if name not in FUNCTIONS:
            raise ValueError(f"unknown name {name!r}; {suggestion(name, [*VARIABLES, *CONSTANTS, *FUNCTIONS])}")
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
            function, operands = FUNCTIONS[name], [argument]
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in OPERATORS:
            function, operands = OPERATORS[type(operator)], [left, right]
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in OPERATORS:
            function, operands = OPERATORS[type(operator)], [operand]
        case _:
            raise ValueError(
                f"{ast.unparse(node)!r} isn't allowed in a formula; use numbers with a decimal point, "
                f"{', '.join(VARIABLES)}, + - * / ** and {', '.join(FUNCTIONS)}"
            )
    parts = [_build(operand, depth + 1) for operand in operands]
    # Adding 0j clears a negative zero, which would put sqrt(-1) on the wrong side of its cut.
    return lambda variables: function(*(part(variables) for part in parts)) + 0j


@lru_cache(maxsize=128)
def parse_formula(text: str) -> tuple[Evaluator, bool]:
    """A function of the variables by name, and whether it uses any."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"the formula is longer than {MAX_LENGTH} characters; use a Python callable")
    try:
        tree = ast.parse(" ".join(text.lower().replace("^", "**").replace("−", "-").split()), mode="eval")
        evaluator = _build(tree.body, 0)
    except (SyntaxError, RecursionError, MemoryError, OverflowError):
        raise ValueError(
            f'{text!r} is not a number or a formula; write it like 2.5, "13+0.2j" or "2 - 3*r**2"'
        ) from None
    return evaluator, any(isinstance(node, ast.Name) and node.id in VARIABLES for node in ast.walk(tree))
