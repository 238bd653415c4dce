"""One call from a system and its data to a solution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from hcplast.api.solution import Solution
from hcplast.dual.potential import Potential, PowerPotential
from hcplast.errors import InputError
from hcplast.solvers.functional import DualFunctional
from hcplast.solvers.march import March
from hcplast.solvers.newton import Newton
from hcplast.solvers.problem import Problem
from hcplast.spacetime.boundary import Boundary
from hcplast.spacetime.domain import Domain
from hcplast.spacetime.meshes import points
from hcplast.spacetime.space import Discretisation
from hcplast.system import Data, System


def solve(
    system: System,
    mesh: Any = None,
    *,
    initial: Mapping[str, Data] | None = None,
    boundary: Mapping[str, Sequence[Boundary]] | None = None,
    base: Mapping[str, Data] | None = None,
    until: float | None = None,
    slabs: int = 1,
    tolerance: float | None = None,
    potential: Potential | None = None,
    discretisation: Discretisation | None = None,
    newton: Newton | None = None,
    eliminate: bool = True,
) -> Solution:
    """Solve on a Firedrake mesh, or without one at a single point; from time 0 `until`, or without that steadily."""
    if until is None and any(balance.density is not None for balance in system.balances.values()):
        raise InputError("the system has a time derivative, so it needs a final time: until")
    domain = points() if mesh is None else Domain(mesh)
    newton = newton or Newton(linear_solver="direct")
    discretisation = discretisation or Discretisation(time_degree=int(until is not None))
    problem = Problem(system, domain, initial or {}, boundary or {})
    exact = newton.base_state != "tracked"
    functional = DualFunctional(problem, potential or PowerPotential(), discretisation, exact=exact, eliminate=eliminate)
    watch = {f.name: f.scale for f in system.fields} if tolerance else {}
    # Modes that no dual tests would grow if they were extrapolated from slab to slab.
    march = March(functional, newton, tolerance=tolerance, watch=watch, base=base, extrapolate=functional.space.is_square)
    if until is None or (slabs == 1 and tolerance is None):
        return Solution(march, [march.solve_once(until or 1.0)])
    return Solution(march, list(march.advance(until, longest=until / slabs)))
