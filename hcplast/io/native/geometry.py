"""The `geometry` of a case file."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, model_validator

from hcplast.case import Aggregate, Array, Mesh, VoxelGrid
from hcplast.cells import SHAPES
from hcplast.errors import InputError
from hcplast.io.ebsd import read_ebsd
from hcplast.io.generate import box_mesh, voronoi_grid
from hcplast.io.gmsh import MAX_CELLS, read_gmsh
from hcplast.io.native.keys import Keys, Seed, by_type, listed, located, word
from hcplast.io.neper import read_neper
from hcplast.io.sample import Sample
from hcplast.io.schema import BadKeyError, Positive, count, one_of, positive
from hcplast.io.vti import MAX_VOXELS, read_vti

MAX_GRAINS = 1_000_000


def _grain_count(value: object) -> int:
    if (result := count(value)) > MAX_GRAINS:
        raise InputError(f"is past the limit of {MAX_GRAINS:,} grains")
    return result


def _length(value: object) -> float:
    if not 1e-30 <= (result := positive(value)) <= 1e30:
        raise InputError(f"must be from 1e-30 to 1e30, not {result:g}")
    return result


def _frame(value: object) -> Array:
    """Rows of unit vectors from names such as [-y, -x, -z]."""
    axes = {
        f"{mark}{name}": sign * axis
        for name, axis in zip("xyz", np.eye(3), strict=True)
        for mark, sign in [("", 1), ("-", -1)]
    }
    names = listed(value, word)
    if len(names) != 3 or not set(names) <= set(axes) or np.linalg.det([axes[name] for name in names]) < 0.5:
        raise InputError("must be three axes that are right-handed, as in [x, y, z] or [-y, -x, -z]")
    return np.array([axes[name] for name in names])


_Grains = Annotated[int, PlainValidator(_grain_count)]
_Length = Annotated[float, PlainValidator(_length)]


class Point(Keys):
    def build(self, folder: Path, *, oriented: bool) -> Sample:
        """`oriented` asks for the orientations in the geometry's file, if it has any."""
        return Sample(geometry=Aggregate(fractions=np.ones(1)), grains=1)


class _Aggregate(Point):
    grains: _Grains
    weights: Annotated[list[float] | None, PlainValidator(lambda value: listed(value, positive))] = None

    def build(self, folder: Path, *, oriented: bool) -> Sample:
        weights = np.array(self.weights or np.ones(self.grains))
        if len(weights) != self.grains:
            raise InputError(f"weights: lists {len(weights)} for {self.grains} grains")
        weights /= weights.max()
        return Sample(geometry=Aggregate(fractions=weights / weights.sum()), grains=self.grains)


class _Voronoi(Point):
    size: Annotated[list[float], PlainValidator(lambda value: listed(value, _length))]
    cells: Annotated[list[int], PlainValidator(lambda value: listed(value, count))]
    grains: _Grains = 1
    seed: Seed | None = None

    def _extent(self) -> tuple[int, int]:
        """The dimension, and the limit on the product of `cells`."""
        return 3, MAX_VOXELS

    @model_validator(mode="after")
    def _fits(self) -> _Voronoi:
        dim, limit = self._extent()
        for key in ("size", "cells"):
            if len(getattr(self, key)) != dim:
                raise BadKeyError(key, f"must be a list of {dim} numbers")
        if math.prod(self.cells) > limit:
            raise BadKeyError("cells", f"their product is past the limit of {limit:,}")
        if self.grains > 1 and self.seed is None:
            raise BadKeyError("seed", "is missing, and several grains need it")
        return self

    def build(self, folder: Path, *, oriented: bool) -> Sample:
        grid = voronoi_grid(np.array(self.size), self.cells, self.grains, self.seed or 0)
        return Sample(geometry=grid, grains=self.grains)


class _Box(_Voronoi):
    cell_type: Annotated[str | None, one_of(*SHAPES)] = None

    @property
    def _shape(self) -> str:
        return self.cell_type or ("quadrilateral" if len(self.size) == 2 else "hexahedron")

    def _extent(self) -> tuple[int, int]:
        return SHAPES[self._shape].dim, MAX_CELLS // {"triangle": 2, "tetrahedron": 6}.get(self._shape, 1)

    def build(self, folder: Path, *, oriented: bool) -> Sample:
        mesh = box_mesh(np.array(self.size), self.cells, self._shape, self.grains, self.seed or 0)
        return Sample(geometry=mesh, grains=self.grains)


class _Gmsh(Point):
    file: str
    scale: _Length = 1.0

    def _read(self, path: Path, oriented: bool) -> Sample:
        return read_gmsh(path)

    def build(self, folder: Path, *, oriented: bool) -> Sample:
        sample = self._read(located(folder, self.file), oriented)
        geometry = sample.geometry
        if isinstance(geometry, Mesh):
            geometry = replace(geometry, points=self.scale * geometry.points)
        elif isinstance(geometry, VoxelGrid):
            geometry = replace(geometry, size=self.scale * geometry.size, origin=self.scale * geometry.origin)
        return replace(sample, geometry=geometry)


class _Neper(_Gmsh):
    def _read(self, path: Path, oriented: bool) -> Sample:
        return read_neper(path, oriented=oriented)


class _Vti(_Gmsh):
    array: str = "material"

    def _read(self, path: Path, oriented: bool) -> Sample:
        grid, unread = read_vti(path, self.array)
        if (highest := int(grid.grains.max())) >= MAX_GRAINS:
            raise InputError(f"{path}: {self.array}: the ID {highest} is past the limit of {MAX_GRAINS:,} grains")
        notes = (f"Unused arrays in {path.name}: {', '.join(unread[:12])}.",) * bool(unread)
        return Sample(geometry=grid, grains=highest + 1, notes=notes)


class Ebsd(_Gmsh):
    scale: Positive
    euler_axes: Annotated[Any, PlainValidator(_frame)]
    hexagonal_x: Annotated[str | None, one_of("a", "a_star")] = None
    unindexed: Annotated[str, one_of("refuse", "nearest")] = "refuse"

    def _read(self, path: Path, oriented: bool) -> Sample:
        if not oriented:
            raise InputError("an EBSD map has its own orientations; remove grains.orientations")
        return read_ebsd(path, self.euler_axes, fill=self.unindexed == "nearest")


Geometry = Annotated[
    Point,
    by_type(
        {
            "point": Point,
            "aggregate": _Aggregate,
            "voronoi": _Voronoi,
            "vti": _Vti,
            "ebsd": Ebsd,
            "box": _Box,
            "gmsh": _Gmsh,
            "neper": _Neper,
        }
    ),
]
