"""Inviscid Burgers in conservation form. The speed is positive throughout, so the data enter at x = 0."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sympy import cos, exp, sin

from hcplast import Boundary
from hcplast.models.burgers import burgers
from verification.checks import Check, Level
from verification.forcing import Equation, X, manufacture, t
from verification.manufactured import Manufactured
from verification.riemann import riemann_checks, travelling
from verification.suite import Suite

x = X[0]


def case(u: Any) -> Manufactured:
    equations = {"conservation": Equation(density=u, flux=[u**2 / 2], on=1)}
    return manufacture("burgers", burgers(), 1, {"u": u}, equations, until=0.5)


def jump(left: float, right: float) -> tuple[dict[str, Any], dict[str, Any]]:
    return {"u": travelling(left, right)}, {"conservation": [Boundary(-(left**2) / 2, 1)]}


def run(level: Level) -> Iterator[Check]:
    yield from Suite(
        space=case(1 + (1 + t) * sin(2 * x + 0.3) / 4),
        cells={1: (8, 16, 32), 2: (8, 16, 32)},
        time=case(1 + exp(-t) * x / 2 + cos(2 * t) / 4),
        time_in_space=2,  # the flux is quadratic in x
        represented=case(1 + t),
        literal=case(1 + sin(2 * x - t) / 4),
    ).checks(level)
    if level != "quick":
        yield from riemann_checks("burgers", burgers().forced({"conservation": 0.0}), jump)
