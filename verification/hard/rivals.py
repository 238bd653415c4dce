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

from verification.hard.updates import CAP, RATE, Problems

TOLERANCE = 1e-8
_PROBE = np.random.default_rng(0).standard_normal(24)
Solver = Callable[[Problems, Any], tuple[Any, Any, Any]]


def physical(p: Problems, y: Any) -> tuple[Any, Any]:
    """The slips and the strengths."""
    slips = p.power_law(y[..., :12]) if p.material.exponent else y[..., :12] * p.material.yield_strain
    return slips, y[..., 12:] * p.strength


def _root(a: Any, b: Any) -> Any:
    return np.sqrt(a * a + b * b + 1e-30)


def _smaller(a: Any, b: Any) -> Any:
    return a + b - _root(a, b)


def residual(p: Problems, y: Any, senses: Any = None) -> Any:
    """With `senses` (-1, 0 or 1 for each system), the equations of that active set."""
    slips, strength = physical(p, y)
    load, x = p.load(slips, strength), y[..., :12]
    if p.material.exponent:
        flow = load - x
    else:
        flow = _smaller(1 + load, -_smaller(1 - load, x)) if senses is None else np.where(senses, load - senses, x)
    return np.concatenate([flow, p.hardening(slips, strength)], axis=-1)


def jacobian(p: Problems, y: Any, senses: Any = None) -> Any:
    (slips, strength), x, exponent, law = physical(p, y), y[:, :12], p.material.exponent, p.law
    load, by_slips = p.load_by_slips(slips, strength)
    slip_by_x, direction = np.full_like(x, p.material.yield_strain), np.sign(x)
    if exponent:
        slip_by_x = p.dt * RATE * np.where(abs(x) < CAP, exponent, 1) * np.minimum(abs(x), CAP) ** (exponent - 1)
        by_load, by_x = np.ones_like(x), -1.0
    elif senses is None:
        inner = -_smaller(1 - load, x)
        first, second = _root(1 - load, x), _root(1 + load, inner)
        by_load = 1 - (1 + load) / second + (1 - inner / second) * (1 - (1 - load) / first)
        by_x = -(1 - inner / second) * (1 - x / first)
    else:
        by_load, by_x, direction = abs(senses), 1 - abs(senses), np.where(direction, direction, senses)
    room = 1 - strength / law.saturation
    modulus, J, own = law.modulus * abs(room) ** (law.exponent - 1), np.zeros((len(y), 24, 24)), np.arange(12)
    J[:, :12, :12] = by_load[..., None] * by_slips * slip_by_x[:, None]
    J[:, own, own] += by_x
    J[:, own, 12 + own] = -by_load * load / y[:, 12:]
    J[:, 12:, :12] = -(modulus * room / p.strength)[..., None] * law.interaction * (direction * slip_by_x)[:, None]
    J[:, 12 + own, 12 + own] = 1 + law.exponent * modulus / law.saturation * (abs(slips) @ law.interaction.T)
    return J


def _norm(r: Any) -> Any:
    return np.fmin(np.sqrt((r * r).sum(axis=-1)), np.inf)


def _solved(matrices: Any, vectors: Any, *, regular: bool) -> Any:
    """By LU factors, unless a second right side shows that a matrix is nearly singular. An SVD costs far more."""
    x, singular = np.empty_like(vectors), np.ones(len(vectors), dtype=bool)
    with suppress(np.linalg.LinAlgError):
        both = np.linalg.solve(matrices, np.stack([vectors, 0 * vectors + _PROBE], axis=-1))
        condition = _norm(both[..., 1]) * abs(matrices).max(axis=(1, 2))
        x, singular = both[..., 0], (condition > 1e7) & (not regular)
    if singular.any():
        inverses = np.linalg.pinv(matrices[singular], 1e-15 if regular else 1e-10)
        x[singular] = (inverses @ vectors[singular, :, None])[..., 0]
    return x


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
        step = -_solved(J, r[todo], regular=bool(p.material.exponent))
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

    def solve(one: Problems, start: Any) -> Any:
        return least_squares(
            lambda z: np.fmax(np.fmin(residual(one, z[None])[0], 1e100), -1e100),
            start,
            lambda z: jacobian(one, z[None])[0],
            ftol=1e-10,
            xtol=1e-14,
            gtol=1e-14,
            max_nfev=200,
        )

    results = [solve(p[i : i + 1], start) for i, start in enumerate(y)]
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
