"""Structured meshes of each type of cell, numbered as Gmsh numbers them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hcplast.case import Array, Mesh
from verification.primal.gmsh_cells import CELLS


def _symmetries(corners: Array) -> list[Any]:
    """The renumberings of a cell's corners that keep its shape and its handedness."""
    count, dim = corners.shape
    if count == dim + 1:
        orders = map(np.array, itertools.permutations(range(count)))
        return [order for order in orders if np.linalg.det(corners[order[1:]] - corners[order[0]]) > 0]
    signs = itertools.product((1, -1), repeat=dim)
    turns = [np.eye(dim)[list(axes)] * s for s, axes in itertools.product(signs, itertools.permutations(range(dim)))]
    centred = corners - 0.5
    return [(centred @ turn @ centred.T).argmax(axis=1) for turn in turns if np.linalg.det(turn) > 0]


def _unit_cells(corners: Array) -> Array:
    """The corners of the cells that fill the unit cube. Simplices follow the paths along its edges, after Kuhn."""
    count, dim = corners.shape
    if count > dim + 1:
        return corners[None]
    steps = [np.eye(dim)[list(axes)] for axes in itertools.permutations(range(dim))]
    paths = [np.vstack([np.zeros(dim), step.cumsum(axis=0)]) for step in steps]
    return np.array([p if np.linalg.det(p[1:]) > 0 else p[[1, 0, *range(2, count)]] for p in paths])


def box(
    cell_type: Any, shape: Sequence[int], size: Sequence[float], *, order: int = 1, seed: int | None = None
) -> Mesh:
    """One grain on [0, size], with the parts x0, x1, y0, y1, z0 and z1.

    With a `seed`, the nodes, the cells and each cell's own corners are numbered at random.
    """
    cell, dim = CELLS[cell_type], len(shape)
    corners = np.indices(shape).reshape(dim, -1).T[:, None, None] + _unit_cells(cell.corners)
    corners = corners.reshape(-1, *cell.corners.shape)
    rng = np.random.default_rng(seed)
    if seed is not None:
        corners = np.take_along_axis(rng.permutation(corners), _choose(rng, cell.corners, len(corners)), axis=1)
    further = [corners[:, own].mean(axis=1, keepdims=True) for own in cell.amid] if order == 2 else []
    spots, cells = np.unique(np.hstack([corners, *further]).reshape(-1, dim), axis=0, return_inverse=True)
    number = np.arange(len(spots)) if seed is None else rng.permutation(len(spots))
    spots, cells = spots[np.argsort(number)], number[cells.reshape(len(corners), -1)]

    facets = cells[:, cell.facets].reshape(-1, len(cell.facets[0]))
    parts = {
        f"{'xyz'[axis]}{side}": facets[np.all(spots[facets, axis] == side * shape[axis], axis=1)]
        for axis, side in itertools.product(range(dim), (0, 1))
    }
    grains = np.zeros(len(cells), dtype=np.intp)
    return Mesh(points=spots / shape * size, cell_type=cell_type, cells=cells, grains=grains, parts=parts)


def _choose(rng: np.random.Generator, corners: Array, count: int) -> Any:
    return rng.choice(_symmetries(corners), count)[..., None]


def mapped(mesh: Mesh, to: Callable[[Array], Any]) -> Mesh:
    """The mesh with its nodes moved by a function of the positions (dim, n)."""
    return replace(mesh, points=np.array(to(mesh.points.T)).T)


def warped(mesh: Mesh, amount: float = 0.06) -> Mesh:
    """A mesh of the unit cube, distorted within and on its boundary."""
    return mapped(mesh, lambda x: x + amount * np.sin(3 * np.roll(x, 1, axis=0) + 2 * x + 1))


def plate_with_hole(cell_type: Any, n: int, radius: float = 0.4) -> Mesh:
    """A quarter of the square [-1, 1]² with a central hole: n second-order cells outwards and 2 n around.

    Its parts are hole, x0, y0, x1 and y1.
    """

    def onto(x: Array) -> Array:
        angle = np.pi / 2 * x[1]
        circle = np.array([np.cos(angle), np.sin(angle)])
        outwards = x[0] * (1 + x[0]) / 2
        return (1 - outwards) * radius * circle + outwards * circle / circle.max(axis=0)

    mesh = mapped(box(cell_type, (n, 2 * n), (1, 1), order=2), onto)
    rim = mesh.parts["x1"]
    right = np.isclose(mesh.points[rim, 0], 1).all(axis=1)
    parts = {"hole": mesh.parts["x0"], "x0": mesh.parts["y1"], "y0": mesh.parts["y0"]}
    return replace(mesh, parts=parts | {"x1": rim[right], "y1": rim[~right]})
