"""A preconditioner for one balance's block of the Hessian on a periodic box of equal cells.

With the point Hessians replaced by their mean, the block commutes with translations, so Fourier transforms invert it
exactly. Iterations then depend on the contrast within the material, and not on the mesh or on incompressibility.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from hcplast.solvers.lattice import Lattice, element_matrix


class FourierBlock:
    """A PETSc preconditioner for a block of `operators.Hessian`."""

    def setUp(self, pc: PETSc.PC) -> None:
        block = pc.getOperators()[1].getPythonContext()
        functional, space = block.functional, block.functional.space
        if not hasattr(self, "_lattice"):
            self._lattice = Lattice(functional, block.balance, block.rows)
        lattice, lower = self._lattice, functional.loops.shared("gram_sums").reshape(functional.kernels.gram_sums.shape)
        if not lower.any():
            return  # the Hessian was formed without its mean, so the last inverse stands
        element = element_matrix(functional, lower + np.tril(lower, -1).T)
        symbol = lattice.symbol(element)
        if functional.means and block.balance == functional.means.periodic.gradient:
            symbol[~lattice.transform.waves.any(axis=-1)] += self._uniform_part() / lattice.cells
        self._inverse = np.linalg.inv(symbol)
        self._unscale = 1 / np.where(functional.free, functional.scaling, 1.0)[block.rows]
        affine = block.rows[len(lattice.on_mesh) :]
        dense = lattice.cells * element[space.shape.dofs.size :, space.shape.dofs.size :][: len(affine), : len(affine)]
        free = functional.free[affine]
        self._affine_inverse = np.linalg.inv(dense * np.outer(free, free) + np.diag(~free))

    def _uniform_part(self) -> Any:
        """The mean gradient's term of the Hessian, which acts on uniform duals alone."""
        lattice, functional = self._lattice, self._lattice.functional
        assert functional.means
        modes = functional.means.modes
        if not hasattr(self, "_averages"):
            columns, averages = functional.time.columns, []
            for row in functional.means.averaging.toarray():
                values = lattice.gridded(np.repeat(row, columns)[lattice.on_mesh])
                averages.append(functional.comm.allreduce(values.reshape(-1, lattice.size).sum(axis=0)))
            self._averages = np.reshape(averages, (len(averages), -1, columns))
        vectors = np.einsum("kcb,cnb->knb", modes, self._averages).reshape(len(modes), lattice.size)
        return vectors.T @ vectors

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        n, load = len(self._lattice.on_mesh), self._unscale * x.array_r
        spectrum = (self._inverse @ self._lattice.spectrum(load[:n])[..., None])[..., 0]
        y.array_w[:] = self._unscale * np.concatenate([self._lattice.values(spectrum), self._affine_inverse @ load[n:]])
