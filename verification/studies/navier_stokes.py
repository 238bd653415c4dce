"""Incompressible Navier-Stokes: the Taylor-Green vortex on a periodic square, and shear flows in a box."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import firedrake as fd
import numpy as np
from sympy import cos, exp, pi, sin

from hcplast import Discretisation
from hcplast.models.navier_stokes import navier_stokes
from verification.checks import Check, Level
from verification.forcing import Equation, X, grad, manufacture, t, tensor
from verification.manufactured import Manufactured
from verification.orders import order_checks
from verification.suite import Suite

x, y, _ = X
VISCOSITY = 0.1


@cache
def torus(cells: int) -> Any:
    return fd.PeriodicUnitSquareMesh(cells, cells, quadrilateral=True)


def case(label: str, velocity: Any, p: Any, *, periodic: bool = False, until: float = 0.25) -> Manufactured:
    v = tensor(velocity)
    L = grad(v, 2)
    stress = VISCOSITY * (L + L.T) - np.eye(2, dtype=int) * p
    equations = {
        "momentum": Equation(density=v, flux=np.outer(v, v) - stress, on=() if periodic else (2, 4)),
        "gradient": Equation(gradient=v, source=L, on=() if periodic else (1, 3)),
    }
    system, exact = navier_stokes(2, viscosity=VISCOSITY), {"v": v, "p": p, "L": L, "stress": stress}
    mesh = {"mesh": torus} if periodic else {}
    return manufacture("navier_stokes", system, 2, exact, equations, until=until, label=label, **mesh)


def vortex(label: str, amplitude: Any) -> Manufactured:
    a, b = 2 * pi * x, 2 * pi * y
    velocity = [amplitude * sin(a) * cos(b), -amplitude * cos(a) * sin(b)]
    return case(label, velocity, amplitude**2 * (cos(2 * a) + cos(2 * b)) / 4, periodic=True, until=0.1)


def box(amplitude: Any) -> Manufactured:
    """Two faces carry a traction, which fixes the mean pressure."""
    return case("box", [amplitude * sin(x) * cos(y), -amplitude * cos(x) * sin(y)], sin(x + y + t))


def run(level: Level) -> Iterator[Check]:
    yield from Suite(
        space=box((1 + t) / 2),
        time=case("shear", [sin(2 * t + 0.5) * y + exp(-t), cos(t) / 2], exp(-t) * (x - y)),
        # The pressure is an algebraic unknown of index 2, for which Radau IIA has order p + 1.
        time_orders={1: {"v": 3, "L": 3, "p": 2, "stress": 2}},
        represented=case("shear", [(1 + t) * y, 0.5], x - y),
    ).checks(level)
    if level == "quick":
        return
    yield from Suite(space=vortex("vortex", (1 + t) / 2), cells={1: (8, 16, 32), 2: (4, 8, 16)}).checks(level)

    # The decaying vortex needs no forcing. Cells and slabs shrink together, at second order in space.
    free = vortex("taylor-green", exp(-8 * pi**2 * VISCOSITY * t) / 2)
    free, cells = replace(free, forcing={"momentum": 0.0}), (8, 16, 32)
    errors = [free.errors(free.solve(n, Discretisation(degree=1, time_degree=1), n // 8)) for n in cells]
    yield from order_checks("navier_stokes", "taylor-green", "cell size", [1 / n for n in cells], errors, 2)
