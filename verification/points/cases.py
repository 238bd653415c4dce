"""Small cases in MPa and seconds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from hcplast.case import Aggregate, Case, LoadStep, Microstructure, Phase, Physics, Slip
from hcplast.crystal import slip_systems, stiffness
from hcplast.laws import Hooke, PowerLaw, SaturationHardening
from hcplast.plasticity.simulation import Simulation, Snapshot

RATE = 1e-3
STRENGTH = 31.0
ISOCHORIC = np.diag([1.0, -0.5, -0.5])
LATERAL = np.diag([False, True, True])
UNIAXIAL = np.array([[0, 1, 1], [0, 1, 1], [0, 0, 1]], dtype=bool)  # stress-free components that leave no spin
HELD = np.zeros((3, 3), dtype=bool)


def aluminium(*, latent: float | None = 1.4, exponent: float = 20.0, stiffer: float = 1.0) -> Phase:
    """With `latent` None it does not harden. One law serves both, so that they share their kernels."""
    directions, normals = slip_systems("cF", "{111}")
    coplanar = np.isclose(abs(normals @ normals.T), 1)
    hardening = SaturationHardening(
        modulus=np.full(12, 75.0 * (latent is not None)),
        saturation=np.full(12, 63.0),
        exponent=np.full(12, 2.25),
        interaction=np.where(coplanar, 1.0, latent or 1.0),
    )
    flow = PowerLaw(rate=np.full(12, RATE), exponent=np.full(12, exponent))
    slip = Slip(directions=directions, normals=normals, strength=np.full(12, STRENGTH), flow=flow, hardening=hardening)
    elastic = Hooke(stiffness=stiffer * stiffness("cF", C_11=106750.0, C_12=60410.0, C_44=28340.0))
    return Phase(name="Al", elasticity=elastic, slip=slip)


def isotropic(shear: float, lame: float) -> Hooke:
    return Hooke(stiffness=stiffness("cF", C_11=lame + 2 * shear, C_12=lame, C_44=shear))


def random_orientations(count: int, seed: int = 0) -> Any:
    return Rotation.random(count, random_state=seed).as_matrix()


def along(axis: Sequence[float]) -> Any:
    """An orientation with this crystal direction along x."""
    return Rotation.align_vectors([np.divide(axis, np.linalg.norm(axis))], [[1.0, 0.0, 0.0]])[0].as_matrix()


def straining(rate: Any, duration: float, free: Any = HELD, *, kind: Any = "dot_F", rows: int = 10) -> LoadStep:
    """A constant `dot_F` or `L`, with no stress in the `free` components."""
    return LoadStep(
        duration=duration,
        deformation_kind=kind,
        deformation=np.where(free, 0.0, rate),
        stress_kind="P",
        stress=np.zeros((3, 3)),
        stress_controlled=free,
        output_times=duration * np.arange(1, rows + 1) / rows,
    )


def aggregate(
    phases: Sequence[Phase], orientations: Any, steps: Sequence[LoadStep], physics: Physics, **solver: Any
) -> Case:
    """Equal grains, which take the phases in turn."""
    n = len(orientations)
    grains = Microstructure(
        phases=tuple(phases), phase_of=np.arange(n) % len(phases), orientations=np.array(orientations)
    )
    geometry = Aggregate(fractions=np.full(n, 1 / n))
    return Case(geometry=geometry, microstructure=grains, steps=tuple(steps), physics=physics, solver=solver)


def by_grain(simulation: Simulation, snapshot: Snapshot, name: str) -> Any:
    """(grains, ...) of an aggregate on one rank."""
    return snapshot.at_points(name)[np.argsort(simulation.layout.ids), 0]


def history(case: Case, *names: str) -> list[Any]:
    """For each name, (rows after time 0, grains, ...)."""
    simulation = Simulation(case)
    rows = [[by_grain(simulation, row, name) for name in names] for row in simulation.snapshots()]
    return [np.array(column) for column in zip(*rows[1:], strict=True)]
