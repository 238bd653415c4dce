"""Heat conduction in one, two and three dimensions, with a temperature on some faces and a flux on one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sympy import cos, exp, sin

from hcplast.models.heat import heat
from verification.checks import Check, Level
from verification.forcing import Equation, X, grad, manufacture, t
from verification.manufactured import Manufactured
from verification.suite import Suite

x, y, z = X
CONDUCTIVITY, CAPACITY = 0.2, 1.3


def case(dim: int, T: Any) -> Manufactured:
    g = grad(T, dim)
    equations = {
        "energy": Equation(density=CAPACITY * T, flux=-CONDUCTIVITY * g, on=2),
        "gradient": Equation(gradient=T, source=g, on=(1, *range(3, 2 * dim + 1))),
    }
    system = heat(dim, conductivity=CONDUCTIVITY, capacity=CAPACITY)
    exact = {"T": T, "g": g, "q": -CONDUCTIVITY * g}
    return manufacture("heat", system, dim, exact, equations, until=0.5, label=f"{dim}d")


def run(level: Level) -> Iterator[Check]:
    yield from Suite(
        space=case(2, (1 + t) * sin(2 * x + 0.3) * exp(y)),
        time=case(2, exp(-t) * x + cos(2 * t) * y),
        slabs={0: (8, 16, 32), 1: (8, 16, 32)},
        represented=case(2, (1 + t) * (x + 2 * y)),
    ).checks(level)
    if level != "quick":
        yield from Suite(space=case(1, (1 + t) * sin(2 * x + 0.3)), literal=case(1, exp(-t) * sin(2 * x))).checks(level)
        cells = {1: (2, 4, 8), 2: (2, 4, 8) if level == "long" else (2, 3, 4)}
        yield from Suite(space=case(3, (1 + t) * sin(x + 0.3) * exp(y - z / 2)), cells=cells).checks(level)
