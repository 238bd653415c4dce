"""A single-slip strip of unit length in plane strain, sheared along its slip system by u = (0, w(x, t)).

Then τ = μ (w' - γ), ρ w_tt = τ' + b and |τ| <= g + h ∫|dγ|, up to terms of second order in the elastic strain.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hcplast.case import Array, Case, Condition, Microstructure
from hcplast.plasticity.simulation import Snapshot
from verification.bodies.cases import DENSITY, SHEAR, STRENGTH, body_case, held, single_slip
from verification.bodies.meshing import box

HARDENING = SHEAR / 3
TANGENT = SHEAR * HARDENING / (SHEAR + HARDENING)
YIELD_STRAIN = STRENGTH / SHEAR
ELASTIC_SPEED, PLASTIC_SPEED = np.sqrt(SHEAR / DENSITY), np.sqrt(TANGENT / DENSITY)


def strip(
    cells: int,
    ends: Sequence[Condition],
    durations: Sequence[float] = (1.0,),
    *,
    crystal: Microstructure | None = None,
    cell_type: str = "quadrilateral",
    rate_independent: bool = True,
    **options: Any,
) -> Case:
    """Fixed at x = 0, with the conditions `ends` on x1. Of two grains, the second fills x > 1/2."""
    crystal = crystal or single_slip(hardening=HARDENING)
    mesh = box(cell_type, (cells, 1), (1.0, 1 / cells))
    mesh = replace(mesh, grains=(mesh.points[mesh.cells, 0].mean(axis=1) * len(crystal.phase_of)).astype(np.intp))
    conditions = [held("y0", 0.0, 0), held("y1", 0.0, 0), held("x0"), held("x1", 0.0, 0), *ends]
    return body_case(mesh, crystal, conditions, durations, rate_independent=rate_independent, **options)


def moved(w: Callable[[Array], Array]) -> list[Condition]:
    """The end x1 follows w(t)."""
    return [held("x1", lambda x, t: [0, w(t)], 1)]


def shear_stress(snapshot: Snapshot) -> Array:
    """(cells, points)."""
    return snapshot.at_points("P")[..., 1, 0]


def end_stress(snapshot: Snapshot, part: str = "x1") -> float:
    """The sideways reaction over the area of an end."""
    return float(snapshot.reactions[part][1] / snapshot.slab.functional.space.volume)
