"""The paper's claims about any model, checked on a manufactured case."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hcplast import Discretisation, PowerPotential, Solution
from hcplast.solvers.newton import SlabSolver
from hcplast.system import Data, sample
from verification.checks import Check, at_most, within
from verification.manufactured import TIGHT, Manufactured
from verification.orders import order_checks

FIXED = replace(TIGHT, base_state="fixed")
ROUND_OFF = 1e-11


def recovery(case: Manufactured, discretisation: Discretisation, cells: int = 2, kick: float = 0.02) -> Iterator[Check]:
    """D = 0 recovery and the Hessian, for a solution that the discretisation represents, taken as the base state.

    The perturbed duals move the fields by about `kick` of their scales.
    """
    solution = case.solve(cells, discretisation, base=case.fields, newton=FIXED)
    (record,) = solution._records
    functional, zero = record.slab.functional, np.zeros_like(record.d)
    exact = functional.sample(case.fields, functional.times)

    def distance() -> float:
        return float(abs((functional.fields - exact) / functional.scales).max())

    def check(detail: str, value: float, bound: float) -> Check:
        return at_most(case.model, case.name("base-state", detail), value, bound)

    record.restore()
    residual = np.linalg.norm(functional.evaluate(zero).gradient)
    yield check("dtp-at-zero", distance(), 1e-14)
    yield check("residual-at-zero", float(residual), ROUND_OFF)
    yield check("solved-duals", dual_size(case, solution), ROUND_OFF)

    random = np.random.default_rng(0)
    guess = 1e-9 * functional.free * random.standard_normal(zero.shape)
    functional.evaluate(guess)
    guess *= kick / distance()
    outcome = SlabSolver(functional, FIXED).solve(guess)
    yield check("return-from-perturbed-duals", np.inf if outcome.trouble else distance() / kick, 1e-6)

    functional.evaluate(guess)
    functional.linearise(guess)
    hessian = np.array([functional.apply(unit) for unit in np.eye(len(guess))])
    eigenvalues = np.linalg.eigvalsh(hessian)
    step = 1e-3 * guess * random.standard_normal(zero.shape)
    change = (functional.evaluate(guess - step).gradient - functional.evaluate(guess + step).gradient) / 2
    defects = {
        "symmetric": (abs(hessian - hessian.T).max() / abs(hessian).max(), 1e-12),
        "semi-definite": (-eigenvalues[0] / abs(eigenvalues).max(), 1e-12),
        "against-differences": (np.linalg.norm(hessian @ step - change) / np.linalg.norm(change), 1e-5),
    }
    for detail, (value, bound) in defects.items():
        yield at_most(case.model, case.name("hessian", detail), float(value), bound)


def all_duals(case: Manufactured, solution: Solution, time: float | None = None) -> Any:
    """(components, points)."""
    points = max(solution.positions.shape[1], 1)
    return np.concatenate([np.reshape(solution.duals(name, time), (-1, points)) for name in case.system.balances])


def dual_size(case: Manufactured, solution: Solution) -> float:
    """The root mean square of the duals at the end of the last slab."""
    return float(np.sqrt(np.mean(all_duals(case, solution) ** 2)))


def shrinking_duals(
    case: Manufactured, discretisation: Discretisation, counts: Sequence[int], expected: float
) -> Iterator[Check]:
    """With the exact solution as base state, D shrinks as the cells, or without a mesh the slabs, grow in number."""
    solutions = [case.solve(n, discretisation, 1 if case.mesh else n, base=case.fields, newton=FIXED) for n in counts]
    sizes, errors = [1 / n for n in counts], [{"D": dual_size(case, solution)} for solution in solutions]
    xlabel = "cell size" if case.mesh else "slab / final time"
    yield from order_checks(case.model, case.name("base-state", "order"), xlabel, sizes, errors, expected)


def displaced(case: Manufactured, offset: Data) -> dict[str, Data]:
    """A base state: the exact solution plus a scalar function, in units of each field's scale."""

    def moved(exact: Data, shape: tuple[int, ...], scale: float) -> Data:
        def data(x: Any, t: Any) -> Any:
            return np.moveaxis(sample(exact, shape, x.T, t), 0, -1) + scale * sample(offset, (), x.T, t)

        return data

    return {f.name: moved(case.exact[f.name], f.shape, f.scale) for f in case.system.fields}


def invariance(
    case: Manufactured, discretisation: Discretisation, count: int, offset: float = 0.02, bound: float = 1e-3
) -> Iterator[Check]:
    """Other weights, powers and base states give other duals and the same fields, on `count` cells or slabs."""
    names = [f.name for f in case.system.fields]
    usual = {"base": displaced(case, offset), "newton": FIXED}
    variants: dict[str, dict[str, Any]] = {
        "weights": {"potential": PowerPotential(weights={name: 2.0 + i for i, name in enumerate(names)})},
        "power": {"potential": PowerPotential(power=3.0, power_weights=dict.fromkeys(names, 1 / offset))},
        "base-state": {"base": displaced(case, -offset / 2)},
    }
    slabs = 1 if case.mesh else count
    first = case.solve(count, discretisation, slabs, **usual)
    for detail, change in variants.items():
        yield from same_fields(case, detail, first, case.solve(count, discretisation, slabs, **usual | change), bound)


def same_fields(
    case: Manufactured, detail: str, first: Solution, second: Solution, bound: float, time: float | None = None
) -> Iterator[Check]:
    """The fields differ by at most `bound` discretisation errors, while the duals differ by a tenth of their size."""
    fields: Mapping[str, Data] = case.fields
    error = np.linalg.norm([first.error(name, exact, time) for name, exact in fields.items()])
    squares = sum(np.sum((first.values(name, time) - second.values(name, time)) ** 2) for name in fields)
    apart = np.sqrt(squares / max(first.positions.shape[1], 1))
    yield at_most(case.model, case.name("invariance", f"{detail}-fields"), float(apart / error), bound)
    a, b = all_duals(case, first, time), all_duals(case, second, time)
    moved = np.linalg.norm(a - b) / np.linalg.norm(a)
    yield within(case.model, case.name("invariance", f"{detail}-duals"), float(moved), 0.1, np.inf)
