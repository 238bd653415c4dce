"""Orientations as Bunge matrices g, with v_crystal = g v_sample."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation


def from_quaternion(quaternions: ArrayLike) -> NDArray[np.float64]:
    """g = R(q)^T of shape ([n,] 3, 3) from scalar-first quaternions ([n,] 4), R being the usual active matrix."""
    scalar_last = np.roll(np.asarray(quaternions, dtype=float), -1, axis=-1)
    return np.asarray(Rotation.from_quat(scalar_last).inv().as_matrix())


def from_bunge(angles: ArrayLike, *, degrees: bool) -> NDArray[np.float64]:
    """g of shape ([n,] 3, 3) from Bunge's Euler angles (phi1, Phi, phi2) of shape ([n,] 3)."""
    return np.asarray(Rotation.from_euler("ZXZ", angles, degrees=degrees).inv().as_matrix())
