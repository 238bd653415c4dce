"""Manufactured solutions of the four crystal models, and proof that they catch a wrong model.

In space the error is taken at the Gauss points. There the gradient of a degree-k field is superconvergent, so every
field has order k + 1. In time, Radau IIA has order 2p + 1 at the ends of slabs. A rate-independent slip rate is the
exception: it follows from differentiating the yield condition (index 2), which leaves the stage order p + 1. With
inertia that condition holds only fields with a time derivative, and is nearly linear in them. The term of order p + 1
is then so small that it shows only beyond 64 slabs, and any order from p + 1 to 2p + 1 is right.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hcplast import Discretisation
from verification.checks import Check, Level, at_most, within
from verification.crystals.manufactured import MODELS, as_data, manufactured, with_paper_potential
from verification.crystals.motions import MILD, ORIENTATION, in_space, in_time
from verification.manufactured import Manufactured, space_orders, time_orders
from verification.orders import MARGIN

CELLS = {(2, 1): (4, 8, 16), (2, 2): (4, 8, 16), (3, 1): (2, 4, 8), (3, 2): (2, 3, 4)}  # by dimension and degree
SLABS = {0: (16, 32, 64), 1: (4, 8, 16)}


def orders(model: str, level: Level) -> Iterator[Check]:
    (physics, dim), quick = MODELS[model], level == "quick"
    in_cells, in_slabs = manufactured(model, in_space), manufactured(model, in_time)
    if quick:  # share the kernels of the base-state checks
        in_cells, in_slabs = with_paper_potential(in_cells), with_paper_potential(in_slabs)
    # A strength that follows the resolved stress is not a polynomial in time, so one slab would leave an error.
    slabs = 4 if physics.rate_independent else 1
    for k in (1,) if quick else (1, 2):
        cells = (2, 3, 4) if quick and dim == 3 else CELLS[dim, k]
        yield from space_orders(in_cells, Discretisation(degree=k), cells, k + 1, slabs)
    for p in (1,) if quick else (0, 1):
        expected = dict.fromkeys(in_slabs.exact, 2 * p + 1) | {"rate": p + 1}
        for check in time_orders(in_slabs, Discretisation(time_degree=p), SLABS[p], expected):
            if physics.inertia and check.name.endswith("-rate"):
                low, high = p + 1 - MARGIN, 2 * p + 1 + MARGIN
                yield within(model, check.name, float(check.observed), low, high, check.figure)
            else:
                yield check


def seeded(model: str) -> dict[str, Manufactured]:
    """Cases whose solver is given something wrong, while their forcing and their exact stress stay right."""
    slip: Any = MILD.slip

    def with_interaction(matrix: Any) -> Manufactured:
        hardening = replace(slip.hardening, interaction=matrix)
        return manufactured(model, in_space, replace(MILD, slip=replace(slip, hardening=hardening)))

    case, motion = manufactured(model, in_space), in_space(*MODELS[model])
    turned = as_data(lambda x, t: ORIENTATION.T @ ORIENTATION.T @ motion.Fp(x, t))
    return {
        "dropped-latent-hardening": with_interaction(np.diag(np.diag(slip.hardening.interaction))),
        "transposed-interaction": with_interaction(slip.hardening.interaction.T),
        "transposed-orientation": replace(case, exact={**case.exact, "Fp": turned}),
    }


def seeded_errors(model: str) -> Iterator[Check]:
    """The stress, which should converge at order 2, must stall."""
    coarse, fine = CELLS[MODELS[model][1], 1][:2]
    for name, case in seeded(model).items():
        errors = [case.solve(n, Discretisation()).error("P", case.exact["P"]) for n in (coarse, fine)]
        yield at_most(model, f"seeded-{name}-order", np.log2(errors[0] / errors[1]), 1.0)


def run(level: Level, models: Iterable[str] = MODELS) -> Iterator[Check]:
    for model in models:
        yield from orders(model, level)
        if level != "quick":
            yield from seeded_errors(model)
