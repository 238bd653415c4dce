"""Inviscid Burgers in Hamilton-Jacobi form. The speed is positive throughout, so the data enter at x = 0."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sympy import cos, exp, sin

from hcplast import Boundary
from hcplast.models.hamilton_jacobi import hamilton_jacobi
from verification.checks import Check, Level
from verification.forcing import Equation, X, grad, manufacture, t
from verification.manufactured import Manufactured
from verification.riemann import JUMP, riemann_checks, travelling
from verification.suite import Suite

x = X[0]


def case(phi: Any) -> Manufactured:
    u = grad(phi, 1)
    equations = {
        "evolution": Equation(density=phi, source=-(u[0] ** 2) / 2),
        "gradient": Equation(gradient=phi, source=u, on=1),
    }
    return manufacture("hamilton_jacobi", hamilton_jacobi(), 1, {"phi": phi, "u": u}, equations, until=0.5)


def jump(left: float, right: float) -> tuple[dict[str, Any], dict[str, Any]]:
    u = travelling(left, right)

    def phi(at: Any, time: Any) -> Any:
        return u(at, time) * (at[0] - JUMP) - u(at, time) ** 2 / 2 * time

    return {"phi": phi, "u": lambda at, time: [u(at, time)]}, {"gradient": [Boundary(phi, 1)]}


def run(level: Level) -> Iterator[Check]:
    yield from Suite(
        space=case(x + (1 + t) * sin(2 * x + 0.3) / 8),
        cells={1: (8, 16, 32), 2: (8, 16, 32)},
        time=case((1 + exp(-t) / 2) * x + cos(2 * t) / 4),
        represented=case((1 + t) * x + t),
        literal=case(x + sin(2 * x - t) / 8),
        literal_counts={1: (16, 32, 64), 2: (16, 32, 64)},
    ).checks(level)
    if level != "quick":
        yield from riemann_checks("hamilton_jacobi", hamilton_jacobi().forced({"evolution": 0.0}), jump)
