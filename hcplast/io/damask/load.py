"""DAMASK's load file for the grid solver."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from hcplast.case import Array, LoadStep
from hcplast.errors import InputError
from hcplast.io.damask.schema import (
    BadKeyError,
    Count,
    Items,
    Positive,
    Section,
    count,
    number,
    one_of,
    rows,
    validate,
    vector,
)
from hcplast.io.text import read_yaml, within

MAX_STEPS = 20_000
MAX_ROWS = 1_000_000

_FIELDS = {"thermal": "heat conduction is not modelled", "damage": "damage is not modelled"}
_MESH_LOAD = "this is a load for DAMASK's mesh solver; only loads for the grid solver are read"


def _masked(value: object) -> Array:
    """(3, 3), with NaN for each `x`."""
    tensor = np.full((3, 3), np.nan)
    for i, row in enumerate(rows(value)):
        for j, entry in enumerate(row):
            if entry not in ("x", "X"):
                with within(f"component {i + 1}{j + 1}, if not x"):
                    tensor[i, j] = number(entry)
    return tensor


def _components(where: Any) -> str:
    return ", ".join(f"{i + 1}{j + 1}" for i, j in np.argwhere(where))


_Masked = Annotated[Any, PlainValidator(_masked)]


class _Mechanical(Section):
    SYNONYMS: ClassVar = {"F_dot": "dot_F", "P_dot": "dot_P"}

    F: _Masked = None
    dot_F: _Masked = None
    L: _Masked = None
    P: _Masked = None
    dot_P: _Masked = None
    R: Annotated[list[float] | None, PlainValidator(lambda value: vector(value, 4))] = None

    @property
    def deformation(self) -> tuple[Literal["F", "dot_F", "L"], Array]:
        if self.F is not None:
            return "F", self.F
        return ("dot_F", self.dot_F) if self.dot_F is not None else ("L", self.L)

    @property
    def stress(self) -> tuple[Literal["P", "dot_P"], Array]:
        if self.dot_P is not None:
            return "dot_P", self.dot_P
        return "P", np.full((3, 3), np.nan) if self.P is None else self.P

    @model_validator(mode="after")
    def _is_well_posed(self) -> _Mechanical:
        if self.R is not None and self.R[3] % 360:
            raise BadKeyError("R", "a rotated load frame is not modelled; rotate the orientations instead")
        if sum(tensor is not None for tensor in (self.F, self.dot_F, self.L)) != 1:
            raise InputError("needs exactly one of F, dot_F and L")
        if self.P is not None and self.dot_P is not None:
            raise InputError("takes at most one of P and dot_P")
        (kind, deformation), (stress_kind, stress) = self.deformation, self.stress
        by_deformation, by_stress = ~np.isnan(deformation), ~np.isnan(stress)
        if twice := _components(by_deformation & by_stress):
            raise InputError(f"both {kind} and {stress_kind} set component {twice}; write x in one of them")
        if never := _components(~by_deformation & ~by_stress):
            raise InputError(f"neither {kind} nor {stress_kind} sets component {never}; give a value in one of them")
        if pairs := _components(by_stress & by_stress.T & ~np.eye(3, dtype=bool)):
            raise BadKeyError(
                stress_kind,
                f"setting components {pairs} leaves a rigid rotation free; set one of each pair ij, ji in {kind}",
            )
        return self


class _Conditions(Section):
    REFUSED: ClassVar = _FIELDS

    mechanical: _Mechanical

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        if isinstance(data.get("mechanical"), list):
            raise BadKeyError("mechanical", f"must be a mapping; as a list, {_MESH_LOAD}")


class _Discretization(Section):
    t: Positive
    N: Count
    r: Positive = 1.0


class _Step(Section):
    UNUSED: ClassVar = ("f_restart", "estimate_rate")
    SYNONYMS: ClassVar = {"boundary_condition": "boundary_conditions"}

    boundary_conditions: _Conditions
    discretization: _Discretization
    f_out: Annotated[int | None, PlainValidator(lambda value: None if value == "none" else count(value))] = 1

    @property
    def written(self) -> range:
        """The increments after which a row is written. They count from 1 within the step."""
        return range(self.f_out, self.discretization.N + 1, self.f_out) if self.f_out else range(0)


class _Solver(Section):
    REFUSED: ClassVar = _FIELDS

    mechanical: Annotated[str, one_of("spectral_basic", "spectral_polarization", "spectral_Galerkin", "FEM")]


class _File(Section):
    solver: _Solver | None = None
    loadstep: Annotated[Items[_Step], Field(min_length=1, max_length=MAX_STEPS)]


def read_load(path: Path) -> tuple[tuple[LoadStep, ...], list[str]]:
    """The load steps, and the keys that have no effect."""
    with within(path):
        file = validate(_File, read_yaml(path))
        if sum(len(step.written) for step in file.loadstep) > MAX_ROWS:
            raise InputError(f"loadstep: N and f_out ask for more than the limit of {MAX_ROWS:,} rows; raise f_out")
        steps = []
        start, known = 0.0, np.eye(3)
        for index, entry in enumerate(file.loadstep):
            steps.append(step := _load_step(entry))
            with within(f"loadstep[{index}].discretization"):
                start = _end_time(start, step)
            with within(f"loadstep[{index}].boundary_conditions.mechanical.{step.deformation_kind}"):
                known = _end_deformation(known, step)
    return tuple(steps), ["solver"] * (file.solver is not None) + list(file.unused())


def _load_step(step: _Step) -> LoadStep:
    mechanical = step.boundary_conditions.mechanical
    (kind, deformation), (stress_kind, stress) = mechanical.deformation, mechanical.stress
    return LoadStep(
        duration=step.discretization.t,
        deformation_kind=kind,
        deformation=np.nan_to_num(deformation),
        stress_kind=stress_kind,
        stress=np.nan_to_num(stress),
        stress_controlled=np.isnan(deformation),
        output_times=_increment_ends(step.discretization, np.array(step.written, dtype=float)),
    )


def _increment_ends(step: _Discretization, k: Array) -> Array:
    """t k/N, or t (1 - r^k)/(1 - r^N) if each increment is r times the one before."""
    if abs(step.r - 1) <= 1e-9:
        fraction = k / step.N
    else:
        # Only powers of the ratio that are below 1 appear, so nothing overflows.
        decay = -abs(np.log(step.r))
        fraction = np.expm1(decay * k) / np.expm1(decay * step.N)
        if step.r > 1:
            fraction *= np.exp(decay * (step.N - k))
    return np.where(k == step.N, step.t, step.t * fraction)


def _end_time(start: float, step: LoadStep) -> float:
    end = start + step.duration
    if not start < end < np.inf or (np.diff(start + step.output_times, prepend=start) <= 0).any():
        raise InputError("t, N and r give times that cannot be told apart in double precision")
    return end


def _end_deformation(start: Array, step: LoadStep) -> Array:
    """The mean F after a step, with NaN where only the solution can tell. Refuses a path that inverts the cell."""
    if step.deformation_kind == "L":
        return np.full((3, 3), np.nan)
    with np.errstate(all="ignore"):
        end = step.deformation if step.deformation_kind == "F" else start + step.duration * step.deformation
        end = np.where(step.stress_controlled, np.nan, end)
        path = np.concatenate([np.linspace(start, end, 33), [end]])
        collapsed = (np.linalg.det(path) <= 0).any()
    # A row or column that holds only its diagonal entry makes that entry a factor of det F.
    zero = np.eye(3, dtype=bool) | ((start == 0) & (end == 0))
    factor = zero.all(axis=0) | zero.all(axis=1)
    if collapsed or (factor & (np.sign(start.diagonal()) * np.sign(end.diagonal()) <= 0)).any():
        raise InputError("flattens or inverts the cell within this step; det F must stay positive")
    return end
