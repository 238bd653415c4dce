"""The numerical choices of a plasticity run. None of them has a unit, except `longest_slab`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from hcplast.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Where a default is None, the solver chooses by geometry and model: see docs/solver.md."""

    tolerance: float = 3e-3  # on the estimated error of a slab, relative to the peak stress and strain
    newton_tolerance: float | None = None  # on the residual, relative to the slip strength
    longest_slab: float | None = None
    adaptive: bool = True  # if not, slabs are `longest_slab` long unless they fail
    degree: int | None = None
    gauss_points: int | None = None
    time_degree: int | None = None
    layers: int = 1
    potential: Literal["tangent", "power"] = "tangent"
    base_state: Literal["tracked", "reset", "fixed"] = "tracked"
    linear_solver: Literal["fieldsplit", "blocks", "direct"] = "fieldsplit"
    petsc: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("tolerance", "newton_tolerance", "longest_slab"):
            value = getattr(self, name)
            if value is not None and not 0 < value < float("inf"):
                raise InputError(f"{name} must be positive and finite, not {value}")
        if not self.adaptive and self.longest_slab is None:
            raise InputError("slabs that do not adapt need a longest_slab")
        if self.potential not in ("tangent", "power"):
            raise InputError(f"potential must be tangent or power, not {self.potential!r}")
