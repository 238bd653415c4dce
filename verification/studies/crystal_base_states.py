"""D = 0 recovery for the four crystal models, and that H changes the duals but not the solution."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from hcplast import Discretisation, PowerPotential
from verification.checks import Check, Level
from verification.claims import FIXED, displaced, dual_size, recovery, same_fields
from verification.crystals.manufactured import MODELS, manufactured, with_paper_potential
from verification.crystals.motions import in_space, represented
from verification.orders import order_checks

OFFSET = 0.01  # of a base state from the solution, in units of each field's scale
NEWTON = replace(FIXED, tolerance=1e-8)  # the rate-independent DtP map resolves residuals down to about 1e-9


def shrinking_duals(model: str) -> Iterator[Check]:
    """With the exact solution as base state, D is in proportion to the discretisation error."""
    case = with_paper_potential(manufactured(model, in_space))
    counts = (4, 8, 16) if MODELS[model][1] == 2 else (3, 4, 6)
    sizes = [{"D": dual_size(case, case.solve(n, Discretisation(), base=case.fields, newton=NEWTON))} for n in counts]
    yield from order_checks(model, "base-state-order", "cell size", [1 / n for n in counts], sizes, 2)


def invariance(model: str) -> Iterator[Check]:
    case, discretisation = with_paper_potential(manufactured(model, in_space)), Discretisation()
    weights = {f.name: 2.0 + i for i, f in enumerate(case.system.fields)}
    usual: dict[str, Any] = {"base": displaced(case, OFFSET), "newton": NEWTON}
    variants: dict[str, dict[str, Any]] = {
        "weights": {"potential": PowerPotential(weights=weights, power_weights={"F": 0.0, "Fp": 0.0})},
        "power": {"potential": PowerPotential(power=3.0, power_weights={"F": 1 / OFFSET, "Fp": 1 / OFFSET})},
        "base-state": {"base": displaced(case, -OFFSET / 2)},
    }
    first = case.solve(2, discretisation, **usual)
    for detail, change in variants.items():
        yield from same_fields(case, detail, first, case.solve(2, discretisation, **usual | change), 1e-3)


def checks(model: str) -> Iterator[Check]:
    yield from recovery(with_paper_potential(manufactured(model, represented)), Discretisation(), kick=OFFSET)
    yield from shrinking_duals(model)
    yield from invariance(model)


def run(level: Level, models: Iterable[str] = MODELS) -> Iterator[Check]:
    for model in models:
        yield from checks(model)
