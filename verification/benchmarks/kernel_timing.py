"""Time each kernel on one plastic slab, and the core's own limits beside it."""

from __future__ import annotations

import ctypes
import timeit
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from hcplast.case import Case
from hcplast.kernels.flops import flops
from hcplast.plasticity.simulation import Simulation

_SLAB = 1.0
_LIMITS = """
typedef double lanes __attribute__((vector_size(64), aligned(8)));
double multiply_add(long rounds, double a) {
  lanes x[12], sum = {0};
  for (int i = 0; i < 12; i++) x[i] = sum + i * a;
  for (long r = 0; r < rounds; r++)
    for (int i = 0; i < 12; i++) x[i] = x[i] * a + a;
  for (int i = 0; i < 12; i++) sum += x[i];
  return sum[0] + sum[1] + sum[2] + sum[3] + sum[4] + sum[5] + sum[6] + sum[7];
}
"""


def _best(work: Callable[[], Any]) -> float:
    work()
    return min(timeit.repeat(work, number=1, repeat=5))


def _limits() -> dict[str, float]:
    from pyop2.compilation import load  # after Firedrake has started PETSc

    loop, rounds = load(_LIMITS, "c", comm=MPI.COMM_SELF).multiply_add, 10**7
    loop.argtypes, loop.restype = (ctypes.c_long, ctypes.c_double), ctypes.c_double
    stream = np.ones(2**26)
    return {
        "peak": 2 * 12 * 8 * rounds / _best(lambda: loop(rounds, 0.5)),
        "bandwidth": stream.nbytes / _best(lambda: stream @ stream),
    }


def measure(case: Case, state: Path) -> dict[str, Any]:
    """The slab starts at 0.3 % strain. `state` keeps it, so that every version gets the same work."""
    simulation = Simulation(replace(case, solver={"adaptive": False, "longest_slab": _SLAB}))
    functional, march, control = simulation.functional, simulation.march, simulation.control
    assert control is not None
    if not state.exists():
        next(progress for progress in simulation.run() if progress.slab.end > 2.5)
        base = march.fields[:, :, None] + march.trend[:, :, None] * _SLAB * functional.time.points[:, None]
        np.savez(state, start=march.fields, base=base, tolerance=functional.local_tolerance)
    with np.load(state) as saved:
        functional.begin(0.0, _SLAB, saved["start"], saved["base"], means=control(0.0, _SLAB))
    loops, kernels, zero = functional.loops, functional.kernels, np.zeros(functional.space.size)
    functional.evaluate(zero)
    iterations = float(functional.per_point("work").mean())
    (P,) = functional.formulas([functional.problem.system.outputs["P"]], functional.fields, functional.times)
    functional.linearise(zero, reweigh=True)
    seconds = {name: _best(lambda name=name: loops.run(name)) for name in ("residual", "hessian", "action")}  # type: ignore[misc]

    counts = {name: flops(getattr(kernels, name), skip=("assemble", "add_gram")) for name in seconds}
    one_iteration = flops(kernels.dtp.solve)
    counts["residual"] += (iterations - 1) * one_iteration
    counts["hessian"] -= one_iteration  # it starts from the solution
    touched = {
        name: sum(
            loops.lanes(b).nbytes
            for b in getattr(kernels, name).shared
            if b in ("factor", "root", "weight", "geometry")
        )
        for name in seconds
    }
    cells = functional.domain.cells
    results = {"seconds": seconds, "flops": {name: cells * n for name, n in counts.items()}, "bytes": touched}
    return {**results, **_limits(), "points": cells, "P": P[:64, 0, -1].tolist()}
