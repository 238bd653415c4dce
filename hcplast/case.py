"""What a run is asked to solve, as plain data. Readers fill these in; units are the input's own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hcplast.laws import Hooke, PowerLaw, SaturationHardening

Array = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True, eq=False)
class Slip:
    """The n slip systems of a phase, each slipping in both senses, and their laws."""

    directions: Array  # (n, 3) unit vectors in the crystal frame
    normals: Array  # (n, 3)
    strength: Array  # (n,) at time 0
    flow: PowerLaw
    hardening: SaturationHardening


@dataclass(frozen=True, kw_only=True, eq=False)
class Phase:
    """A crystalline material. Without `slip` it stays elastic."""

    name: str
    elasticity: Hooke
    slip: Slip | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Microstructure:
    """The grains: a phase and an orientation for each."""

    phases: tuple[Phase, ...]
    phase_of: NDArray[np.intp]  # (grains,) positions in `phases`
    orientations: Array  # (grains, 3, 3) Bunge matrices g, with v_crystal = g v_sample


@dataclass(frozen=True, kw_only=True, eq=False)
class VoxelGrid:
    """A periodic box of equal voxels."""

    grains: NDArray[np.intp]  # (nx, ny, nz) zero-based grain of each voxel
    size: Array  # (3,) edge lengths of the box
    origin: Array  # (3,)


@dataclass(frozen=True, kw_only=True, eq=False)
class LoadStep:
    """Mixed control of the mean deformation gradient and the mean first Piola-Kirchhoff stress.

    Each of the nine components is set by `deformation` or, where `stress_controlled`, by `stress`; the other
    array holds zero there. `F` and `P` are targets for the end of the step, reached linearly from its start.
    """

    duration: float
    deformation_kind: Literal["F", "dot_F", "L"]
    deformation: Array  # (3, 3)
    stress_kind: Literal["P", "dot_P"]
    stress: Array  # (3, 3)
    stress_controlled: NDArray[np.bool_]  # (3, 3)
    output_times: Array  # increasing, in (0, duration], from the start of the step


@dataclass(frozen=True, kw_only=True, eq=False)
class Case:
    """A periodic cell and its loading."""

    grid: VoxelGrid
    microstructure: Microstructure
    steps: tuple[LoadStep, ...]
    notes: tuple[str, ...] = ()  # for the user: input that was read but has no effect here
