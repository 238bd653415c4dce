"""Solve a periodic cell or a material point through its load steps."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from mpi4py import MPI

from hcplast.case import Case
from hcplast.dual.potential import Potential, TangentPotential
from hcplast.models.crystal import crystal
from hcplast.models.phases import Phases
from hcplast.plasticity.mixed_control import MixedControl
from hcplast.solvers.functional import DualFunctional
from hcplast.solvers.march import March, Slab
from hcplast.solvers.newton import Newton
from hcplast.solvers.problem import Periodic, Problem
from hcplast.spacetime.domain import periodic_box, points
from hcplast.spacetime.space import Discretisation
import os
E=lambda k,d: float(os.environ.get(k,d))


@dataclass(frozen=True, kw_only=True)
class Settings:
    tolerance: float | None = E("TOL",3e-3)
    discretisation: Discretisation = field(default_factory=lambda: Discretisation(gauss_points=1, time_degree=int(E("TD",1))))
    newton: Newton = field(default_factory=lambda: Newton(base_state="tracked", tolerance=E("NT",3e-4), linear_tolerance=E("LT",0.03), iterations=15))
    potential: Potential | None = None


class Simulation:
    def __init__(self, case: Case, settings: Settings | None = None, comm: MPI.Comm = MPI.COMM_WORLD) -> None:
        self.case, self.settings = case, settings = case, settings or Settings()
        grains, micro = case.geometry.grains, case.microstructure
        axes = [i for i in range(3) if np.ptp(grains, axis=i).any()]
        if axes:
            domain, index = periodic_box(grains.shape, case.geometry.size, axes, comm)
            domain.labels = grains[tuple((index % grains.shape).T)]
        else:
            domain = points(dim=3, comm=comm)
            domain.labels = domain.labels + grains.flat[0]
        domain.label_name = "grain"
        used = np.unique(micro.phase_of[grains])
        domain.regions = np.searchsorted(used, micro.phase_of[domain.labels])
        self.phases = phases = Phases([micro.phases[i] for i in used])
        periodic = Periodic(flux="momentum", gradient="compatibility", weight=E("AM",1e-3))
        problem = Problem(crystal(phases, domain.length), domain, {"F": np.eye(3)}, periodic=periodic)
        potential = settings.potential or TangentPotential(
            balance="momentum", field="F", flux_scale=phases.stress, floor=E("FLOOR",3) * phases.strain, weights={"displacement": E("AY",1e-3)}
        )
        self.functional = DualFunctional(problem, potential, settings.discretisation, exact=settings.newton.base_state != "tracked")
        watch = {"P": 0.1 * phases.stress, "strain": 0.1 * phases.strain}
        self.march = March(self.functional, settings.newton, tolerance=settings.tolerance, watch=watch)
        start = {f.name: v for f, v in self.functional.lagrangian.fields.unpack(self.march.fields).items()}
        start["Fp"][:] = micro.orientations[domain.labels, None]
        start["strength"][:] = phases.initial_strength[domain.regions, None]
        self.control = MixedControl(self.functional.time, phases.strain)

    def slabs(self) -> Iterator[Slab]:
        march, control, phases = self.march, self.control, self.phases
        start = 0.0
        for step in self.case.steps:
            before = control.rates(phases.shear_modulus)
            control.begin(step, start, control.F, control.P)
            rates = control.rates(phases.shear_modulus)
            if not np.linalg.norm(rates - before) <= 0.2 * np.linalg.norm(rates):
                march.forget()
                control.trend = np.zeros((3, 3))
                march.length = min(march.length, (0.02 if start else 0.5) * phases.strain / max(np.linalg.norm(rates-before), 1e-300))
            start += step.duration
            for slab in march.advance(start, loading=control):
                control.accept(slab.times, self.functional.means.gradient, slab.mean(slab.at("P", slab.end)))
                yield slab
