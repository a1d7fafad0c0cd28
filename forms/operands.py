"""The types of what the forms and the material laws take."""

from typing import Protocol, Self, TypeVar

import ufl

# A UFL expression: a scalar, a vector or a tensor.
type Expression = ufl.core.expr.Expr
# A number in a form. As a `ufl.Constant`, it can change with no new compilation.
type Parameter = Expression | float


class Arithmetic(Protocol):
    """A number, an array of numbers or a scalar expression."""

    def __mul__(self, factor: Self, /) -> Self: ...

    def __pow__(self, exponent: int, /) -> Self: ...

    def __rtruediv__(self, numerator: int, /) -> Self: ...


# The material laws give back the kind of value that they are given.
Value = TypeVar("Value", bound=Arithmetic)
