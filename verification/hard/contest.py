"""The dual and its rivals on the same material updates.

A step counts as solved only if its primal residual, evaluated apart from every solver, is below 1e-6.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.linalg import expm

from hcplast.case import Physics
from hcplast.plasticity.update import MaterialState, MaterialUpdate
from verification.hard import rivals
from verification.hard.updates import RATE, STEPS, Material, Problems, increments
from verification.points.cases import random_orientations

DUAL = "dual"
# For each solver, a record for each step that it was given. `dual_solved` tells how the dual fared on that step.
Records = dict[str, Any]
_COLUMNS = "independent,size,solved,claimed,iterations,dual_solved"


def problems(material: Material, update: MaterialUpdate, count: int, seed: int) -> Problems:
    """`count` steps of each size: half from the undeformed state, half after 0.5 % strain in another direction."""
    rng, n = np.random.default_rng(seed), count * len(STEPS)
    state = update.initial_state(random_orientations(n, seed))
    before = expm(increments(rng, n, 1e-3) * (np.arange(n) % 2)[:, None, None])
    for _ in range(5):
        state = update(state, before @ state.F, 1e-3 / RATE).state
    F = expm(np.concatenate([increments(rng, count, size) for size in STEPS])) @ state.F
    dt = np.repeat(STEPS / RATE, count)[:, None]
    return Problems(material, dt, state.F, F, state.Fp, state.strength, state.slip_rate)


def _dual(update: MaterialUpdate, p: Problems) -> tuple[Any, ...]:
    results = []
    for dt in STEPS / RATE:
        part = p[p.dt[:, 0] == dt]
        new = update(MaterialState(part.F_old, part.Fp, part.strength, part.slip_rate), part.F, dt)
        results.append((new.state.slip_rate * dt, new.state.strength, new.converged, new.iterations))
    return tuple(np.concatenate(column) for column in zip(*results, strict=True))


def one_material(material: Material, seed: int, count: int, every: int, scipy_every: int) -> Records:
    independent = material.exponent is None
    update = MaterialUpdate(material.phase, Physics(rate_independent=independent))
    p, records = problems(material, update, count, seed), {}
    entries: dict[str, Any] = {DUAL: (None, 1), "line-search Newton": (rivals.newton, every)}
    entries["least_squares"] = rivals.scipy_least_squares, scipy_every
    if independent:
        entries["active set"] = rivals.active_set, every
    for name, (solver, stride) in entries.items():
        rows = np.arange(seed % stride, len(p.F), stride)
        slips, strength, claimed, iterations = rivals.staged(solver, p[rows]) if solver else _dual(update, p)
        solved = p[rows].error(slips, strength) < 1e-6
        if name == DUAL:
            ours = solved
        columns = [np.full(len(rows), independent), STEPS[rows // count], solved, claimed, iterations, ours[rows]]
        records[name] = np.rec.fromarrays(columns, names=_COLUMNS)  # type: ignore[call-overload]
    return records


def contest(chosen: Iterable[Material], count: int = 20, every: int = 3, scipy_every: int = 33) -> Records:
    """The dual takes every step. The rivals are slower, so they take every so many; odd strides mix both histories."""
    parts = [one_material(material, seed, count, every, scipy_every) for seed, material in enumerate(chosen)]
    solvers = dict.fromkeys(solver for part in parts for solver in part)
    return {solver: np.concatenate([part[solver] for part in parts if solver in part]) for solver in solvers}


def of_model(records: Records, *, independent: bool) -> Records:
    tables = {solver: table[table["independent"] == independent] for solver, table in records.items()}
    return {solver: table for solver, table in tables.items() if len(table)}


def by_size(table: Any) -> tuple[Any, Any, Any]:
    """The step sizes, the failures in per cent, and the median of the iterations."""
    sizes = np.unique(table["size"])
    groups = [table[table["size"] == size] for size in sizes]
    return sizes, [100 * np.mean(~g["solved"]) for g in groups], [np.median(g["iterations"]) for g in groups]
