"""Constitutive laws. Each is a frozen value with named parameters and one formula; derivatives are derived.

A parameter is a number, or an array with one entry for each slip system.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hcplast.errors import InputError


def _require(law: object, name: str, holds: Any, wanted: str) -> None:
    value = getattr(law, name)
    if not (np.all(np.isfinite(value)) and np.all(holds)):
        raise InputError(f"{type(law).__name__}: {name} must be finite and {wanted}, not {np.unique(value)}")


@dataclass(frozen=True, kw_only=True, eq=False)
class Hooke:
    """St Venant-Kirchhoff elasticity, S = C : E, with `stiffness` C of shape (3, 3, 3, 3) in the crystal frame."""

    stiffness: Any


@dataclass(frozen=True, kw_only=True, eq=False)
class PowerLaw:
    """Slip rate that grows as a power of the resolved stress over the strength."""

    rate: Any
    exponent: Any


@dataclass(frozen=True, kw_only=True, eq=False)
class SaturationHardening:
    """dg_a/dt = modulus_a |1 - g_a/saturation_a|^exponent_a sign(1 - g_a/saturation_a) sum_b interaction_ab |rate_b|."""

    modulus: Any
    saturation: Any
    exponent: Any
    interaction: Any
