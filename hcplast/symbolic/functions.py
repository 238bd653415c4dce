"""The functions that formulas are written in. Each takes expressions, arrays or numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hcplast.symbolic.expr import Expr, add, apply, as_expr, broadcast, contract, delta, matrix_function


def einsum(subscripts: str, *operands: Any) -> Expr:
    """As `numpy.einsum` with an explicit output; the operands are multiplied from left to right."""
    inputs, out = subscripts.replace(" ", "").split("->")
    return contract(list(zip(map(as_expr, operands), inputs.split(","), strict=True)), out)


def identity(n: int) -> Expr:
    return delta((n,))


def inner(a: Any, b: Any) -> Expr:
    """The sum of the products of all entries."""
    a, b = as_expr(a), as_expr(b)
    return contract([(a, range(len(a.shape))), (b, range(len(a.shape)))], ())


def outer(a: Any, b: Any) -> Expr:
    a, b = as_expr(a), as_expr(b)
    axes = range(len(a.shape) + len(b.shape))
    return contract([(a, axes[: len(a.shape)]), (b, axes[len(a.shape) :])], axes)


def stack(items: Sequence[Any]) -> Expr:
    """The items along a new first axis."""
    return add(outer(unit, item) for unit, item in zip(np.eye(len(items)), broadcast(*items), strict=True))


def trace(a: Any) -> Expr:
    return einsum("ii->", a)


def inverse(a: Any) -> Expr:
    return matrix_function("inverse", as_expr(a))


def det(a: Any) -> Expr:
    return matrix_function("determinant", as_expr(a))


def exp(x: Any) -> Expr:
    return apply("exp", x)


def log(x: Any) -> Expr:
    return apply("log", x)


def sqrt(x: Any) -> Expr:
    return apply("sqrt", x)


def sin(x: Any) -> Expr:
    return apply("sin", x)


def cos(x: Any) -> Expr:
    return apply("cos", x)


def tanh(x: Any) -> Expr:
    return apply("tanh", x)


def sign(x: Any) -> Expr:
    """-1 below zero and otherwise 1, so that `sign(x) * abs(x)` has the right slope at zero."""
    return apply("sign", x)


def step(x: Any) -> Expr:
    """1 above zero and otherwise 0."""
    return apply("step", x)


def maximum(a: Any, b: Any) -> Expr:
    """The larger of the two; where they tie, `b` and its derivative."""
    first = step(as_expr(a) - b)
    return first * a + (1 - first) * b


def minimum(a: Any, b: Any) -> Expr:
    """The smaller of the two; where they tie, `b` and its derivative."""
    return -maximum(-as_expr(a), -as_expr(b))
