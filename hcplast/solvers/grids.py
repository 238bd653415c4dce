"""The grids of the multigrid preconditioner, and the transfers between them.

A cell with one Gauss point does not see a field that alternates in sign along two axes, however it varies along the
third. Such hourglass modes, times a slow envelope, are soft and yet rough: neither a smoother nor the usual coarse grid
reduces them. So each pair of axes has a family of grids for that envelope, coarsened along those two alone.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from scipy import sparse


def row_matrix(columns: Any, values: Any, own_columns: int, comm: Any) -> PETSc.Mat:
    """From (this rank's rows, entries), which are summed where they share a column."""
    starts = np.arange(len(columns) + 1) * columns.shape[1]
    shape = (len(columns), comm.allreduce(own_columns))
    csr = sparse.csr_array((np.ravel(values), columns.ravel().astype(int), starts), shape=shape)
    csr.sum_duplicates()
    csr.eliminate_zeros()
    arrays = csr.indptr.astype(PETSc.IntType), csr.indices.astype(PETSc.IntType), csr.data
    return PETSc.Mat().createAIJ(((len(columns), None), (own_columns, None)), csr=arrays, comm=comm)


@dataclass(frozen=True, eq=False)
class Grid:
    """Unknowns on a periodic box, numbered by voxel and then by kind."""

    shape: tuple[int, ...]
    centred: Any  # (kinds, axes): false where the unknown lies on a grid line
    comm: Any
    coarsens: Any = True  # (axes,)
    twisted: Any = False  # (axes,): where a smooth field changes sign across the box, as an envelope on odd voxels does

    @property
    def _voxels(self) -> Any:
        """(this rank's voxels, axes)."""
        count, comm = int(np.prod(self.shape)), self.comm
        own = np.arange(count * comm.rank // comm.size, count * (comm.rank + 1) // comm.size)
        return np.stack(np.unravel_index(own, self.shape), axis=1)

    @property
    def size(self) -> int:
        return len(self._voxels) * len(self.centred)

    @property
    def _ratio(self) -> Any:
        return 1 + ((np.array(self.shape) > 2) & self.coarsens)

    @property
    def is_coarsest(self) -> bool:
        return bool(self._ratio.max() == 1)

    @property
    def _has_faces(self) -> bool:
        return bool(np.any(self.centred & self.coarsens))

    def _numbers(self, voxels: Any, kind: int) -> Any:
        return np.ravel_multi_index(tuple(voxels.T), self.shape, mode="wrap") * len(self.centred) + kind

    def coarser(self, *, alternating: bool = False) -> tuple[Grid, PETSc.Mat]:
        """And the interpolation from it. A face's flux is shared evenly, so a field without divergence stays so."""
        voxels, counts, ratio = self._voxels, np.array(self.shape), self._ratio
        parent, between = np.divmod(voxels, ratio)
        children = np.minimum(ratio, counts - parent * ratio)
        twisted = counts % ratio > 0 if alternating else self.twisted
        coarse = replace(self, shape=tuple(-(-counts // ratio)), twisted=twisted)
        corners = np.array(list(itertools.product((0, 1), repeat=len(self.shape))))
        columns, weights = np.zeros((2, len(voxels), len(self.centred), len(corners)))
        for (kind, centred), (i, corner) in itertools.product(enumerate(self.centred), enumerate(corners)):
            source = parent + corner * ~centred * between
            flipped = between > 0 if alternating else twisted & (source == coarse.shape)
            columns[:, kind, i] = coarse._numbers(source, kind)
            weights[:, kind, i] = np.prod(np.where(centred, 1 / children, 1 - 2 * flipped), axis=1) / len(corners)
        return coarse, row_matrix(columns.reshape(-1, len(corners)), weights, coarse.size, self.comm)

    def _stream_function(self, plane: tuple[int, int]) -> tuple[Grid, PETSc.Mat]:
        """A grid of stream functions in that plane, and their fluxes through this grid's faces."""
        voxels, steps = self._voxels, np.eye(len(self.shape), dtype=int)
        faces = [np.flatnonzero(~self.centred[:, axis]) for axis in plane]
        grid = replace(self, centred=self.centred[faces[0]] & self.centred[faces[1]])
        columns, values = np.zeros((2, len(voxels), len(self.centred), 2))
        for kinds, along, sign in zip(faces, plane[::-1], (1, -1), strict=True):
            for component, kind in enumerate(kinds):
                ends = [grid._numbers(at, component) for at in (voxels + steps[along], voxels)]
                columns[:, kind], values[:, kind] = np.stack(ends, axis=1), (sign, -sign)
        return grid, row_matrix(columns.reshape(-1, 2), values, grid.size, self.comm)

    def envelopes(self, units: PETSc.Vec) -> Iterator[tuple[Grid, PETSc.Mat]]:
        """For each pair of axes, the grid of the hourglass modes' envelope, and the interpolation from it.

        Fluxes are soft only without divergence, so theirs is that of a stream function. `units` holds the value of each
        unknown for a unit flux.
        """
        for plane in itertools.combinations(range(len(self.shape)), 2):
            grid, fluxes = self._stream_function(plane) if self._has_faces else (self, None)
            grid = replace(grid, coarsens=np.isin(range(len(self.shape)), plane))
            if grid.is_coarsest:
                continue
            coarse, interpolation = grid.coarser(alternating=True)
            if fluxes is not None:
                fluxes.diagonalScale(L=units)
                interpolation = fluxes.matMult(interpolation)
            yield coarse, interpolation

    def patches(self) -> Any:
        """(patches, unknowns): the faces around a vertex, or else a cell's corners along the axes that coarsen.

        Such faces carry the fields without divergence, and the corners the motions that keep the cell's volume.
        """
        spread = self.centred if self._has_faces else np.broadcast_to(self.coarsens, self.centred.shape)
        voxels = self._voxels
        members = [
            self._numbers(voxels - shift, kind)
            for kind, axes in enumerate(spread)
            for shift in itertools.product(*(range(1 + wide) for wide in axes))
        ]
        return np.stack(members, axis=1)
