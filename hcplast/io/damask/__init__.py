"""The three input files of DAMASK's grid solver, read as DAMASK 3.0 reads them. See docs/damask-input.md."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from hcplast.case import Case
from hcplast.errors import InputError
from hcplast.io.damask.load import read_load
from hcplast.io.damask.material import read_material
from hcplast.io.text import shown, within
from hcplast.io.vti import read_vti
from hcplast.validation import validate

__all__ = ["read_case"]

_MOST_NAMES_IN_A_NOTE = 24


def read_case(geom: str | Path, load: str | Path, material: str | Path) -> Case:
    """Read a grid, a load and a material file. Any fault raises InputError with the file, the key and the cause."""
    geom, load, material = Path(geom), Path(load), Path(material)
    grid, arrays = read_vti(geom)
    steps, unused_in_load = read_load(load)
    microstructure, unused_in_material = read_material(material)

    grains = len(microstructure.phase_of)
    if (highest := grid.grains.max()) >= grains:
        raise InputError(
            f"{geom}: material: the ID {highest} is past the end of the material list in {material}, "
            f"which covers the IDs 0 to {grains - 1}"
        )
    if absent := grains - np.count_nonzero(np.bincount(grid.grains.ravel())):
        unused_in_material.append(f"{absent} of the {grains} material entries")

    unused = [
        (geom, [f"array {shown(name)}" for name in arrays]),
        (load, unused_in_load),
        (material, unused_in_material),
    ]
    notes = []
    if listed := [f"{_listed(names)} ({path.name})" for path, names in unused if names]:
        notes.append(f"Unused input: {'; '.join(listed)}.")
    if steps[-1].duration not in steps[-1].output_times:
        cause = "does not divide N" if len(steps[-1].output_times) else "is none or above N"
        notes.append(f"No row is written at the end of the load: the last f_out in {load.name} {cause}.")
    case = Case(geometry=grid, microstructure=microstructure, steps=steps, notes=tuple(notes))
    with within(f"{geom}, {load}, {material}"):
        validate(case)
    return case


def _listed(names: list[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MOST_NAMES_IN_A_NOTE
    return ", ".join(distinct[:_MOST_NAMES_IN_A_NOTE]) + (f" and {more} more" if more > 0 else "")
