"""One balance's unknowns on a periodic box of equal cells, and the operators on them that commute with translations."""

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
        self._planes, self._lines = (
            np.array([len(part) for part in np.array_split(np.arange(n), comm.size)]) for n in waves_.shape[:2]
        )
        self.planes = int(self._planes[comm.rank])
        self.waves = np.array_split(waves_, comm.size, axis=1)[comm.rank]  # (first axis, own waves of the others, axes)
        # How many waves of the whole spectrum each one stands for.
        self.shares = np.where(np.isin(abs(self.waves[..., -1]), (0, 0.5)) | (not self._others), 1, 2)

    def _counts(self, k: int) -> tuple[Any, Any]:
        """What this rank's planes hold for each rank, and what each rank's planes hold for this one."""
        return self.planes * self._lines * k, self._planes * self.waves.shape[1] * k

    def forward(self, values: Any) -> Any:
        k = values.shape[-1]
        spectrum = fft.rfftn(values, axes=self._others) if self._others else values.astype(complex)
        spectrum = spectrum.reshape(self.planes, self._lines.sum(), k)
        if self.comm.size > 1:
            sent = np.concatenate([part.ravel() for part in np.array_split(spectrum, self.comm.size, axis=1)])
            spectrum, (mine, theirs) = np.empty((*self.waves.shape[:2], k), dtype=complex), self._counts(k)
            self.comm.Alltoallv((sent, mine), (spectrum, theirs))
        return fft.fft(spectrum, axis=0, overwrite_x=True)

    def backward(self, spectrum: Any) -> Any:
        k, values = spectrum.shape[-1], fft.ifft(spectrum, axis=0, overwrite_x=True)
        if self.comm.size > 1:
            mine, theirs = self._counts(k)
            received = np.empty(mine.sum(), dtype=complex)
            self.comm.Alltoallv((np.ascontiguousarray(values), theirs), (received, mine))
            parts = zip(np.split(received, np.cumsum(mine)[:-1]), self._lines, strict=True)
            values = np.concatenate([part.reshape(self.planes, lines, k) for part, lines in parts], axis=1)
        values = values.reshape(self.planes, *self._half, k)
        return (
            fft.irfftn(values, self.lattice[1:], axes=self._others, overwrite_x=True) if self._others else values.real
        )


class Places:
    """The unknowns at `rows` of this rank's vector, numbered by voxel and then by kind, as `targets`.

    Translations take each unknown to another of its kind. `on_mesh` leaves out the affine unknowns.
    """

    def __init__(self, functional: DualFunctional, balance: str, rows: Any) -> None:
        space, domain, comm = functional.space, functional.domain, functional.comm
        assert domain.lattice is not None
        self.functional, self.balance, self.shape = functional, balance, domain.lattice
        self.cells = int(np.prod(self.shape))
        element, columns, dofs = space.elements[balance], space.time.columns, space.dofs[balance]
        x, jacobian = domain.geometry(element.nodes)
        low, high = domain.bounds
        position = (x[..., domain.axes] - low) / (high - low) * self.shape
        voxel = np.floor(position + 1e-6).astype(int)
        keys = np.rint((position - voxel) * 1000).astype(int) @ 1000 ** np.arange(len(self.shape))
        if element.piola:
            keys = 3 * keys + abs(jacobian[:, np.arange(keys.shape[1]), :, element.directions]).argmax(axis=-1).T
        kinds = np.searchsorted(comm.bcast(np.unique(keys[:1])), keys)
        per_node = space.shape.elements[balance].components * columns
        self.size = (comm.bcast(kinds[:1].max(initial=0)) + 1) * per_node

        flat = np.ravel_multi_index(tuple(np.moveaxis(voxel, -1, 0)), self.shape, mode="wrap")
        within = kinds[..., None] * per_node + np.arange(per_node)
        places = (flat[..., None] * self.size + within).reshape(*dofs.shape, columns)
        # A rank may own an unknown of a cell that it does not own, so the places are shared out like any other sum.
        shares = np.maximum(space.accumulate(balance, 1.0), 1)
        first = np.rint(space.accumulate(balance, places[..., 0]) / shares).astype(int)
        self.on_mesh = rows[rows < space.owned]
        self.targets = (first[:, None] + np.arange(columns)).ravel()[self.on_mesh]

        # For each unknown of the first cell of rank 0: its voxel, its kind, and the axes on which it is off the grid.
        cell = (
            np.repeat(a[:1].reshape(-1, len(self.shape)), per_node, axis=0) for a in (voxel, position - voxel > 0.01)
        )
        self._offsets, centred, self._kinds = comm.bcast((*cell, within[:1].ravel()))
        self.centred = centred[np.unique(self._kinds, return_index=True)[1]]


class Lattice(Places):
    """With Fourier transforms of those unknowns."""

    def __init__(self, functional: DualFunctional, balance: str, rows: Any) -> None:
        super().__init__(functional, balance, rows)
        comm = functional.comm
        self.transform = _Transform(self.shape, comm)
        self._grid = PETSc.Vec().createMPI(
            (self.transform.planes * self.cells // self.shape[0] * self.size, None), comm=comm
        )
        self._own = PETSc.Vec().createMPI((len(self.targets), None), comm=comm)
        index = PETSc.IS().createGeneral(self.targets.astype(PETSc.IntType), comm=comm)
        self._scatter = PETSc.Scatter().create(self._own, None, self._grid, index)

        steps = (self._offsets[None] - self._offsets[:, None]).reshape(-1, len(self.shape))
        shifts, self._shift_of = np.unique(steps, axis=0, return_inverse=True)
        self._phases = np.exp(2j * np.pi * self.transform.waves @ shifts.T)

    def gridded(self, values: Any) -> Any:
        """(this rank's planes, ..., kinds) from the values at `on_mesh`. It holds until the next call."""
        self._own.array_w[:] = values
        self._scatter(self._own, self._grid)
        return self._grid.array_r.reshape(self.transform.planes, *self.shape[1:], self.size)

    def spectrum(self, values: Any) -> Any:
        return self.transform.forward(self.gridded(values))

    def values(self, spectrum: Any) -> Any:
        self._grid.array_w[:] = self.transform.backward(spectrum).ravel()
        self._scatter(self._grid, self._own, mode=PETSc.ScatterMode.REVERSE)
        return self._own.array_r

    def symbol(self, element: Any) -> Any:
        """(*waves, kinds, kinds): the balance's block of the matrix that has this one in every cell, made definite."""
        at, n = self.functional.space.shape.dofs.slices[self.balance], len(self._kinds)
        stencil = np.zeros((self._phases.shape[-1], self.size, self.size))
        np.add.at(stencil, (self._shift_of.reshape(n, n), self._kinds[:, None], self._kinds), element[at, at])
        symbol = self._phases.reshape(-1, len(stencil)) @ stencil.reshape(len(stencil), -1)
        symbol += np.diag(SHIFT * np.bincount(self._kinds, np.diag(element)[at])).ravel()
        return symbol.reshape(*self._phases.shape[:2], self.size, self.size)


def element_matrix(functional: DualFunctional, point: Any) -> Any:
    """The matrix of the first cell of rank 0, if each of its points had the matrix `point` over (times, slots)."""
    loops, space, batches = functional.loops, functional.space, functional.batches
    element = None
    if functional.comm.rank == 0:
        geometry, signs = (batches.unpack(loops.lanes(name), [0])[0] for name in ("geometry", "signs"))
        buffers = {"signs": signs, "time": loops.shared("time"), "settings": loops.shared("settings")}
        element = 0.0
        for at, tables in zip(geometry, loops.shared("tables").reshape(space.shape.points, -1), strict=True):
            slots = functional.kernels.slot_matrix({**buffers, "at_geometry": at, "at_tables": tables})
            element += at[0] * slots @ point @ slots.T
    return functional.comm.bcast(element)
