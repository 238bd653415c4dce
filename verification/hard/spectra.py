"""The two eigenvalues that tell the primal problem's type from the dual's."""

from __future__ import annotations

from typing import Any

import numpy as np

from hcplast.solvers.newton import SlabSolver
from hcplast.solvers.operators import SHIFT


def smallest_acoustic(tangent: Any) -> float:
    """Of the symmetric part of the acoustic tensor, over the points of dP/dF (points, 2, 2, 2, 2) and the normals."""
    angles = np.radians(np.arange(180))
    n = np.array([np.cos(angles), np.sin(angles)])
    (a, b), (c, d) = np.einsum("pijkl,jla->ikpa", tangent, n[:, None] * n, optimize=True)
    return float(np.min(a + d - np.hypot(a - d, b + c)) / 2)


def smallest_dual(solver: SlabSolver) -> float:
    """Of minus the Hessian at the solver's last duals, scaled to a unit diagonal. It needs the direct linear solver."""
    assert solver.linear.assembled is not None
    if not solver.linear.assembled.update(solver.d.array_r, reweigh=False):
        return np.nan
    matrix = solver.linear.assembled.matrix[:, :]
    scale = np.diag(matrix) ** -0.5
    return float(np.linalg.eigvalsh(matrix * np.outer(scale, scale), "U")[0] - SHIFT)
