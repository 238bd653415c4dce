"""The local material update against primal solvers, over lattices, laws and step sizes.

A step counts as solved only if its primal residual, evaluated apart from every solver, is below 1e-6.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import expm

from hcplast.case import Physics
from hcplast.plasticity.update import MaterialState, MaterialUpdate
from verification.checks import Check, Curves, Level, at_most
from verification.hard import rivals
from verification.hard.updates import RATE, STEPS, Material, Problems, increments, materials
from verification.points.cases import random_orientations

MODELS = ("crystal-rd-static", "crystal-ri-static")
DUAL = "dual"
# For each solver, rows of (step size's index, solved, claimed, iterations).
Records = dict[str, list[Any]]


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


def contest(chosen: Iterable[Material], count: int, scipy_every: int) -> dict[str, Records]:
    """SciPy solves one step at a time, so it gets only every `scipy_every`th."""
    records: dict[str, Records] = {model: defaultdict(list) for model in MODELS}
    for seed, material in enumerate(chosen):
        independent = material.exponent is None
        update = MaterialUpdate(material.phase, Physics(rate_independent=independent))
        p = problems(material, update, count, seed)
        some = p[seed % scipy_every :: scipy_every]
        outcomes = {DUAL: (p, _dual(update, p)), "line-search Newton": (p, rivals.staged(rivals.newton, p))}
        outcomes["least_squares"] = some, rivals.staged(rivals.scipy_least_squares, some)
        if independent:
            outcomes["active set"] = p, rivals.staged(rivals.active_set, p)
        for solver, (given, (slips, strength, claimed, iterations)) in outcomes.items():
            sizes = np.searchsorted(STEPS / RATE, given.dt[:, 0])
            solved = given.error(slips, strength) < 1e-6
            records[MODELS[independent]][solver] += zip(sizes, solved, claimed, iterations, strict=True)
    return records


def _failures(rows: Any) -> float:
    return float(100 * (1 - np.mean(np.array(rows)[:, 1])))


def checks(model: str, records: Records) -> Iterator[Check]:
    tables = {solver: np.array(rows) for solver, rows in records.items()}
    by_size = {s: [table[table[:, 0] == i] for i in range(len(STEPS))] for s, table in tables.items()}
    x, ours = np.log10(STEPS), tables[DUAL]
    failed = Curves(
        "Failed updates",
        "log10 of the strain step",
        "%",
        {s: (x, [_failures(t) for t in ts]) for s, ts in by_size.items()},
    )
    work = {s: (x, [np.median(t[:, 3]) for t in ts]) for s, ts in by_size.items()}
    small = ours[STEPS[ours[:, 0]] < 1.01e-2]
    yield at_most(model, f"hard-update-failures-of-{len(small)}-steps-up-to-1e-2", np.sum(small[:, 1] == 0), 0, failed)
    false = {s: int(np.sum(table[:, 2] > table[:, 1])) for s, table in tables.items()}
    check = at_most(
        model,
        "hard-update-false-convergence",
        false[DUAL],
        0,
        Curves("Newton steps, median", "log10 of the strain step", "steps", work),
    )
    yield replace(check, observed="; ".join(f"{solver} {n}" for solver, n in false.items()))
    rates = {solver: _failures(table) for solver, table in tables.items()}
    best = min(rate for solver, rate in rates.items() if solver != DUAL)
    observed = "; ".join(f"{s} {np.sum(t[:, 1] == 0)} of {len(t)}" for s, t in tables.items())
    yield Check(
        model, "hard-update-failures-against-the-best-rival", "a tenth or less", observed, rates[DUAL] <= best / 10
    )


def run(level: Level) -> Iterator[Check]:
    if level != "quick":
        for model, records in contest(materials(), 20, 1 if level == "long" else 20).items():
            yield from checks(model, records)
