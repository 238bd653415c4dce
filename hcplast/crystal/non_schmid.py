"""Stresses other than the resolved shear stress that help or hinder slip."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray


def non_schmid_tensors(
    directions: NDArray[np.float64], normals: NDArray[np.float64], coefficients: ArrayLike
) -> NDArray[np.float64]:
    """(2, n, 3, 3) for forward and backward slip, from six coefficients, or (n, 6) of them.

        N = a1 s⊗m' + a2 (m×s)⊗m + a3 (m'×s)⊗m' + a4 m⊗m + a5 (m×s)⊗(m×s) + a6 s⊗s

    s is the direction of slip, so it is reversed for backward slip, m is the normal, and m' is m turned by 60° about s.
    This is DAMASK's form for {110} slip in bcc metals, which its source credits to Koester et al. (2012), eq. (17).
    """
    s = np.stack([directions, -directions])
    m = np.stack([normals, normals])
    t = np.cross(m, s)
    turned = (m - np.sqrt(3) * t) / 2
    left = np.stack([s, t, np.cross(turned, s), m, t, s])
    right = np.stack([turned, m, turned, m, t, s])
    a = np.broadcast_to(np.asarray(coefficients, dtype=float), (len(directions), 6))
    return np.asarray(np.einsum("ak,ksai,ksaj->saij", a, left, right))
