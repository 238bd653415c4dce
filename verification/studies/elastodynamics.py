"""Nonlinear elastodynamics."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sympy import cos, sin

from hcplast.models.elastodynamics import elastodynamics
from verification.checks import Check, Level
from verification.forcing import Equation, X, derivative, grad, manufacture, t, tensor
from verification.hyperelastic import HELD, LAWS, affine, stress, wavy
from verification.manufactured import Manufactured
from verification.suite import Suite

DENSITY = 4.0


def case(law: str, dim: int, displacement: Any, held: tuple[int, ...] = ()) -> Manufactured:
    # The double well moves about its minimum at F = 2: where the energy is concave, the motion is ill-posed.
    y = (2 if law == "double-well" else 1) * tensor(X[:dim]) + displacement
    v, F = derivative(y, t), grad(y, dim)
    P = stress(law, F)
    held = held or HELD[dim]
    loaded = tuple(face for face in range(1, 2 * dim + 1) if face not in held)
    equations = {
        "momentum": Equation(density=DENSITY * v, flux=-P, on=loaded),
        "compatibility": Equation(gradient=y, source=F, on=held),
        "velocity": Equation(density=y, source=v),
    }
    system, exact = elastodynamics(dim, LAWS[law][0], density=DENSITY), {"y": y, "v": v, "F": F, "P": P}
    return manufacture("elastodynamics", system, dim, exact, equations, until=0.5, label=f"{law}-{dim}d")


def suite(law: str, dim: int, *, in_time: bool = True, **rest: Any) -> Suite:
    time = case(law, dim, affine(dim) * sin(2 * t + 0.5), held=(1,)) if in_time else None
    # The motion ends at the static studies' strain. Much more compression costs St Venant-Kirchhoff its ellipticity.
    return Suite(space=case(law, dim, wavy(dim) * (0.5 + t)), time=time, slabs={0: (8, 16, 32), 1: (4, 8, 16)}, **rest)


def run(level: Level) -> Iterator[Check]:
    yield from suite("neo-hookean", 2, represented=case("neo-hookean", 2, affine(2) * (1 + t))).checks(level)
    if level == "quick":
        return
    # With three faces held, data fix part of y. The velocity of that part is of index 2, so its order is p + 1.
    driven = replace(case("neo-hookean", 2, affine(2) * sin(2 * t + 0.5)), label="three-faces-held")
    yield from Suite(time=driven, slabs={1: (16, 32, 64)}, time_orders={1: {"y": 3, "v": 2, "F": 3, "P": 3}}).checks(
        level
    )
    yield from Suite(literal=case("neo-hookean", 1, wavy(1) * cos(2 * t))).checks(level)
    yield from suite("double-well", 1).checks(level)
    yield from suite("svk", 2).checks(level)
    for law in ("svk", "neo-hookean"):
        cells = {1: (2, 4, 8), 2: (2, 3, 4)} if level == "long" else {1: (2, 4, 6)}
        yield from suite(law, 3, in_time=level == "long", cells=cells).checks(level)
