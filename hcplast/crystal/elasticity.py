"""Elastic stiffness in the crystal frame, from the independent constants of a lattice."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hcplast.errors import InputError

ELASTIC_CONSTANTS = {
    "cF": ("C_11", "C_12", "C_44"),
    "cI": ("C_11", "C_12", "C_44"),
    "hP": ("C_11", "C_12", "C_13", "C_33", "C_44"),
    "tI": ("C_11", "C_12", "C_13", "C_33", "C_44", "C_66"),
}

_VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])


def stiffness(lattice: str, **constants: float) -> NDArray[np.float64]:
    """C of shape (3, 3, 3, 3) from the Voigt constants that `ELASTIC_CONSTANTS` names, so that S_23 = 2 C_44 E_23."""
    if lattice not in ELASTIC_CONSTANTS:
        raise InputError(f"unknown lattice {lattice!r}; choose from {', '.join(ELASTIC_CONSTANTS)}")
    if set(constants) != set(ELASTIC_CONSTANTS[lattice]):
        raise InputError(f"lattice {lattice} takes exactly the constants {', '.join(ELASTIC_CONSTANTS[lattice])}")
    if not np.isfinite(list(constants.values())).all():
        raise InputError("the elastic constants must be finite")

    c11, c12, c44 = constants["C_11"], constants["C_12"], constants["C_44"]
    c13, c33 = constants.get("C_13", c12), constants.get("C_33", c11)
    c66 = (c11 - c12) / 2 if lattice == "hP" else constants.get("C_66", c44)

    conditions = {"C_11 > |C_12|": c11 > abs(c12), "C_44 > 0": c44 > 0, "C_66 > 0": c66 > 0}
    if "C_33" in constants:
        conditions["(C_11 + C_12) C_33 > 2 C_13^2"] = (c11 + c12) * c33 > 2 * c13 * c13
    else:
        conditions["C_11 + 2 C_12 > 0"] = c11 + 2 * c12 > 0
    for condition, holds in conditions.items():
        if not holds:
            raise InputError(f"the stiffness is not positive definite, which needs {condition}")

    voigt = np.diag(np.array([0, 0, 0, c44, c44, c66], dtype=float))
    voigt[:3, :3] = [[c11, c12, c13], [c12, c11, c13], [c13, c13, c33]]
    return from_voigt(voigt)


def from_voigt(matrix: NDArray[np.float64]) -> NDArray[np.float64]:
    """C of shape (3, 3, 3, 3) from the (6, 6) matrix in the order 11, 22, 33, 23, 13, 12, for engineering shears."""
    return matrix[_VOIGT[:, :, None, None], _VOIGT]
