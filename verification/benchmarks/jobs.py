"""Work that runs in a process of its own: `python -m verification.benchmarks.jobs NAME JSON` prints its result."""

from __future__ import annotations

import json
import sys
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from hcplast.case import Physics
from hcplast.io.damask import read_case


def solve(files: list[str], *, independent: bool = False, until: float = np.inf, **solver: Any) -> dict[str, Any]:
    """The dual solve: the rows' stresses, and the cost of each slab."""
    from hcplast.plasticity.simulation import Simulation

    case = replace(read_case(*map(Path, files)), physics=Physics(rate_independent=independent), solver=solver)
    simulation, rows, slabs = Simulation(case), [], []
    clock = time.perf_counter()
    for progress in simulation.run():
        rows += [row.mean("P").tolist() for row in progress.rows]
        slabs.append(
            {"end": progress.slab.end, "seconds": time.perf_counter() - clock, **asdict(simulation.march.counts)}
        )
        if progress.slab.end >= until * (1 - 1e-9):
            break
    return {"P": rows, "slabs": slabs} if simulation.comm.rank == 0 else {}


def multigrid(files: list[str], *, independent: bool, start: float, slab: float) -> dict[str, Any]:
    """One slab from the state at `start`, with Fourier blocks and then with multigrid blocks."""
    from hcplast.plasticity.simulation import Simulation

    case = replace(read_case(*map(Path, files)), physics=Physics(rate_independent=independent))

    def simulation(kind: str) -> Simulation:
        return Simulation(replace(case, solver={"adaptive": False, "longest_slab": slab, "linear_solver": kind}))

    run, results = simulation("fieldsplit"), {}
    next(progress for progress in run.run() if progress.slab.end >= start * (1 - 1e-9))
    state = run.state()
    for kind in ("fieldsplit", "multigrid"):
        run = simulation(kind)
        run.restore(*state)
        run.march.counts, clock = type(run.march.counts)(), time.perf_counter()
        next(run.run())
        seconds = time.perf_counter() - clock
        results[kind] = {"seconds": seconds, "P": run.now().mean("P").tolist(), **asdict(run.march.counts)}
    return results


def primal(files: list[str], times: list[float]) -> dict[str, Any]:
    """The baseline, on the same element, with one backward-Euler step to each row."""
    from verification.primal.cell import solve as solve_primal

    return {"P": solve_primal(read_case(*map(Path, files)), np.array(times), degree=1, gauss_points=1).mean_P.tolist()}


def aggregate(count: int) -> dict[str, Any]:
    from verification.points import cases

    step = cases.straining(cases.RATE * np.diag([1.0, 0, 0]), 100, cases.LATERAL)
    (P,) = cases.history(cases.aggregate([cases.aluminium()], cases.random_orientations(count), [step], Physics()), "P")
    return {"P": P[-1].mean(axis=0).tolist()}


def bcc(strength: float, seed: int) -> dict[str, Any]:
    """One elastic slab of a 3-D cell with all 48 systems, which compiles every kernel."""
    from hcplast.case import Case, Microstructure, Phase, Slip, VoxelGrid
    from hcplast.crystal import slip_systems
    from hcplast.laws import PowerLaw, SaturationHardening
    from hcplast.plasticity.simulation import Simulation
    from verification.points import cases

    directions, normals = slip_systems("cI")
    ones = np.ones(48)
    hardening = SaturationHardening(modulus=ones, saturation=2 * strength * ones, exponent=ones, interaction=np.eye(48))
    flow = PowerLaw(rate=cases.RATE * ones, exponent=20 * ones)
    slip = Slip(directions=directions, normals=normals, strength=strength * ones, flow=flow, hardening=hardening)
    phase = Phase(name="bcc", elasticity=cases.aluminium().elasticity, slip=slip)
    grains = Microstructure(
        phases=(phase,), phase_of=np.zeros(27, dtype=int), orientations=cases.random_orientations(27, seed)
    )
    grid = VoxelGrid(grains=np.arange(27).reshape(3, 3, 3), size=np.ones(3), origin=np.zeros(3))
    step = cases.straining(cases.RATE * np.diag([1.0, 0, 0]), 0.1, cases.LATERAL, rows=1)
    *_, last = Simulation(Case(geometry=grid, microstructure=grains, steps=(step,))).snapshots()
    return {"P": last.mean("P").tolist()}


def kernels(files: list[str], state: str) -> dict[str, Any]:
    from verification.benchmarks.kernel_timing import measure

    return measure(read_case(*map(Path, files)), Path(state))


def in_jax(state: str) -> dict[str, Any]:
    from verification.benchmarks.jax_point import measure

    return measure(Path(state))


if __name__ == "__main__":
    name, arguments = sys.argv[1:]
    del sys.argv[1:]  # PETSc would read them
    jobs: Any = {f.__name__: f for f in (solve, multigrid, primal, aggregate, bcc, kernels, in_jax)}
    if result := jobs[name](**json.loads(arguments)):
        print(json.dumps(result, default=float))
