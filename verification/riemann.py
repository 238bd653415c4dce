"""Riemann problems for Burgers' equation in either form, and which weak solution comes out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hcplast import Discretisation, Solution, System, solve
from verification.checks import Check, Convergence, Curves, at_most, within
from verification.claims import FIXED
from verification.manufactured import unit_box
from verification.orders import order_checks
from verification.suite import LOWEST

JUMP, END, SLOW, FAST = 0.25, 0.25, 1.0, 2.0
CELLS = (32, 64, 128)

# From the states left and right of the jump: every field of the travelling jump, and the boundary data.
Statement = Callable[[float, float], tuple[dict[str, Any], dict[str, Any]]]


def travelling(left: float, right: float) -> Callable[[Any, Any], Any]:
    """The jump that moves at the Rankine-Hugoniot speed. It is a weak solution whichever side is faster."""
    return lambda x, t: np.where(x[0] < JUMP + (left + right) / 2 * t, left, right)


def fan(x: Any, t: Any) -> Any:
    return np.clip((x[0] - JUMP) / t, SLOW, FAST)


def distance(solution: Solution, exact: Callable[[Any, Any], Any], time: float = END) -> float:
    """In L¹. Every Gauss point has the same weight here."""
    return float(np.mean(abs(solution.values("u", time).ravel() - exact(solution.positions, time))))


def riemann_checks(model: str, system: System, statement: Statement) -> Iterator[Check]:
    """Marching is monotone at these steps, so it must find the entropy solution. A base state can select another."""

    def run(left: float, right: float, cells: int, **options: Any) -> Solution:
        fields, boundary = statement(left, right)
        return solve(system, unit_box(1, cells), initial=fields, boundary=boundary, until=END, **options)

    def marched(left: float, right: float) -> list[Solution]:
        return [run(left, right, n, slabs=n // 2, discretisation=LOWEST) for n in CELLS]

    def profile(title: str, solution: Solution, time: float, lines: dict[str, Any]) -> Curves:
        x = np.linspace(0, 1, 400)
        drawn = {label: (x, exact(x[None], time)) for label, exact in lines.items()}
        return Curves(title, "x", "u", drawn, {"computed": (solution.positions[0], solution.values("u", time).ravel())})

    sizes = [1 / n for n in CELLS]
    errors = [{"u": distance(s, travelling(FAST, SLOW))} for s in marched(FAST, SLOW)]
    yield from order_checks(model, "shock", "cell size", sizes, errors, 1)

    # A monotone scheme resolves a centred fan to h log(1/h), whose slope lies between 1/2 and 1.
    fans, expansion = marched(SLOW, FAST), travelling(SLOW, FAST)
    gaps = [distance(s, fan) for s in fans]
    figure = Convergence("fan", "cell size", sizes, {"u": gaps}, 1)
    yield within(model, "fan-u", float(np.log2(gaps[-2] / gaps[-1])), 0.5, 1.0, figure)
    lines = {"fan": fan, "expansion shock": expansion}
    ratio = gaps[-1] / distance(fans[-1], expansion)
    yield at_most(model, "marching-selects-the-fan", ratio, 0.5, profile("marching", fans[-1], END, lines))

    scheme = Discretisation(gauss_points=2, layers=CELLS[1] // 2, continuous=True)
    kept = run(SLOW, FAST, CELLS[1], discretisation=scheme, newton=FIXED, base=statement(SLOW, FAST)[0])
    time = 0.9 * END
    curves = profile("literal scheme, with the expansion shock as base state", kept, time, lines)
    ratio = distance(kept, expansion, time) / distance(kept, fan, time)
    yield at_most(model, "literal-base-state-selects-the-expansion-shock", ratio, 0.5, curves)
