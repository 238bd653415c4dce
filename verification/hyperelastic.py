"""Stresses from stored energies, by SymPy; the models state the stresses directly. And motions to manufacture from."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import sympy

from hcplast.models.elastostatics import Stress, double_well, neo_hookean, saint_venant_kirchhoff
from verification.forcing import X, tensor

LAME, SHEAR = 1.5, 0.8


def _saint_venant_kirchhoff(F: Any) -> Any:
    E = (F.T * F - sympy.eye(F.rows)) / 2
    return LAME / 2 * E.trace() ** 2 + SHEAR * (E * E).trace()


def _neo_hookean(F: Any) -> Any:
    volume = sympy.log(F.det(method="berkowitz"))
    return SHEAR / 2 * ((F.T * F).trace() - F.rows) - SHEAR * volume + LAME / 2 * volume**2


# Each law as the model has it, and its energy.
LAWS: dict[str, tuple[Stress, Callable[[Any], Any]]] = {
    "svk": (saint_venant_kirchhoff(lame=LAME, shear=SHEAR), _saint_venant_kirchhoff),
    "neo-hookean": (neo_hookean(lame=LAME, shear=SHEAR), _neo_hookean),
    "double-well": (double_well, lambda F: ((F[0, 0] - 1) ** 2 - 1) ** 2),
}
HELD = {1: (1,), 2: (1, 3, 4), 3: (1, 3, 4, 5, 6)}  # the face x = 1 carries a traction


@cache
def _derived(law: str, dim: int) -> tuple[Any, list[Any]]:
    F = sympy.Matrix(dim, dim, sympy.symbols(f"F0:{dim * dim}"))
    energy = LAWS[law][1](F)
    return F, [energy.diff(entry) for entry in F]


def stress(law: str, F: Any) -> Any:
    """P = dW/dF."""
    symbols, P = _derived(law, len(F))
    values = dict(zip(symbols, map(sympy.sympify, F.flat), strict=True))
    return tensor([entry.xreplace(values) for entry in P]).reshape(F.shape)


def wavy(dim: int) -> Any:
    """A displacement with strains of about a tenth, each component varying along two axes."""
    return tensor([sympy.sin(X[i] + (i + 2) * X[(i + 1) % dim] / 2 + 1) / 15 for i in range(dim)])


def affine(dim: int) -> Any:
    """A displacement whose gradient is uniform and not symmetric."""
    return np.array([[0.1, 0.05, -0.04], [-0.08, -0.06, 0.03], [0.02, 0.07, 0.05]])[:dim, :dim] @ tensor(X[:dim])
