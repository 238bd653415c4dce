"""Linear transport, of smooth profiles and of a step."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from sympy import cos, exp, sin

from hcplast import Boundary, solve
from hcplast.models.transport import transport
from verification.checks import Check, Curves, Level, at_most
from verification.forcing import Equation, X, manufacture, t, tensor
from verification.manufactured import TIGHT, Manufactured, unit_box
from verification.orders import order_checks
from verification.suite import LOWEST, Suite

x, y, _ = X
VELOCITY = (0.8, 0.5)


def case(dim: int, u: Any) -> Manufactured:
    equations = {"transport": Equation(density=u, flux=tensor(VELOCITY[:dim]) * u, on=(1, 3)[:dim])}
    return manufacture("transport", transport(VELOCITY[:dim]), dim, {"u": u}, equations, until=0.5, label=f"{dim}d")


def step() -> Iterator[Check]:
    """Backward Euler smears a jump over the root of the step, so the order in L¹ is 1/2."""
    speed, end, cells = VELOCITY[0], 0.25, (32, 64, 128)

    def exact(at: Any, time: Any) -> Any:
        return np.where(at[0] < 0.25 + speed * time, 2.0, 1.0)

    system, inflow = transport([speed]).forced({"transport": 0.0}), {"transport": [Boundary(-2 * speed, 1)]}
    options: dict[str, Any] = {"boundary": inflow, "until": end, "discretisation": LOWEST, "newton": TIGHT}
    errors = []
    for n in cells:
        solution = solve(system, unit_box(1, n), initial={"u": exact}, slabs=n // 4, **options)
        at, u = solution.positions, solution.values("u")
        errors.append({"u": float(np.mean(abs(u - exact(at, end))))})
    yield from order_checks("transport", "step", "cell size", [1 / n for n in cells], errors, 0.5)
    line = np.linspace(0, 1, 400)
    figure = Curves("a step", "x", "u", {"exact": (line, exact(line[None], end))}, {"computed": (at[0], u)})
    yield at_most("transport", "step-conserved", abs(solution.mean("u") - 1.25 - speed * end), 1e-9, figure)
    yield at_most("transport", "step-overshoot", max(u.max() - 2, 1 - u.min()), 1e-9)


def run(level: Level) -> Iterator[Check]:
    yield from Suite(
        space=case(1, (1 + t) * sin(2 * x + 0.3)),
        time=case(1, exp(-t) * x + cos(2 * t)),
        represented=case(1, (1 + t) * (1 + x)),
        literal=case(1, sin(2 * x - t)),
    ).checks(level)
    if level != "quick":
        yield from Suite(space=case(2, (1 + t) * sin(2 * x + 0.3) * exp(y))).checks(level)
        yield from step()
