"""The paper's literal scheme on a mild rate-dependent crystal, with and without inertia.

Every dual is global and continuous in time, H has constant weights and one fixed base state, and all of space-time is
one domain. The orders are measured in uniaxial strain, where no corner makes the duals singular.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from hcplast import Discretisation
from verification.checks import Check, Level
from verification.claims import recovery
from verification.crystals.manufactured import manufactured
from verification.crystals.motions import Motion, represented, wavy
from verification.literal import literal_orders

MODELS = ("crystal-rd-static", "crystal-rd-dynamic")
LEVELS = ("default", "long")
OFFSET = 0.01  # of the base state from the solution, in units of each field's scale


def run(level: Level, models: Iterable[str] = MODELS) -> Iterator[Check]:
    for model in models if level in LEVELS else ():
        bar = manufactured(model, lambda physics, dim: Motion(physics, dim, wavy, (0,)), dim=1)
        yield from literal_orders(replace(bar, options={}), 1, (8, 16, 32), OFFSET)
        case = replace(manufactured(model, represented, dim=1), label="literal", options={})
        yield from recovery(case, Discretisation(layers=8, gauss_points=2, continuous=True), kick=OFFSET)
