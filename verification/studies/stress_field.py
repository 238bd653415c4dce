"""The stress field of a small polycrystal against a fine solution of the primal solver.

A mean stress hides faults in the field. Here the error is the relative L2 norm of P at the end of the loading, each
solver's P being the polynomial through a cell's Gauss points. The dual solver has its default slabs; the primal one
takes the same backward Euler steps as the fine solution, so the comparison favours it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from hcplast.plasticity.simulation import Simulation
from verification.checks import Check, Convergence, Level, at_most, within
from verification.crystals.cells import cell, mean_stresses, tension
from verification.primal.cell import Solution, solve

MODEL = "crystal-rd-static"
MODELS = (MODEL,)
STEP = tension(5e-3)  # five times the strain at yield
TIMES = STEP.duration * np.linspace(0, 1, 13) ** 1.5
# The stress is singular where grains meet, so no degree converges much faster than first order.
ORDER = (0.5, 1.5)


@dataclass(frozen=True, eq=False)
class Polycrystal:
    name: str
    grains: Any
    refinements: Mapping[int, tuple[int, ...]]  # by degree
    finest: int  # of the degree-2 reference; a multiple of the others, so that its points integrate the error


_COLUMNS = np.array([[0, 0, 1, 1], [2, 3, 3, 1], [2, 4, 3, 5], [6, 4, 7, 5]])[:, :, None]
_CUBES = np.arange(8).reshape(2, 2, 2)
CASES = {
    "quick": [Polycrystal("columnar", _COLUMNS, {1: (1, 2, 4)}, 4)],
    "default": [
        Polycrystal("columnar", _COLUMNS, {1: (1, 2, 4), 2: (1, 2, 4)}, 8),
        Polycrystal("3d", _CUBES, {1: (2, 3, 6)}, 6),
    ],
    "long": [
        Polycrystal("columnar", _COLUMNS, {1: (2, 4, 8), 2: (1, 2, 4)}, 16),
        Polycrystal("3d", _CUBES, {1: (2, 4, 8)}, 8),
    ],
}


def primal(grains: Any, refine: int, degree: int) -> Solution:
    return solve(cell(STEP, grains=grains, refine=refine), TIMES, degree=degree, gauss_points=degree, tolerance=1e-5)


def errors(grains: Any, refine: int, degree: int, fine: Solution) -> list[float]:
    """Of the dual solver and of the primal one."""
    simulation = Simulation(cell(STEP, grains=grains, refine=refine, degree=degree))
    mean_stresses(simulation)
    same_mesh, axes = primal(grains, refine, degree), simulation.layout.domain.axes
    distances, order = KDTree(simulation.functional.space.x.reshape(-1, 3)[:, axes]).query(same_mesh.points[:, axes])
    assert distances.max() < 1e-9 * simulation.layout.domain.length

    def norm(P: Any) -> float:
        return float(np.sqrt(fine.weights @ np.sum(P**2, axis=(1, 2))))

    fields = simulation.now().at_points("P").reshape(-1, 3, 3)[order], same_mesh.P
    return [norm(same_mesh.box.interpolate(P, fine.points) - fine.P) / norm(fine.P) for P in fields]


def run(level: Level) -> Iterator[Check]:
    for case in CASES[level]:
        fine = primal(case.grains, case.finest, 2)
        for degree, refinements in case.refinements.items():
            dual, same_mesh = np.transpose([errors(case.grains, refine, degree, fine) for refine in refinements])
            sizes, name = 1 / (len(case.grains) * np.array(refinements)), f"stress-field-{case.name}-degree-{degree}"
            title = f"Stress field, {case.name}, degree {degree}"
            figure = Convergence(title, "cell size / box size", sizes, {"dual": dual, "primal": same_mesh}, 1.0)
            yield within(MODEL, f"{name}-order", np.polyfit(np.log(sizes), np.log(dual), 1)[0], *ORDER, figure)
            yield at_most(MODEL, f"{name}-over-primal", np.max(dual / same_mesh), 1.5)
