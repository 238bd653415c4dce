"""Geometric multigrid for one balance's block of the Hessian, on a periodic box of equal cells and at degree 1.

Unlike the Fourier preconditioner it sees each point's own Hessian, and it needs no exchange between all the ranks.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from scipy import sparse

from hcplast.solvers.lattice import Places


@dataclass(frozen=True, eq=False)
class _Level:
    """Unknowns numbered by voxel and then by kind. `centred` (kinds, axes) is false where one lies on a grid line."""

    shape: tuple[int, ...]
    centred: Any
    comm: Any

    @property
    def _voxels(self) -> Any:
        """(axes, voxels): this rank's share."""
        count, comm = int(np.prod(self.shape)), self.comm
        own = np.arange(count * comm.rank // comm.size, count * (comm.rank + 1) // comm.size)
        return np.array(np.unravel_index(own, self.shape))

    @property
    def size(self) -> int:
        return int(self._voxels.shape[1] * len(self.centred))

    @property
    def coarser(self) -> _Level:
        return replace(self, shape=tuple((n + 1) // 2 if n > 2 else n for n in self.shape))

    def _numbers(self, voxels: Any, kind: int) -> Any:
        return np.ravel_multi_index(tuple(voxels), self.shape, mode="wrap") * len(self.centred) + kind

    def interpolation(self) -> PETSc.Mat:
        """From the coarser level. A face's flux is shared evenly, so a field without divergence stays so."""
        coarse, voxels, kinds = self.coarser, self._voxels, len(self.centred)
        counts = np.array(self.shape)[:, None]
        ratio = 1 + (counts > 2)
        parent, children = voxels // ratio, np.minimum(ratio, counts - voxels // ratio * ratio)
        corners = np.array(list(itertools.product((0, 1), repeat=len(self.shape))))
        columns, weights = np.zeros((2, voxels.shape[1], kinds, len(corners)))
        for kind, centred in enumerate(self.centred[..., None]):
            for i, corner in enumerate(corners[..., None]):
                columns[:, kind, i] = coarse._numbers(parent + corner * ~centred * (voxels % ratio), kind)
                weights[:, kind, i] = np.prod(np.where(centred, 1 / children, 1), axis=0) / len(corners)
        return _matrix(columns.reshape(-1, len(corners)), weights, coarse.size, self.comm)

    def patches(self) -> Any:
        """(patches, unknowns): the faces around a vertex or, for unknowns that are all on vertices, a cell's corners.

        Such faces carry the fields without divergence, and the corners the motions that keep the cell's volume.
        """
        spread, voxels = self.centred if self.centred.any() else ~self.centred, self._voxels
        members = [
            self._numbers(voxels - np.array(shift)[:, None], kind)
            for kind, axes in enumerate(spread)
            for shift in itertools.product(*(range(1 + wide) for wide in axes))
        ]
        return np.stack(members, axis=1)


def _matrix(columns: Any, values: Any, own_columns: int, comm: Any) -> PETSc.Mat:
    """From (this rank's rows, entries), which are summed where they share a column."""
    starts = np.arange(len(columns) + 1) * columns.shape[1]
    shape = (len(columns), comm.allreduce(own_columns))
    csr = sparse.csr_array((np.ravel(values), columns.ravel().astype(int), starts), shape=shape)
    csr.sum_duplicates()
    csr.eliminate_zeros()
    arrays = csr.indptr.astype(PETSc.IntType), csr.indices.astype(PETSc.IntType), csr.data
    return PETSc.Mat().createAIJ(((len(columns), None), (own_columns, None)), csr=arrays, comm=comm)


class _Patches:
    """A PETSc preconditioner that adds up exact solutions on small overlapping patches."""

    def __init__(self, level: _Level) -> None:
        patches = level.patches()
        needed, places = np.unique(patches, return_inverse=True)
        self._patches = places.reshape(patches.shape).astype(PETSc.IntType)
        self._needed = PETSc.IS().createGeneral(needed.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
        self._near = PETSc.Vec().createSeq(len(needed), comm=PETSc.COMM_SELF)
        whole = PETSc.Vec().createMPI((level.size, None), comm=level.comm)
        self._scatter = PETSc.Scatter().create(whole, self._needed, self._near, None)
        self._inverses = np.zeros((*patches.shape, patches.shape[1]))

    def setUp(self, pc: PETSc.PC) -> None:
        (near,) = pc.getOperators()[1].createSubMatrices(self._needed)
        for inverse, patch in zip(self._inverses, self._patches, strict=True):
            inverse[:] = np.linalg.inv(near.getValues(patch, patch))
        near.destroy()

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._scatter(x, self._near)
        solutions = self._inverses @ self._near.array_r[self._patches, None]
        self._near.array_w[:] = np.bincount(self._patches.ravel(), solutions.ravel())
        y.zeroEntries()
        self._scatter(self._near, y, addv=PETSc.InsertMode.ADD, mode=PETSc.ScatterMode.REVERSE)


class MultigridBlock:
    """A PETSc preconditioner for a block of `operators.Hessian`: one V-cycle on its assembled form."""

    _version = -1

    def _prepare(self, block: Any, prefix: str) -> None:
        comm, places = block.functional.comm, Places(block.functional, block.balance, block.rows)
        levels = [_Level(places.shape, places.centred, comm)]
        while max(levels[0].shape) > 2:
            levels.insert(0, levels[0].coarser)
        columns, values = np.zeros((2, block.functional.space.size, 1))
        columns[places.on_mesh, 0], values[places.on_mesh] = places.targets, 1
        self._sorting, self._on_mesh = _matrix(columns, values, levels[-1].size, comm), len(places.on_mesh)
        self._operators: list[Any] = [None] * len(levels)
        (self._load, self._whole), self._result = self._sorting.createVecs(), self._sorting.createVecRight()

        self._cycle = cycle = PETSc.PC().create(comm=comm)
        cycle.setOptionsPrefix(f"{prefix}cycle_")
        cycle.setType("mg")
        cycle.setMGLevels(len(levels))
        for i, level in enumerate(levels[1:], 1):
            cycle.setMGInterpolation(i, level.interpolation())
            smoother = cycle.getMGSmoother(i).pc
            smoother.setType("python")
            smoother.setPythonContext(_Patches(level))
        cycle.setFromOptions()

    def setUp(self, pc: PETSc.PC) -> None:
        block = pc.getOperators()[1].getPythonContext()
        if self._version < 0:
            self._prepare(block, pc.getOptionsPrefix())
        if self._version == block.assembled.version:
            return
        matrix, self._version, self._rows = block.assembled.matrix, block.assembled.version, block.rows
        operators, finer = self._operators, matrix
        for i in reversed(range(len(operators))):
            transfer = self._sorting if finer is matrix else self._cycle.getMGInterpolation(i + 1)
            finer = operators[i] = finer.ptap(transfer, result=operators[i])
            self._cycle.getMGSmoother(i).setOperators(finer)
        self._cycle.setOperators(operators[-1])
        self._cycle.setUp()
        affine = (block.rows[self._on_mesh :] + matrix.getOwnershipRange()[0]).astype(PETSc.IntType)
        self._affine_inverse = np.linalg.inv(matrix.getValues(affine, affine).reshape(len(affine), len(affine)))

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._whole.array[self._rows] = x.array_r
        self._sorting.multTranspose(self._whole, self._load)
        self._cycle.apply(self._load, self._result)
        self._sorting.mult(self._result, self._whole)
        on_mesh = self._whole.array_r[self._rows[: self._on_mesh]]
        y.array_w[:] = np.concatenate([on_mesh, self._affine_inverse @ x.array_r[self._on_mesh :]])
