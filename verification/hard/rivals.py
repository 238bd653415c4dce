"""Primal solvers for the material update, given every advantage that the product has except its drag.

They use exact Jacobians, the same well-behaved unknowns (the stress ratio, or slips under the Fischer-Burmeister
function), the same start and the same stages of F on failure. Each takes (problems, unknowns) and gives the new
unknowns, whether it claims success, and its iterations.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from verification.hard.updates import Problems

TOLERANCE = 1e-8
Solver = Callable[[Problems, Any], tuple[Any, Any, Any]]


def physical(p: Problems, y: Any) -> tuple[Any, Any]:
    """The slips and the strengths."""
    return p.power_law(y[..., :12]) if p.material.exponent else y[..., :12] * p.material.yield_strain, y[
        ..., 12:
    ] * p.strength


def residual(p: Problems, y: Any, senses: Any = None) -> Any:
    """With `senses` (-1, 0 or 1 for each system), the equations of that active set."""
    slips, strength = physical(p, y)
    load, x = p.load(slips, strength), y[..., :12]

    def smaller(a: Any, b: Any) -> Any:
        return a + b - np.sqrt(a * a + b * b + 1e-30)

    if p.material.exponent:
        flow = load - x
    else:
        flow = smaller(1 + load, -smaller(1 - load, x)) if senses is None else np.where(senses, load - senses, x)
    return np.concatenate([flow, p.hardening(slips, strength)], axis=-1)


def jacobian(p: Problems, y: Any, senses: Any = None) -> Any:
    return np.moveaxis(residual(p, y + 1e-40j * np.eye(24)[:, None], senses).imag, 0, -1) * 1e40


def _norm(r: Any) -> Any:
    return np.nan_to_num(np.linalg.norm(r, axis=-1), nan=np.inf)


def _solved(matrices: Any, vectors: Any, *, regular: bool) -> Any:
    if regular:
        with suppress(np.linalg.LinAlgError):
            return np.linalg.solve(matrices, vectors)
    return np.linalg.pinv(matrices, 1e-15 if regular else 1e-10) @ vectors


def newton(p: Problems, y: Any, senses: Any = None, *, most: int = 100) -> tuple[Any, Any, Any]:
    """With a backtracking line search. A rate-independent Jacobian can be singular, so it takes least-norm steps."""
    y, iterations = y.copy(), np.zeros(len(y), dtype=int)

    def at(rows: Any, values: Any, function: Any = residual) -> Any:
        return function(p[rows], values, None if senses is None else senses[rows])

    r = at(slice(None), y)
    todo = np.flatnonzero(_norm(r) > TOLERANCE)
    for _ in range(most):
        if not len(todo):
            break
        iterations[todo] += 1
        J = np.nan_to_num(at(todo, y[todo], jacobian))
        step = -_solved(J, r[todo, :, None], regular=bool(p.material.exponent))[..., 0]
        trying = np.arange(len(todo))
        # Halve up to 29 times, many lengths at once, and take the longest that does.
        for lengths in np.split(0.5 ** np.arange(30)[:, None], [1, 7]):
            rows = todo[trying]
            trials = y[rows] + lengths[..., None] * step[trying]
            new = at(rows, trials)
            good = _norm(new) <= (1 - 1e-4 * lengths) * _norm(r[rows])
            found = good.any(axis=0)
            first = good.argmax(axis=0)[found], np.flatnonzero(found)
            y[rows[found]], r[rows[found]], trying = trials[first], new[first], trying[~found]
            if not len(trying):
                break
        todo = np.delete(todo, trying)
        todo = todo[_norm(r[todo]) > TOLERANCE]
    return y, _norm(r) <= 10 * TOLERANCE, iterations


def active_set(p: Problems, y: Any) -> tuple[Any, Any, Any]:
    """The return map: solve on the active set; drop the worst wrong-way system, or else add the most overloaded."""
    y, senses = y.copy(), np.sign(y[:, :12]) * (abs(y[:, :12]) > TOLERANCE)
    iterations, solved, todo = np.zeros(len(y), dtype=int), np.zeros(len(y), dtype=bool), np.arange(len(y))
    for _ in range(40):
        if not len(todo):
            break
        y[todo], converged, work = newton(p[todo], y[todo], senses[todo], most=15)
        iterations[todo] += work
        load = np.nan_to_num(p[todo].load(*physical(p[todo], y[todo])))
        backwards, over = -senses[todo] * y[todo, :12], np.where(senses[todo], 0, abs(load) - 1)
        # Equations that cannot all hold mean that too many systems are active: the least loaded one goes.
        slack = np.where(senses[todo], 1 - senses[todo] * load, -np.inf)
        wrong = backwards.max(axis=1) > TOLERANCE
        drop, add = wrong | ~converged, ~wrong & converged & (over.max(axis=1) > TOLERANCE)
        senses[todo[drop], np.where(wrong, backwards.argmax(axis=1), slack.argmax(axis=1))[drop]] = 0
        worst = over.argmax(axis=1)[add]
        senses[todo[add], worst] = np.sign(load[add, worst])
        solved[todo[~drop & ~add]] = True
        todo = todo[drop | add]
    return y, solved, iterations


def scipy_least_squares(p: Problems, y: Any) -> tuple[Any, Any, Any]:
    """SciPy's trust region. It reports success at any local minimum of the residual, so the residual is tested too."""
    results = [
        least_squares(
            lambda z, one=p[i : i + 1]: np.nan_to_num(
                residual(one, z[None])[0], nan=1e100, posinf=1e100, neginf=-1e100
            ),
            start,
            lambda z, one=p[i : i + 1]: jacobian(one, z[None])[0],
            ftol=1e-10,
            xtol=1e-14,
            gtol=1e-14,
            max_nfev=200,
        )
        for i, start in enumerate(y)
    ]
    claimed = np.array([r.success and np.linalg.norm(r.fun) <= 10 * TOLERANCE for r in results])
    return np.array([r.x for r in results]), claimed, np.array([r.njev for r in results])


def staged(solver: Solver, p: Problems) -> tuple[Any, Any, Any, Any]:
    """Slips, strengths, claims and iterations, with the product's cutbacks."""
    n, old = len(p.F), replace(p, F=p.F_old)
    guide = (
        old.load(0 * p.strength, p.strength) if p.material.exponent else p.slip_rate * p.dt / p.material.yield_strain
    )
    y, reached, stage, iterations = (
        np.hstack([guide, np.ones((n, 12))]),
        np.zeros(n),
        np.ones(n),
        np.zeros(n, dtype=int),
    )
    while len(todo := np.flatnonzero((reached < 1) & (stage >= 2.0**-10))):
        goal, part = np.minimum(reached[todo] + stage[todo], 1), p[todo]
        with np.errstate(all="ignore"):
            new, good, work = solver(replace(part, F=part.F_old + goal[:, None, None] * (part.F - part.F_old)), y[todo])
        iterations[todo] += work
        y[todo[good]], reached[todo[good]] = new[good], goal[good]
        stage[todo] *= np.where(good, 2, 0.25)
    return *physical(p, y), reached == 1, iterations
