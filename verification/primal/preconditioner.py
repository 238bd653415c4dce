"""The inverse stiffness of a homogeneous periodic box, by Fourier transform.

Sparse factorisation of a periodic 3-D mesh fills in heavily. With this preconditioner the number of Krylov
iterations depends on the contrast between the tangents and hardly on the mesh.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hcplast.case import Array
from verification.primal.assembly import MEAN, NODES, Assembly
from verification.primal.voxels import PeriodicBox

AXES = (0, 1, 2)

# Translations and hourglass modes have no stiffness. They have no gradient at the points either, so no force excites
# them and no stress depends on them: a shift just above rounding is enough to make the blocks invertible.
SHIFT = 1e-9


class HomogeneousInverse:
    """Given a tangent field, inverts the stiffness that the box would have with the mean tangent everywhere."""

    def __init__(self, box: PeriodicBox, assembly: Assembly) -> None:
        self._box, self._assembly = box, assembly
        nodes = box.nodes_per_cell
        first_cell = assembly.gradient[:, :nodes].toarray().reshape(*box.shape, -1, 3, nodes)
        symbol = fft.rfftn(first_cell, axes=AXES)
        weights = assembly.weights[: symbol.shape[3]]
        self._products = np.einsum("p,...pja,...plb->...abjl", weights, symbol.conj(), symbol, optimize=True)

    def __call__(self, tangent: Array, free: NDArray[np.bool_]) -> Callable[[Array], Array]:
        """The map from forces to unknowns, both (nodes + 3, 3), for dP/dF (points, 9, 9). All nodes must be free."""
        shape, size = self._box.shape, 3 * self._box.nodes_per_cell
        moduli = self._assembly.mean(tangent).reshape(3, 3, 3, 3)
        blocks = np.einsum("...abjl,ijkl->...aibk", self._products, moduli, optimize=True)
        blocks = blocks.reshape(*blocks.shape[:3], size, size)
        inverse = np.linalg.inv(blocks + SHIFT * np.abs(moduli).max() * self._box.spacing.min() * np.eye(size))

        # In a homogeneous box the mean decouples from the nodes. Its rotation may be free, hence the pseudo-inverse.
        mask = free[MEAN].ravel()
        stiffness = self._assembly.volume * moduli.transpose(1, 0, 3, 2).reshape(9, 9) * np.outer(mask, mask)
        compliance = np.linalg.pinv(stiffness, SHIFT)

        def apply(forces: Array) -> Array:
            spectrum = fft.rfftn(forces[NODES].reshape(*shape, size, 1), axes=AXES)
            nodal = fft.irfftn(inverse @ spectrum, s=shape, axes=AXES)
            return free * np.vstack([nodal.reshape(-1, 3), (compliance @ forces[MEAN].ravel()).reshape(3, 3)])

        return apply
