"""DAMASK's material file: the phases, and the phase and orientation of each grain."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, PlainValidator

from hcplast import crystal
from hcplast.case import Microstructure
from hcplast.errors import InputError
from hcplast.io.damask.phase import read_phase
from hcplast.io.schema import (
    BadKeyError,
    Items,
    Section,
    count,
    number,
    one_of,
    rows,
    suggestion,
    validate,
    vector,
)
from hcplast.io.text import read_yaml, shown, within

MAX_PHASES = 1000

_SEVERAL = "several constituents at a point are not modelled"


def _single(value: object) -> int:
    if count(value) != 1:
        raise InputError(f"must be 1; {_SEVERAL}")
    return 1


def _whole_volume(value: object) -> float:
    if abs(number(value) - 1) > 1e-9:
        raise InputError(f"the volume fraction of the only constituent must be 1, not {shown(value)}")
    return 1.0


def _unit_quaternion(value: object) -> list[float]:
    quaternion = vector(value, 4)
    if abs((length := math.hypot(*quaternion)) - 1) > 1e-8:
        raise InputError(f"must be a unit quaternion to within 1e-8, but its length is {length:.10g}")
    return quaternion


def _no_stretch(value: object) -> None:
    if np.abs(np.array([vector(row, 3) for row in rows(value)]) - np.eye(3)).max() > 1e-12:
        raise InputError("an initial elastic stretch is not modelled")


class _Scheme(Section):
    UNUSED: ClassVar = ("output",)

    type: Annotated[str, one_of("pass")]

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        if data.get("type") in ("isostrain", "RGC"):
            raise BadKeyError("type", f"{data['type']!r} homogenization is not modelled; use 'pass'")


class _Homogenization(Section):
    UNUSED: ClassVar = ("references",)
    REFUSED: ClassVar = {"thermal": "heat conduction is not modelled", "damage": "damage is not modelled"}

    mechanical: _Scheme
    N_constituents: Annotated[int, PlainValidator(_single)]


class _Constituent(Section):
    phase: str
    v: Annotated[float, PlainValidator(_whole_volume)]
    quaternion: Annotated[list[float], PlainValidator(_unit_quaternion)] = Field(alias="O")
    V_e: Annotated[None, PlainValidator(_no_stretch)] = None


class _Material(Section):
    homogenization: str
    constituents: Annotated[Items[_Constituent], Field(min_length=1)]

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        if isinstance(constituents := data.get("constituents"), list) and len(constituents) > 1:
            raise BadKeyError("constituents", _SEVERAL)


class _File(Section):
    homogenization: Annotated[dict[str, Any], Field(min_length=1, max_length=MAX_PHASES)]
    phase: Annotated[dict[str, Any], Field(min_length=1, max_length=MAX_PHASES)]
    material: Annotated[list[Any], Field(min_length=1)]


def read_material(path: Path) -> tuple[Microstructure, list[str]]:
    """The grains in the order of the `material` list, with the phases that they use, and what has no effect."""
    with within(path):
        file = validate(_File, read_yaml(path))
        unused: list[str] = []
        for name, data in file.homogenization.items():
            unused += validate(_Homogenization, data, "homogenization", name).unused()
        phases = {name: read_phase(name, data) for name, data in file.phase.items()}
        grains = [_grain(file, index) for index in range(len(file.material))]

    names = {grain.phase for grain in grains}
    position = {name: index for index, name in enumerate(name for name in phases if name in names)}
    for name, (_, keys) in phases.items():
        unused += keys if name in position else [f"phase {shown(name)}"]
    microstructure = Microstructure(
        phases=tuple(phases[name][0] for name in position),
        phase_of=np.array([position[grain.phase] for grain in grains], dtype=np.intp),
        orientations=crystal.from_quaternion([grain.quaternion for grain in grains]),
    )
    return microstructure, unused


def _grain(file: _File, index: int) -> _Constituent:
    material = validate(_Material, file.material[index], "material", index)
    (grain,) = material.constituents
    for key, name, defined in [
        ("homogenization", material.homogenization, file.homogenization),
        ("constituents[0].phase", grain.phase, file.phase),
    ]:
        if name not in defined:
            raise InputError(f"material[{index}].{key}: {shown(name)} is not defined; {suggestion(name, defined)}")
    return grain
