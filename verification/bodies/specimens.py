"""Plastic specimens of an fcc crystal, solved by hcplast and by the primal solver."""

from __future__ import annotations

from typing import Any

import numpy as np

from hcplast.case import Array, Case
from hcplast.plasticity.simulation import Snapshot
from verification.bodies.cases import aluminium, body_case, held, mirror, positions, pulled
from verification.bodies.meshing import box, plate_with_hole
from verification.primal import body

ROWS = 5


def bar(cell_type: str, shape: tuple[int, int, int]) -> Case:
    """Clamped at x0, and pulled well past yield by a traction on x1. The crystal has no symmetry, so it bends."""
    mesh = box(cell_type, shape, (2.0, 1.0, 1.0), order=2, seed=3)
    conditions = [held("x0"), pulled("x1", lambda x, t: [18.0 * t, 0, 0])]
    return body_case(mesh, aluminium(), conditions, (5.0,), rows=ROWS)


def plate(cell_type: str, n: int) -> Case:
    """A quarter plate with a hole, stretched by 0.5 % in plane strain."""
    conditions = [mirror("x0"), mirror("y0"), held("x1", lambda x, t: [1e-3 * t, 0], 0)]
    return body_case(plate_with_hole(cell_type, n), aluminium(), conditions, (5.0,), rows=ROWS)


def primal(case: Case, steps: int) -> body.Solution:
    """With so many steps for each row of output."""
    return body.solve(case, np.linspace(0, case.steps[0].duration, ROWS * steps + 1)[1:])


def differences(rows: list[Snapshot], reference: body.Solution) -> dict[str, float]:
    """Of the curves, relative to their peaks, and of the last stress field and its deviator, in the L2 norm."""
    same = abs(reference.times[:, None] - [row.time for row in rows]).argmin(axis=0)

    def curve(values: Any, expected: Array) -> float:
        return float(abs(np.array(values) - expected[same]).max() / abs(expected[same]).max())

    end = rows[-1]
    stress = reference.stress_at(np.moveaxis(positions(end), 0, -1))
    error = end.at_points("P") - stress
    deviator = error - np.einsum("...kk,ij->...ij", error, np.eye(3) / 3)
    size, whole, shear = (np.sqrt(end.slab.mean(field**2).sum()) for field in (stress, error, deviator))
    reactions = np.hstack(list(reference.reactions.values()))
    return {
        "mean-strain": curve([row.mean("strain") for row in rows], reference.mean_F - np.eye(3)),
        "mean-stress": curve([row.mean("P") for row in rows], reference.mean_P),
        "reactions": curve([np.hstack([row.reactions[p] for p in reference.reactions]) for row in rows], reactions),
        "stress-field": float(whole / size),
        "deviator-field": float(shear / size),
    }
