"""Inertia in the sheared strip: a wave from a sudden start, and the limit of slow loading.

When the end starts to move at a constant speed, an elastic precursor of amplitude g runs ahead at sqrt(μ/ρ). A plastic
front follows at sqrt(μ h / (μ + h) / ρ). Across each front the stress jumps by ρ times its speed times the jump of
the velocity, and since each follows one straight branch of the stress-strain curve, neither loses any energy.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import simpson, solve_ivp

from hcplast.case import Array
from hcplast.plasticity.simulation import Simulation, Snapshot
from verification.bodies.cases import DENSITY, SHEAR, STRENGTH, positions, single_slip, solved
from verification.bodies.strip import (
    ELASTIC_SPEED,
    HARDENING,
    PLASTIC_SPEED,
    YIELD_STRAIN,
    end_stress,
    moved,
    shear_stress,
    strip,
)

PEAK = 2 * STRENGTH
VELOCITY = (STRENGTH / ELASTIC_SPEED + (PEAK - STRENGTH) / PLASTIC_SPEED) / DENSITY
DURATION = 0.8 / ELASTIC_SPEED
BOUNDS = {
    "precursor-speed": 0.02,
    "plastic-speed": 0.02,
    "precursor-amplitude": 0.02,
    "plastic-amplitude": 0.02,
    "work": 0.01,
    "energy-balance": 0.01,
}


@dataclass(frozen=True, eq=False)
class Wave:
    """The last stress along the strip, and relative errors by name."""

    distance: Array  # from the moving end
    stress: Array
    errors: dict[str, float]


def _profile(snapshot: Snapshot) -> tuple[Array, Array]:
    comm = snapshot.slab.functional.comm
    x, stress = (np.concatenate(comm.allgather(v.ravel())) for v in (positions(snapshot)[0], shear_stress(snapshot)))
    distance, where = np.unique(np.round(1 - x, 12), return_inverse=True)
    return distance, np.bincount(where, stress) / np.bincount(where)


def _front(snapshot: Snapshot, level: float) -> float:
    """The distance at which the stress first falls to a level."""
    distance, stress = _profile(snapshot)
    i = int(np.argmax(stress < level))
    return float(np.interp(level, stress[[i, i - 1]], distance[[i, i - 1]]))


def shear_wave(cells: int, slabs: int, cell_type: str = "quadrilateral") -> Wave:
    """Speeds are those of the fronts' half heights over the second half of the run. The work is the reaction's."""
    case = strip(cells, moved(lambda t: VELOCITY * t), (DURATION,), cell_type=cell_type, inertia=True, rows=4 * slabs)
    simulation = Simulation(replace(case, solver={"adaptive": False, "longest_slab": DURATION / slabs}))
    rule = simulation.functional.time
    rows, dissipated = [simulation.now()], 0.0
    for progress in simulation.run():
        slab = progress.slab
        rows += progress.rows
        dissipated += slab.length * rule.weights @ slab.mean(slab.values("dissipation"))[1:]
    half, end = rows[2 * slabs], rows[-1]
    work = VELOCITY * simpson([end_stress(row) for row in rows], x=[row.time for row in rows])
    kinetic = DENSITY / 2 * end.slab.mean(end.at_points("velocity") ** 2).sum()
    distance, stress = _profile(end)

    def speed(level: float) -> float:
        return (_front(end, level) - _front(half, level)) / (end.time - half.time)

    def plateau(start: float, stop: float) -> float:
        """The mean stress over the middle half of what lies between fronts of two speeds."""
        return float(stress[abs(distance / DURATION - (start + stop) / 2) < (stop - start) / 4].mean())

    ratios = {
        "precursor-speed": speed(STRENGTH / 2) / ELASTIC_SPEED,
        "plastic-speed": speed((STRENGTH + PEAK) / 2) / PLASTIC_SPEED,
        "precursor-amplitude": plateau(PLASTIC_SPEED, ELASTIC_SPEED) / STRENGTH,
        "plastic-amplitude": plateau(0, PLASTIC_SPEED) / PEAK,
        "work": work / (PEAK * VELOCITY * DURATION),
        "energy-balance": (kinetic + end.mean("stored_energy") + dissipated) / work,
    }
    return Wave(distance, stress, {name: float(abs(ratio - 1)) for name, ratio in ratios.items()})


def slow_loading(transits: float, *, rate_independent: bool, inertia: bool = True) -> tuple[Array, Array]:
    """The end's stress and its quasi-static value at 20 times, under a smooth ramp that lasts so many wave transits.

    The reference slip rate is scaled with the duration, so that the quasi-static curve is the same for all.
    """
    duration, reach = transits / ELASTIC_SPEED, 4 * YIELD_STRAIN
    crystal = single_slip(hardening=HARDENING, rate=reach / duration)

    def w(t: Array) -> Array:
        # The acceleration starts smoothly too, so hardly any free vibration is left.
        return reach * (t / duration - np.sin(2 * np.pi * t / duration) / (2 * np.pi))

    case = strip(4, moved(w), (duration,), crystal=crystal, rate_independent=rate_independent, inertia=inertia, rows=20)
    rows = solved(case, adaptive=False, longest_slab=duration / 40, newton_tolerance=1e-7)
    times = np.array([row.time for row in rows])

    def flow(t: Array, slip: Array) -> Array:
        return reach / duration * (SHEAR * (w(t) - slip) / (STRENGTH + HARDENING * slip)) ** 20

    if rate_independent:
        slip = np.maximum(SHEAR * w(times) - STRENGTH, 0) / (SHEAR + HARDENING)
    else:
        slip = solve_ivp(flow, (0, duration), [0.0], "Radau", times, rtol=1e-8, atol=1e-13).y[0]
    return np.array([end_stress(row) for row in rows]), SHEAR * (w(times) - slip)
