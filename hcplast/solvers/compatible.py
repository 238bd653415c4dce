"""Base states whose F is the gradient of a continuous displacement that meets the boundary conditions.

Where F has more values than the duals can test (on simplices, or with extra Gauss points), the untested modes follow
the base state. The momentum dual vanishes where the body is held, so from any other base state the compatibility dual
must carry the held displacement into the body, and leaves its own, slowly converging error in those modes.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from hcplast.solvers.functional import DualFunctional
from hcplast.system import sample

_MASS = 1e-3  # over the body's length squared: the weight of the displacement, which fixes any free translation


class CompatibleBase:
    """Fits a displacement in the space of the momentum dual to a guess of F, by least squares.

    It serves any solid with the balances "momentum" and "compatibility" and the fields "displacement" and "F".
    """

    def __init__(self, functional: DualFunctional) -> None:
        self.functional, space = functional, functional.space
        element, domain = space.elements["momentum"], space.domain
        value, slope = element.tabulate(space.points)
        self._value, self._slope = value, slope @ np.linalg.inv(space.jacobian)
        self._mass = _MASS / domain.length**2
        self._matrices = np.einsum("cq,cqaj,cqbj->cab", space.weights, self._slope, self._slope)
        self._matrices += self._mass * np.einsum("cq,qa,qb->cab", space.weights, value, value)
        self._nodes = domain.geometry(element.nodes)[0]

        # (cells, basis, components) for each condition: whether it holds the value there.
        self._held = [
            (c.data, self._by_cell(sum(functional.boundary.on("momentum", c.part, i) for i in c.components or ())) > 0)
            for c in functional.problem.boundary["compatibility"]
        ]
        self._free = self._by_cell(functional.boundary.fixed) == 0
        self._solver = self._factorised()

    def _by_cell(self, values: Any) -> Any:
        space = self.functional.space
        return space.with_halo(space.vector(np.asarray(values, dtype=float)[:, None]))[space.dofs["momentum"], 0]

    def _factorised(self) -> PETSc.KSP:
        """Over all the unknowns in space, with the identity for those that are not free displacements."""
        comm, size = self.functional.comm, len(self.functional.boundary.fixed)
        rows = self._by_cell((comm.exscan(size) or 0) + np.arange(size))
        rows = np.where(self._free, rows, -1).astype(PETSc.IntType).swapaxes(1, 2)
        matrix = PETSc.Mat().create(comm=comm)
        matrix.setSizes(((size, None), (size, None)))
        matrix.setType("aij")
        matrix.setUp()
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        for components, block in zip(rows, self._matrices, strict=True):
            for own in components:
                matrix.setValues(own, own, block, addv=True)
        spare = self.functional.space.accumulate("momentum", self._free) == 0
        for row, value in enumerate(spare, start=matrix.getOwnershipRange()[0]):
            matrix.setValue(row, row, float(value), addv=True)
        matrix.assemble()
        solver = PETSc.KSP().create(comm=comm)
        solver.setOperators(matrix)
        solver.setType("preonly")
        solver.pc.setType("cholesky")
        solver.pc.setFactorSolverType("mumps")
        return solver

    def __call__(self, guess: Any, times: Any) -> Any:
        """The fields (cells, points, times, packed) with their displacement and F replaced."""
        space, base = self.functional.space, guess.copy()
        fields: Mapping[str, Any] = {f.name: v for f, v in self.functional.lagrangian.fields.unpack(base).items()}
        I, (solution, forces) = np.eye(space.domain.dim), self._solver.getOperators()[0].createVecs()
        for k, time in enumerate(times):
            u, F = fields["displacement"][:, :, k], fields["F"][:, :, k]
            nodal = np.zeros(self._free.shape)
            for data, where in self._held:
                nodal[where] = sample(data, (len(I),), self._nodes, time)[where]
            local = np.einsum("cq,cqaj,cqij->cai", space.weights, self._slope, F - I) - self._matrices @ nodal
            local += self._mass * self._value.T @ (space.weights[..., None] * u)
            forces.array_w[:] = space.accumulate("momentum", local * self._free)
            self._solver.solve(forces, solution)
            nodal += self._by_cell(solution.array_r)
            u[:], F[:] = self._value @ nodal, I + np.einsum("cqaj,cai->cqij", self._slope, nodal)
        return base
