"""Crystal plasticity, and any other first-order system, by the hidden-convexity dual method.

The names in `__all__` are the public API (docs/api.md). They load on first use, so this import needs no Firedrake.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hcplast.errors import ConvergenceError, InputError

if TYPE_CHECKING:
    from hcplast.api.equations import dtp_equations
    from hcplast.api.solution import Solution
    from hcplast.api.solve import solve
    from hcplast.case import Case
    from hcplast.dual.potential import PowerPotential, TangentPotential
    from hcplast.plasticity.settings import Settings
    from hcplast.plasticity.simulation import Simulation
    from hcplast.solvers.newton import Newton
    from hcplast.spacetime.boundary import Boundary
    from hcplast.spacetime.space import Discretisation
    from hcplast.system import Balance, Field, Given, Parameter, System

__version__ = "0.1.0"
__all__ = [
    "Balance",
    "Boundary",
    "Case",
    "ConvergenceError",
    "Discretisation",
    "Field",
    "Given",
    "InputError",
    "Newton",
    "Parameter",
    "PowerPotential",
    "Settings",
    "Simulation",
    "Solution",
    "System",
    "TangentPotential",
    "__version__",
    "dtp_equations",
    "solve",
]

_HOMES = {
    "api.equations": ("dtp_equations",),
    "api.solution": ("Solution",),
    "api.solve": ("solve",),
    "case": ("Case",),
    "dual.potential": ("PowerPotential", "TangentPotential"),
    "plasticity.settings": ("Settings",),
    "plasticity.simulation": ("Simulation",),
    "solvers.newton": ("Newton",),
    "spacetime.boundary": ("Boundary",),
    "spacetime.space": ("Discretisation",),
    "system": ("Balance", "Field", "Given", "Parameter", "System"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
