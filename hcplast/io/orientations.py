"""Rows of numbers as Bunge matrices g, with checks that catch a wrong descriptor or unit."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hcplast import crystal
from hcplast.case import Array
from hcplast.errors import InputError

# Tables are often rounded to three or four decimals.
_ROUNDING = 2e-3


def _refuse(bad: NDArray[np.bool_], cause: str) -> None:
    if bad.any():
        raise InputError(f"row {bad.argmax() + 1} (counting from 1) {cause}")


def from_angles(values: Array, *, degrees: bool) -> Array:
    turn = 360 if degrees else 2 * np.pi
    cause = "has an angle of more than a full turn" + ("" if degrees else "; are these degrees?")
    _refuse(np.abs(values).max(axis=1) > turn * (1 + _ROUNDING), cause)
    return crystal.from_bunge(values, degrees=degrees)


def from_quaternions(values: Array) -> Array:
    """From scalar-first quaternions whose active rotation takes crystal components to sample components."""
    _refuse(np.abs(np.linalg.norm(values.clip(-2, 2), axis=1) - 1) > _ROUNDING, "is not a unit quaternion")
    return crystal.from_quaternion(values)


def from_rodrigues(values: Array) -> Array:
    """From the vectors (x, y, z)/w of such quaternions."""
    quaternions = np.column_stack([np.ones(len(values)), values])
    return crystal.from_quaternion(quaternions / np.abs(quaternions).max(axis=1, keepdims=True))


def from_matrices(values: Array) -> Array:
    """The rotations nearest to matrices that are given row by row."""
    g = values.reshape(-1, 3, 3).clip(-2, 2)
    error = np.abs(g @ g.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
    _refuse((error > _ROUNDING) | (np.linalg.det(g) < 0), "is not a rotation matrix")
    left, _, right = np.linalg.svd(g)
    return np.asarray(left @ right)
