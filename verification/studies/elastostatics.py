"""Nonlinear elastostatics, solved from the undeformed state."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from hcplast import Boundary, solve
from hcplast.models.elastostatics import double_well, elastostatics
from verification.checks import Check, Level, at_most
from verification.forcing import Equation, X, grad, manufacture, tensor
from verification.hyperelastic import HELD, LAWS, affine, stress, wavy
from verification.manufactured import Manufactured, unit_box
from verification.suite import LOWEST, Suite


def case(law: str, dim: int, displacement: Any, *, clamped: bool = False) -> Manufactured:
    y = tensor(X[:dim]) + displacement
    F = grad(y, dim)
    P = stress(law, F)
    equations = {
        "equilibrium": Equation(flux=-P, on=() if clamped else 2),
        "compatibility": Equation(gradient=y, source=F, on="boundary" if clamped else HELD[dim]),
    }
    system, base = elastostatics(dim, LAWS[law][0]), {"y": lambda x, t: x, "F": np.eye(dim)}
    exact = {"y": y, "F": F, "P": P}
    return manufacture("elastostatics", system, dim, exact, equations, label=f"{law}-{dim}d", options={"base": base})


def selection() -> Iterator[Check]:
    """A double-well bar held at its length has many equilibria. The base state picks one, even the energy's maximum."""
    system = elastostatics(1, double_well).forced({"equilibrium": 0.0})
    held = {"compatibility": [Boundary(lambda x, t: x)]}

    def halves(strain: float) -> Any:
        return lambda x, t: [[1 + strain * np.sign(x[0] - 0.5)]]

    for name, near, strain in (("uniform", 0.05, 0.0), ("two-phase", 0.95, 1.0)):
        base = {"y": lambda x, t: x, "F": halves(near)}
        solution = solve(system, unit_box(1, 8), boundary=held, base=base, discretisation=LOWEST)
        error = solution.error("F", halves(strain))
        yield at_most("elastostatics", f"double-well-selects-{name}", error, 1e-7)


def run(level: Level) -> Iterator[Check]:
    counts = {1: (4, 8, 16), 2: (4, 8, 16)}
    yield from Suite(space=case("svk", 2, wavy(2)), represented=case("svk", 2, affine(2))).checks(level)
    if level == "quick":
        return
    solid = {1: (2, 4, 8), 2: (2, 4, 6) if level == "long" else (2, 3, 4)}
    # The double well's strains lie where its energy is concave.
    for law, dim in (("double-well", 1), ("neo-hookean", 2), ("svk", 3), ("neo-hookean", 3)):
        yield from Suite(space=case(law, dim, wavy(dim)), cells=solid if dim == 3 else counts).checks(level)
    yield from selection()
    yield from Suite(literal=case("double-well", 1, wavy(1))).checks(level)
    # The duals are singular at corners however smooth the solution is. Clamped all round, they allow order 1, not 2.
    yield from Suite(literal=case("svk", 2, wavy(2), clamped=True), literal_counts={1: counts[1]}).checks(level)
