"""Checks of a case, however it was made. Messages name the key that a case file would have."""

from __future__ import annotations

from dataclasses import fields

import numpy as np

from hcplast.case import Case
from hcplast.errors import InputError
from hcplast.plasticity.settings import Settings
from hcplast.validation.geometry import check_geometry
from hcplast.validation.load import check_load
from hcplast.validation.material import check_microstructure

__all__ = ["validate"]

_RANGES = {"degree": (1, 4), "gauss_points": (1, 6), "time_degree": (0, 4), "layers": (1, 8)}


def validate(case: Case) -> None:
    """Raise InputError for the first thing that keeps the case from being solved. Nothing is compiled."""
    if case.physics.resolved_stress not in ("second_piola", "mandel", "cauchy"):
        raise InputError("model.resolved_stress: must be second_piola, mandel or cauchy")
    check_geometry(case.geometry)
    check_microstructure(case)
    check_load(case)
    _check_solver(case)


def _check_solver(case: Case) -> None:
    known = [field.name for field in fields(Settings)]
    for key, value in case.solver.items():
        if key not in known:
            raise InputError(f"solver.{key}: unknown key; choose from {', '.join(known)}")
        low, high = _RANGES.get(key, (None, None))
        if low is not None and high is not None and isinstance(value, int | np.integer) and not low <= value <= high:
            raise InputError(f"solver.{key}: must be from {low} to {high}, not {value}")
    try:
        settings = Settings(**case.solver)
    except InputError as error:
        raise InputError(f"solver: {error}") from None
    settings.orders(case)
