"""The periodic mesh of a voxel grid."""

from __future__ import annotations

import numpy as np

from hcplast.case import Array, VoxelGrid
from verification.primal.assembly import Mesh
from verification.primal.element import Hexahedron


class PeriodicBox:
    """A box of equal cells. A cell owns the nodes off its upper faces, and they are numbered cell by cell."""

    def __init__(self, grid: VoxelGrid, refine: tuple[int, int, int], degree: int, gauss_points: int) -> None:
        grains = grid.grains
        for axis, parts in enumerate(refine):
            grains = np.repeat(grains, parts, axis=axis)
        self.shape = grains.shape
        self.origin = grid.origin
        self.spacing = grid.size / self.shape

        # Nothing varies along an axis that is one cell long, so more nodes or points there would only add cost.
        self.element = element = Hexahedron(
            [degree if cells > 1 else 1 for cells in self.shape],
            [gauss_points if cells > 1 else 1 for cells in self.shape],
        )
        self.nodes_per_cell = int(np.prod(element.degrees))
        positions = np.indices(self.shape).reshape(3, -1).T[:, None] + element.nodes
        owner, place = np.divmod(np.rint(positions * element.degrees).astype(np.intp), element.degrees)
        owner = np.ravel_multi_index(tuple(np.moveaxis(owner, -1, 0)), self.shape, mode="wrap")
        place = np.ravel_multi_index(tuple(np.moveaxis(place, -1, 0)), element.degrees)
        self.mesh = Mesh(
            element=element,
            coordinates=self.origin + positions * self.spacing,
            nodes=owner * self.nodes_per_cell + place,
            grains=grains.ravel(),
        )

    def interpolate(self, field: Array, x: Array) -> Array:
        """A field (points, ...) at x (n, 3), by each cell's polynomial through its Gauss points, extended periodically.

        A position on a face belongs to the cell above it.
        """
        index, local = np.divmod((x - self.origin) / self.spacing, 1.0)
        cells = np.ravel_multi_index(tuple(index.astype(np.intp).T), self.shape, mode="wrap")
        by_cell = field.reshape(len(self.mesh.grains), -1, *field.shape[1:])
        return np.einsum("np,np...->n...", self.element.interpolation(local), by_cell[cells])
