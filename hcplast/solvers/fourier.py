"""A preconditioner for one balance's block of the Hessian on a periodic box of equal cells.

With the point Hessians replaced by their mean, the block commutes with translations, so Fourier transforms invert it
exactly. Iterations then depend on the contrast within the material, and not on the mesh or on incompressibility.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from scipy import fft

from hcplast.solvers.functional import DualFunctional
from hcplast.solvers.operators import SHIFT


def suits(functional: DualFunctional) -> bool:
    return functional.domain.lattice is not None and functional.time.windows == functional.kernels.groups == 1


class _Transform:
    """Real Fourier transforms of (*lattice, k) arrays that are spread over the ranks along their first axis."""

    def __init__(self, lattice: tuple[int, ...], comm: Any) -> None:
        self.lattice, self.comm = lattice, comm
        self._others = tuple(range(1, len(lattice)))
        waves = [fft.fftfreq(n) for n in lattice]
        if self._others:
            waves[-1] = fft.rfftfreq(lattice[-1])
        self._half = tuple(len(w) for w in waves[1:])
        waves_ = np.stack(np.meshgrid(*waves, indexing="ij"), axis=-1).reshape(lattice[0], -1, len(lattice))
        self.planes = len(np.array_split(np.arange(lattice[0]), comm.size)[comm.rank])
        self.waves = np.array_split(waves_, comm.size, axis=1)[comm.rank]  # (first axis, own waves of the others, axes)

    def _exchange(self, values: Any, split: int) -> Any:
        if self.comm.size == 1:
            return values
        return np.concatenate(self.comm.alltoall(np.array_split(values, self.comm.size, axis=split)), axis=1 - split)

    def forward(self, values: Any) -> Any:
        spectrum = fft.rfftn(values, axes=self._others) if self._others else values
        spectrum = spectrum.reshape(self.planes, int(np.prod(self._half)), values.shape[-1])
        return fft.fft(self._exchange(spectrum, 1), axis=0, overwrite_x=True)

    def backward(self, spectrum: Any) -> Any:
        values = self._exchange(fft.ifft(spectrum, axis=0, overwrite_x=True), 0)
        values = values.reshape(self.planes, *self._half, spectrum.shape[-1])
        return fft.irfftn(values, self.lattice[1:], axes=self._others) if self._others else values.real


class FourierBlock:
    """A PETSc preconditioner for a block of `operators.Hessian`."""

    functional: DualFunctional | None = None

    def _prepare(self, block: Any) -> None:
        """Sort the unknowns by voxel and by kind: translations take each to another of its kind."""
        functional = self.functional = block.functional
        space, domain, name = functional.space, functional.domain, block.balance
        self.name, self.rows, self.lattice = name, block.rows, domain.lattice
        element, columns = space.elements[name], space.time.columns
        x, jacobian = domain.geometry(element.nodes)
        low, high = domain.bounds
        position = (x[..., domain.axes] - low) / (high - low) * self.lattice
        voxel = np.floor(position + 1e-6).astype(int)
        keys = np.rint((position - voxel) * 1000).astype(int) @ 1000 ** np.arange(len(self.lattice))
        if element.piola:
            keys = 3 * keys + abs(jacobian[:, np.arange(keys.shape[1]), :, element.directions]).argmax(axis=-1).T
        kinds = np.searchsorted(functional.comm.bcast(np.unique(keys[:1])), keys)
        per_node = space.shape.elements[name].components * columns
        self.size = (functional.comm.bcast(kinds[:1].max(initial=0)) + 1) * per_node

        flat = np.ravel_multi_index(tuple(np.moveaxis(voxel, -1, 0)), self.lattice, mode="wrap")
        within = kinds[..., None] * per_node + np.arange(per_node)
        places = np.zeros((space.nodes.total_size // columns, columns))
        places[space.dofs[name]] = (flat[..., None] * self.size + within).reshape(*space.dofs[name].shape, columns)
        # A rank may own an unknown of a cell that it does not own, so the places are shared out like any other sum.
        shares = np.maximum(space.accumulate(name, 1.0), 1)
        first = np.rint(space.accumulate(name, places[space.dofs[name], 0]) / shares).astype(int)
        self.on_mesh = block.rows[block.rows < space.owned]
        targets = (first[:, None] + np.arange(columns)).ravel()[self.on_mesh]

        self.transform = _Transform(self.lattice, functional.comm)
        count = self.transform.planes * int(np.prod(self.lattice[1:])) * self.size
        self.grid = PETSc.Vec().createMPI((count, None), comm=functional.comm)
        self.own = PETSc.Vec().createMPI((len(targets), None), comm=functional.comm)
        index = PETSc.IS().createGeneral(targets.astype(PETSc.IntType), comm=functional.comm)
        self.scatter = PETSc.Scatter().create(self.own, None, self.grid, index)

        # The stencil comes from the first cell of rank 0.
        offsets = np.repeat(voxel[:1].reshape(-1, len(self.lattice)), per_node, axis=0)
        offsets, self.kinds = functional.comm.bcast((offsets, within[:1].ravel()))
        steps = (offsets[None] - offsets[:, None]).reshape(-1, len(self.lattice))
        shifts, self.shift_of = np.unique(steps, axis=0, return_inverse=True)
        self.phases = np.exp(2j * np.pi * self.transform.waves @ shifts.T)

    def setUp(self, pc: PETSc.PC) -> None:
        if self.functional is None:
            self._prepare(pc.getOperators()[1].getPythonContext())
        functional = self.functional
        assert functional is not None
        if not functional.loops.shared("gram_sums").any():
            return  # the Hessian was formed without its mean, so the last inverse stands
        space, cells = functional.space, int(np.prod(self.lattice))
        element = _mean_element_matrix(functional)
        at = space.shape.dofs.slices[self.name]
        stencil = np.zeros((self.phases.shape[-1], self.size, self.size))
        n = len(self.kinds)
        np.add.at(stencil, (self.shift_of.reshape(n, n), self.kinds[:, None], self.kinds), element[at, at])
        symbol = (self.phases @ stencil.reshape(len(stencil), -1)).reshape(*self.phases.shape[:2], self.size, self.size)
        diagonal = np.bincount(self.kinds, np.diag(element)[at])
        symbol += np.diag(SHIFT * diagonal)
        if functional.means and self.name == functional.means.periodic.gradient:
            symbol[~self.transform.waves.any(axis=-1)] += self._uniform_part(functional) / cells
        self.inverse = np.linalg.inv(symbol)
        self.unscale = 1 / np.where(functional.free, functional.scaling, 1.0)[self.rows]
        affine = self.rows[len(self.on_mesh) :]
        dense = cells * element[space.shape.dofs.size :, space.shape.dofs.size :][: len(affine), : len(affine)]
        free = functional.free[affine]
        self.affine_inverse = np.linalg.inv(dense * np.outer(free, free) + np.diag(~free))

    def _uniform_part(self, functional: DualFunctional) -> Any:
        """The mean gradient's term of the Hessian, which acts on uniform duals alone."""
        assert functional.means
        modes = functional.means.modes
        if not hasattr(self, "_averages"):
            columns, averages = functional.time.columns, []
            for row in functional.means.averaging.toarray():
                self.own.array_w[:] = np.repeat(row, columns)[self.on_mesh]
                self.scatter(self.own, self.grid)
                averages.append(functional.comm.allreduce(self.grid.array_r.reshape(-1, self.size).sum(axis=0)))
            self._averages = np.reshape(averages, (len(averages), -1, columns))
        vectors = np.einsum("kcb,cnb->knb", modes, self._averages).reshape(len(modes), self.size)
        return vectors.T @ vectors

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        n, load = len(self.on_mesh), self.unscale * x.array_r
        self.own.array_w[:] = load[:n]
        self.scatter(self.own, self.grid)
        values = self.grid.array_r.reshape(self.transform.planes, *self.lattice[1:], self.size)
        spectrum = (self.inverse @ self.transform.forward(values.copy())[..., None])[..., 0]
        self.grid.array_w[:] = self.transform.backward(spectrum).ravel()
        self.scatter(self.grid, self.own, mode=PETSc.ScatterMode.REVERSE)
        y.array_w[:] = self.unscale * np.concatenate([self.own.array_r, self.affine_inverse @ load[n:]])


def _mean_element_matrix(functional: DualFunctional) -> Any:
    """The matrix of the first cell of rank 0, if every point had the mean Hessian."""
    loops, space, batches = functional.loops, functional.space, functional.batches
    lower = loops.shared("gram_sums").reshape(functional.kernels.gram_sums.shape)
    mean = lower + np.tril(lower, -1).T
    element = None
    if functional.comm.rank == 0:
        geometry, signs = (batches.unpack(loops.lanes(name), [0])[0] for name in ("geometry", "signs"))
        buffers = {"signs": signs, "time": loops.shared("time"), "settings": loops.shared("settings")}
        element = 0.0
        for at, tables in zip(geometry, loops.shared("tables").reshape(space.shape.points, -1), strict=True):
            slots = functional.kernels.slot_matrix({**buffers, "at_geometry": at, "at_tables": tables})
            element += at[0] * slots @ mean @ slots.T
    return functional.comm.bcast(element)
