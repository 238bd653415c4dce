"""The local material update against primal solvers, over lattices, laws and step sizes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from verification.checks import Check, Curves, Level, at_most
from verification.hard.contest import DUAL, Records, by_size, contest, of_model
from verification.hard.updates import materials

MODELS = ("crystal-rd-static", "crystal-ri-static")
LEVELS = ("default", "long")


def checks(model: str, records: Records) -> Iterator[Check]:
    curves, ours = {solver: by_size(table) for solver, table in records.items()}, records[DUAL]
    failed, work = (
        Curves(title, "log10 of the strain step", unit, {s: (np.log10(c[0]), c[i]) for s, c in curves.items()})
        for i, title, unit in ((1, "Failed updates", "%"), (2, "Newton steps, median", "steps"))
    )
    small = ours[ours["size"] < 1.01e-2]
    yield at_most(model, f"hard-update-failures-of-{len(small)}-steps-up-to-1e-2", np.sum(~small["solved"]), 0, failed)
    false = {solver: int(np.sum(table["claimed"] & ~table["solved"])) for solver, table in records.items()}
    check = at_most(model, "hard-update-false-convergence", false[DUAL], 0, work)
    yield replace(check, observed="; ".join(f"{solver} {n}" for solver, n in false.items()))
    for solver, table in records.items():
        if solver != DUAL:
            dual, rival = int(np.sum(~table["dual_solved"])), int(np.sum(~table["solved"]))
            observed = f"{dual} against {rival} on the same {len(table)} steps" + (", a tie" if dual == rival else "")
            name = f"hard-update-failures-against-{solver.lower().replace(' ', '-').replace('_', '-')}"
            yield Check(model, name, "a tenth or less", observed, dual <= rival / 10)


def run(level: Level) -> Iterator[Check]:
    if level in LEVELS:
        records = contest(materials(), every=1, scipy_every=1) if level == "long" else contest(materials())
        for model, independent in zip(MODELS, (False, True), strict=True):
            yield from checks(model, of_model(records, independent=independent))
