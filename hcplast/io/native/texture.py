"""The `orientations` of the grains. No convention and no unit has a default."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np

from hcplast.case import Array
from hcplast.errors import InputError
from hcplast.io import orientations
from hcplast.io.generate import random_orientations
from hcplast.io.native.keys import Keys, Seed, Words, by_type, located, matrix
from hcplast.io.schema import BadKeyError, one_of, rows
from hcplast.io.tables import read_columns
from hcplast.io.text import within

_CHOICES = {
    "unit": ("degrees", "radians"),
    "maps": ("crystal_to_sample", "sample_to_crystal"),
    "order": ("wxyz", "xyzw"),
}


class _Random(Keys):
    seed: Seed

    def build(self, grains: int, folder: Path, notes: list[str]) -> Array:
        return random_orientations(grains, self.seed)


class _Listed(Keys):
    WIDTH: ClassVar = 3

    values: Any = None
    file: str | None = None
    columns: Words | None = None

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        super().screen(data)
        # A misspelt key is reported as such, not as a missing one.
        for key, choices in _CHOICES.items():
            if key in cls.model_fields and key not in data and set(data) <= set(cls.model_fields):
                raise BadKeyError(key, f"is missing, and is never guessed; choose {' or '.join(choices)}")

    def _convert(self, values: Array, notes: list[str]) -> Array:
        raise NotImplementedError

    def _names(self) -> list[str]:
        """What a header usually calls the columns."""
        return []

    def _inline(self) -> Array:
        return matrix(self.values, None, self.WIDTH)

    def build(self, grains: int, folder: Path, notes: list[str]) -> Array:
        if (self.values is None) == (self.file is None) or (self.columns and not self.file):
            raise InputError("needs either values, or a file with or without columns")
        if self.file is None:
            with within("values"):
                return self._convert(self._inline(), notes)
        with within(path := located(folder, self.file)):
            return self._convert(read_columns(path, self.columns, self.WIDTH, small=True, usual=self._names()), notes)


class _Bunge(_Listed):
    unit: Annotated[str, one_of(*_CHOICES["unit"])]

    def _names(self) -> list[str]:
        return ["phi1", "Phi", "phi2"]

    def _convert(self, values: Array, notes: list[str]) -> Array:
        if self.unit == "degrees" and len(values) > 2 and 0 < np.abs(values).max() <= 2 * np.pi:
            notes.append("No Euler angle is above 6.3 degrees; are they radians?")
        return orientations.from_angles(values, degrees=self.unit == "degrees")


class _Rodrigues(_Listed):
    maps: Annotated[str, one_of(*_CHOICES["maps"])]

    def _as_bunge(self, values: Array) -> Array:
        """The Bunge matrices, if the rotations map the crystal to the sample."""
        return orientations.from_rodrigues(values)

    def _convert(self, values: Array, notes: list[str]) -> Array:
        g = self._as_bunge(values)
        return g if self.maps == "crystal_to_sample" else g.transpose(0, 2, 1)


class _Quaternion(_Rodrigues):
    WIDTH: ClassVar = 4

    order: Annotated[str, one_of(*_CHOICES["order"])]

    def _names(self) -> list[str]:
        return list(self.order)

    def _as_bunge(self, values: Array) -> Array:
        return orientations.from_quaternions(values if self.order == "wxyz" else np.roll(values, 1, axis=1))


class _Matrix(_Rodrigues):
    WIDTH: ClassVar = 9

    def _inline(self) -> Array:
        if not isinstance(self.values, list):
            raise InputError("must be a list of matrices")
        return matrix([[entry for row in rows(value) for entry in row] for value in self.values], None, 9)

    def _as_bunge(self, values: Array) -> Array:
        return orientations.from_matrices(values).transpose(0, 2, 1)


Orientations = Annotated[
    _Random | _Listed,
    by_type(
        {"random": _Random, "bunge": _Bunge, "quaternion": _Quaternion, "rodrigues": _Rodrigues, "matrix": _Matrix}
    ),
]
