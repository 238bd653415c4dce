"""The paper's literal scheme: continuous duals, constant weights, one fixed base state, one space-time domain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hcplast import Discretisation, Solution
from verification.checks import Check, within
from verification.claims import FIXED, all_duals, displaced
from verification.manufactured import Manufactured
from verification.orders import order_checks


def literal_orders(case: Manufactured, degree: int, counts: Sequence[int], offset: float = 0.05) -> Iterator[Check]:
    """Refine cells and layers together. The fields hold derivatives of the duals, so their order is the duals' degree.

    That needs smooth duals, so the base state is off by a bump that vanishes where their conditions meet. At degree 1,
    other final-time data must give other duals, and fields that differ only at that order.
    """

    def bump(x: Any, t: Any) -> Any:
        in_space = np.prod(np.sin(np.pi * x) ** 2, axis=0) if case.mesh else 1.0
        return offset * in_space * (np.sin(np.pi * t / case.until) ** 2 if case.until else 1.0)

    def final(shape: tuple[int, ...]) -> Any:
        return lambda x, t: np.multiply.outer(np.ones(shape), bump(x, t / 2) / 5)

    stored = {name: b.shape for name, b in case.system.balances.items() if b.density is not None}
    errors, differences = [], []
    for n in counts:
        scheme = Discretisation(degree=degree, gauss_points=degree + 1, time_degree=degree, layers=n, continuous=True)
        options: dict[str, Any] = {"base": displaced(case, bump), "newton": FIXED}
        first = case.solve(n, scheme, **options)
        times = first._functional.times
        squares = [sum(first.error(name, exact, t) ** 2 for name, exact in case.fields.items()) for t in times]
        errors.append({"fields": float(np.sqrt(np.mean(squares)))})
        if degree == 1 and stored:
            second = case.solve(n, scheme, final_duals={name: final(s) for name, s in stored.items()}, **options)
            differences.append({"fields": _distance(case, first, second, times)})

    sizes = [1 / n for n in counts]
    yield from order_checks(case.model, case.name("literal", f"degree-{degree}"), "cell size", sizes, errors, degree)
    if differences:
        name = case.name("invariance", "final-duals")
        yield from order_checks(case.model, name, "cell size", sizes, differences, degree)
        a, b = (np.array([all_duals(case, s, t) for t in times[[0, len(times) // 2, -1]]]) for s in (first, second))
        yield within(case.model, f"{name}-duals", float(np.linalg.norm(a - b) / np.linalg.norm(a)), 0.1, np.inf)


def _distance(case: Manufactured, first: Solution, second: Solution, times: Any) -> float:
    squares = sum(np.sum((first.values(name, t) - second.values(name, t)) ** 2) for name in case.fields for t in times)
    return float(np.sqrt(squares / len(times) / max(first.positions.shape[1], 1)))
