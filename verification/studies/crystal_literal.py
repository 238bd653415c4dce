"""The paper's literal scheme on a mild crystal: its Section 4, with inertia, in plane strain.

Every dual is global and continuous in time, H has constant weights and one fixed base state, and all of space-time is
one domain. The fields come from first derivatives of duals of degree one, so if the duals are smooth the error over
space-time is of first order. The long level checks that; docs/accuracy.md gives the result.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hcplast import Discretisation
from verification.checks import Check, Level
from verification.claims import FIXED, displaced, recovery
from verification.crystals.manufactured import manufactured
from verification.crystals.motions import in_time, represented
from verification.orders import order_checks

MODEL = "crystal-rd-dynamic"
MODELS = (MODEL,)
JUDGED = ("displacement", "F", "Fp", "strength", "P")
OFFSET = 0.01  # of the base state from the solution, in units of each field's scale
LAYERS = (2, 4, 8)
UNTIL = 0.5


def errors(layers: int) -> dict[str, float]:
    """Over the Gauss points of space-time, on a mesh that represents the solution."""
    case = replace(manufactured(MODEL, in_time), until=UNTIL, options={})
    discretisation = Discretisation(layers=layers, continuous=True)
    solution = case.solve(2, discretisation, base=displaced(case, OFFSET), newton=replace(FIXED, tolerance=1e-8))
    times = UNTIL / layers * (np.arange(layers)[:, None] + 0.5 + np.array([-1, 1]) / np.sqrt(12)).ravel()
    return {name: np.sqrt(np.mean([solution.error(name, case.exact[name], t) ** 2 for t in times])) for name in JUDGED}


def run(level: Level) -> Iterator[Check]:
    case = replace(manufactured(MODEL, represented), label="literal", options={})
    yield from recovery(case, Discretisation(layers=2, continuous=True), kick=OFFSET)
    if level == "long":
        sizes, found = [1 / n for n in LAYERS], [errors(n) for n in LAYERS]
        yield from order_checks(MODEL, "literal-time", "layer / final time", sizes, found, 1)
