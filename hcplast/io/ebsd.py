"""EBSD maps on a square grid, .ang (EDAX) and .ctf (Oxford, Bruker), as one layer of voxels."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from hcplast.case import Array, VoxelGrid
from hcplast.cells import Indices
from hcplast.errors import InputError
from hcplast.io.orientations import from_angles
from hcplast.io.sample import Sample
from hcplast.io.tables import MAX_TABLE_BYTES, parse_table
from hcplast.io.text import read_text, within

# The columns x, y, three angles and phase; which rows are indexed; the number of points that the header announces.
_Scan = tuple[Array, NDArray[np.bool_], int | None]


def read_ebsd(path: str | Path, euler_axes: Array, *, fill: bool = False) -> Sample:
    """Pixels with the same angles and phase make one grain. Lengths are the file's.

    The rows of `euler_axes` are the axes to which the Euler angles refer, in the map's coordinates. With `fill`, a
    pixel that is not indexed takes after the nearest one that is.
    """
    path = Path(path)
    with within(path):
        if (kind := path.suffix.lower()) not in (".ang", ".ctf"):
            raise InputError("must end in .ang or .ctf, since that tells the columns and the unit of the angles")
        text = read_text(path, MAX_TABLE_BYTES)
        table, indexed, announced = _ang(text) if kind == ".ang" else _ctf(text)
        if announced is not None and announced != len(table):
            raise InputError(f"has {len(table)} points, but its header announces {announced}; it may be truncated")
        pixels, cells, step = _grid(table[:, :2])
        missing = int(np.count_nonzero(~indexed))
        if missing == len(table):
            raise InputError("has no indexed point")
        if missing and not fill:
            raise InputError(f"{missing} points are not indexed; clean the map, or set geometry.unindexed to nearest")
        table[~indexed, 2:] = 0
        g = from_angles(table[:, 2:5], degrees=kind == ".ctf") @ euler_axes

    source = np.arange(len(table))
    if missing:
        # Off zero, where SciPy's tree can crash once a compiled kernel has made the process flush subnormal numbers.
        spots = (pixels + 1) * step
        source[~indexed] = np.flatnonzero(indexed)[KDTree(spots[indexed]).query(spots[~indexed])[1]]
    _, first, grain_of = np.unique(table[source, 2:], axis=0, return_index=True, return_inverse=True)
    grains = np.empty((*cells, 1), dtype=np.intp)
    grains[pixels[:, 0], pixels[:, 1], 0] = grain_of.ravel()
    phases = table[source[first], 5]
    groups = {f"{phase:g}": np.flatnonzero(phases == phase) for phase in np.unique(phases)}
    return Sample(
        geometry=VoxelGrid(
            grains=grains,
            size=np.append(step * cells, step.min()),
            origin=np.append(table[:, :2].min(axis=0) - step / 2, 0),
        ),
        grains=len(first),
        orientations=g[source[first]],
        groups=groups,
        several_phases=len(groups) > 1,
        notes=(f"{missing} points of the map are not indexed, and take after their nearest neighbours.",)
        * bool(missing),
    )


def _announced(text: str, *keys: str) -> int | None:
    found = [re.search(rf"^[# \t]*{key}[:;, \t]+(\d{{1,9}})\b", text, re.M | re.I) for key in keys]
    return int(found[0][1]) * int(found[1][1]) if found[0] and found[1] else None


def _ang(text: str) -> _Scan:
    if re.search(r"^[# \t]*GRID:?[ \t]*Hex", text, re.M | re.I):
        raise InputError("has a hexagonal grid; convert it to a square grid")
    table = parse_table(text)
    if len(table.rows[0]) < 8:
        raise InputError("needs eight columns: three angles, x, y, image quality, confidence and phase")
    values = table.numbers([4, 5, 1, 2, 3, 8, 7], small=True)
    # Writers mark a point that is not indexed by a confidence of -1, or by angles of 4 pi.
    indexed = (values[:, 6] > -1) & (values[:, 5] >= 0) & ~(np.abs(values[:, 2:5] - 4 * np.pi) < 1e-2).all(axis=1)
    return values[:, :6], indexed, _announced(text, "NCOLS_ODD", "NROWS")


def _ctf(text: str) -> _Scan:
    if not (header := re.search(r"^[ \t]*Phase[;, \t]+X[;, \t]+Y\b", text, re.M)):
        raise InputError("has no line of column names that starts with Phase, X, Y")
    table = parse_table(text[header.start() :], text.count("\n", 0, header.start()) + 1)
    values = table.numbers(["X", "Y", "Euler1", "Euler2", "Euler3", "Phase"], small=True)
    return values, values[:, 5] > 0, _announced(text, "XCells", "YCells")


def _grid(x: Array) -> tuple[Indices, Indices, Array]:
    """Each point's column and row, their numbers, and the steps."""
    if np.abs(x).max() > 1e100:
        raise InputError("has a coordinate larger than 1e100")
    cells = np.array([len(np.unique(column)) for column in x.T])
    step = np.ptp(x, axis=0) / np.maximum(cells - 1, 1)
    step = np.where(cells > 1, step, step.max() or 1)
    exact = (x - x.min(axis=0)) / step
    pixels = np.rint(exact).astype(np.intp)
    if np.abs(exact - pixels).max() > 0.1 or not cells.prod() == len(x) == len(np.unique(pixels @ [cells[1], 1])):
        raise InputError("its points do not fill a square grid once each; it may be hexagonal or truncated")
    return pixels, cells, step
