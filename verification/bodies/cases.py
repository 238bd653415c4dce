"""The two materials of the body problems, and the means to state and solve a case in a line.

Units are MPa, mm and seconds. The problems share these materials so that they share compiled kernels.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI

from hcplast.case import Array, Body, Case, Condition, Interval, Mesh, Microstructure, Phase, Physics, Slip
from hcplast.crystal import from_bunge, slip_systems, stiffness
from hcplast.laws import Hooke, LinearHardening, PowerLaw, SaturationHardening
from hcplast.plasticity.simulation import Simulation, Snapshot

LAME, SHEAR, STRENGTH, DENSITY = 60e3, 25e3, 10.0, 2.5e-9


def single_slip(
    *, hardening: float = 0.0, strength: float = STRENGTH, angle: float = 0.0, rate: float = 1e-3
) -> Microstructure:
    """Elastically isotropic, slipping along y on planes normal to x, all turned about z by `angle` in degrees."""
    slip = Slip(
        directions=np.array([[0.0, 1.0, 0.0]]),
        normals=np.array([[1.0, 0.0, 0.0]]),
        strength=np.array([strength]),
        flow=PowerLaw(rate=rate, exponent=20.0),
        hardening=LinearHardening(modulus=hardening, interaction=np.ones((1, 1))),
    )
    elasticity = Hooke(stiffness=stiffness("cF", C_11=LAME + 2 * SHEAR, C_12=LAME, C_44=SHEAR))
    return _one_grain(Phase(name="single slip", elasticity=elasticity, slip=slip, density=DENSITY), [angle, 0, 0])


def aluminium(angles: Sequence[float] = (20, 35, 50)) -> Microstructure:
    """An fcc crystal, by default of no symmetry."""
    directions, normals = slip_systems("cF", "{111}")
    interaction = np.where(np.isclose(abs(normals @ normals.T), 1), 1.0, 1.4)
    slip = Slip(
        directions=directions,
        normals=normals,
        strength=np.full(12, 31.0),
        flow=PowerLaw(rate=1e-3, exponent=20.0),
        hardening=SaturationHardening(modulus=1000.0, saturation=63.0, exponent=2.25, interaction=interaction),
    )
    elasticity = Hooke(stiffness=stiffness("cF", C_11=106.75e3, C_12=60.41e3, C_44=28.34e3))
    return _one_grain(Phase(name="aluminium", elasticity=elasticity, slip=slip), angles)


def _one_grain(phase: Phase, angles: Sequence[float]) -> Microstructure:
    orientations = from_bunge([angles], degrees=True)
    return Microstructure(phases=(phase,), phase_of=np.zeros(1, dtype=np.intp), orientations=orientations)


def held(part: str, value: Any = 0.0, *components: int) -> Condition:
    return Condition(part=part, kind="displacement", value=value, components=components or None)


def pulled(part: str, value: Any, *components: int) -> Condition:
    return Condition(part=part, kind="traction", value=value, components=components or None)


def mirror(part: str) -> Condition:
    return Condition(part=part, kind="symmetry")


def body_case(
    mesh: Mesh,
    microstructure: Microstructure,
    conditions: Sequence[Condition],
    durations: Sequence[float] = (1.0,),
    *,
    rows: int = 1,
    rate_independent: bool = False,
    inertia: bool = False,
    **body: Any,
) -> Case:
    """`rows` evenly spaced output times in each interval. Other keywords go to `Body`."""
    return Case(
        geometry=mesh,
        microstructure=microstructure,
        steps=tuple(Interval(duration=t, output_times=t * np.arange(1, rows + 1) / rows) for t in durations),
        body=Body(conditions=tuple(conditions), **body),
        physics=Physics(rate_independent=rate_independent, inertia=inertia),
    )


def solved(case: Case, comm: MPI.Comm = MPI.COMM_WORLD, **solver: Any) -> list[Snapshot]:
    """The solution at each output time after 0."""
    return list(Simulation(replace(case, solver=solver), comm).snapshots())[1:]


def positions(snapshot: Snapshot) -> Array:
    """The quadrature points, (dim, cells, points)."""
    return np.moveaxis(snapshot.slab.functional.space.x, -1, 0)


def relative_error(snapshot: Snapshot, name: str, expected: Any) -> float:
    """Of a field in the L2 norm, against values (cells, points, ...) or a constant. Collective."""
    values = snapshot.at_points(name)
    error, size = (np.sum(snapshot.slab.mean(v**2)) for v in (values - expected, 0 * values + expected))
    return float(np.sqrt(error / size))
