"""Constitutive laws. Each is a frozen value with named parameters and one formula; derivatives are derived.

A parameter is a number, or an array with one entry for each slip system. To add a law, write such a dataclass with a
`__call__` in the functions of `hcplast.symbolic`: a flow law takes (resolved stress, strength) and gives the slip
rates; a hardening law takes (strength, absolute slip rates) and gives the rate of the strength.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hcplast.errors import InputError
from hcplast.symbolic import Expr, einsum, maximum, sign, step

FlowLaw = Callable[[Expr, Expr], Expr]
HardeningLaw = Callable[[Expr, Expr], Expr]


def _require(law: object, name: str, holds: Callable[[Any], Any] = np.isfinite, wanted: str = "") -> None:
    value = np.asarray(getattr(law, name), dtype=float)
    if not (np.all(np.isfinite(value)) and np.all(holds(value))):
        raise InputError(f"{type(law).__name__}: {name} must be finite{wanted}, not {np.unique(value)}")


def _positive(law: object, *names: str) -> None:
    for name in names:
        _require(law, name, lambda value: value > 0, " and positive")


def _signed_power(x: Expr, exponent: Any) -> Expr:
    return sign(x) * abs(x) ** exponent


@dataclass(frozen=True, kw_only=True, eq=False)
class Hooke:
    """St Venant-Kirchhoff elasticity, S = C : E, with `stiffness` C of shape (3, 3, 3, 3) in the crystal frame."""

    stiffness: Any

    def __post_init__(self) -> None:
        _require(self, "stiffness")
        if np.shape(self.stiffness) != (3, 3, 3, 3) or self.moduli[3] <= 1e-12 * self.moduli[-1]:
            raise InputError("Hooke: stiffness must be a positive definite tensor of shape (3, 3, 3, 3)")

    @property
    def moduli(self) -> Any:
        """The eigenvalues, rising: three zeros for rotations, then twice the shear moduli and thrice the bulk."""
        return np.linalg.eigvalsh(np.reshape(self.stiffness, (9, 9)))

    def __call__(self, strain: Expr) -> Expr:
        return einsum("ijkl,kl->ij", self.stiffness, strain)


@dataclass(frozen=True, kw_only=True, eq=False)
class PowerLaw:
    """Slip rate that grows as a power of the resolved stress over the strength."""

    rate: Any
    exponent: Any

    def __post_init__(self) -> None:
        _positive(self, "rate")
        _require(self, "exponent", lambda value: value >= 1, " and at least 1")

    def __call__(self, stress: Expr, strength: Expr) -> Expr:
        return self.rate * _signed_power(stress / strength, self.exponent)


@dataclass(frozen=True, kw_only=True, eq=False)
class Perzyna(PowerLaw):
    """Slip rate that grows as a power of the overstress, and is zero below the strength."""

    def __call__(self, stress: Expr, strength: Expr) -> Expr:
        over = abs(stress / strength) - 1
        return self.rate * sign(stress) * step(over) * maximum(over, 0) ** self.exponent


@dataclass(frozen=True, kw_only=True, eq=False)
class LinearHardening:
    """Hardening in proportion to slip. `interaction[a, b]` is how much slip on b hardens a; negative values soften."""

    modulus: Any
    interaction: Any

    def __post_init__(self) -> None:
        _require(self, "modulus")
        _require(self, "interaction")

    def __call__(self, strength: Expr, slip: Expr) -> Expr:
        return self.modulus * (self.interaction @ slip)


@dataclass(frozen=True, kw_only=True, eq=False)
class VoceHardening(LinearHardening):
    """The strength nears `saturation` exponentially; the modulus is that at zero strength."""

    saturation: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        _positive(self, "saturation")

    def __call__(self, strength: Expr, slip: Expr) -> Expr:
        return (1 - strength / self.saturation) * super().__call__(strength, slip)


@dataclass(frozen=True, kw_only=True, eq=False)
class SaturationHardening(LinearHardening):
    """Saturation in DAMASK's form: the factor that fades is that of the system being hardened."""

    saturation: Any
    exponent: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        _positive(self, "saturation", "exponent")

    def _modulus(self, strength: Expr) -> Expr:
        return self.modulus * _signed_power(1 - strength / self.saturation, self.exponent)

    def __call__(self, strength: Expr, slip: Expr) -> Expr:
        return self._modulus(strength) * (self.interaction @ slip)


@dataclass(frozen=True, kw_only=True, eq=False)
class KalidindiHardening(SaturationHardening):
    """Saturation in Kalidindi's form: the factor that fades is that of the system that slips."""

    def __call__(self, strength: Expr, slip: Expr) -> Expr:
        return self.interaction @ (self._modulus(strength) * slip)
