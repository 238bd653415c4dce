"""The crystal's equations in plain NumPy, written apart from `hcplast.models` and `hcplast.laws`.

Only the numbers of a phase are read. Arrays have any leading axes, and every function is analytic away from zero slip,
so that a complex step differentiates it to round-off.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hcplast.case import Phase

_STEP = 1e-30


def slope(function: Callable[[Any], Any], at: Any, direction: Any = 1.0) -> Any:
    """The derivative along a direction, by a complex step."""
    return np.imag(function(at + 1j * _STEP * direction)) / _STEP


def _signed_power(x: Any, exponent: Any) -> Any:
    sense = np.sign(x.real)
    return sense * (sense * x) ** exponent


class PlainCrystal:
    """Hooke's law, power-law flow and DAMASK's saturation hardening, driven by the second Piola-Kirchhoff stress."""

    def __init__(self, phase: Phase) -> None:
        slip: Any = phase.slip
        self.slip = slip
        self.moduli = np.reshape(phase.elasticity.stiffness, (9, 9))
        self.schmid = (slip.directions[:, :, None] * slip.normals[:, None, :]).reshape(-1, 9)

    def stresses(self, F: Any, Fp: Any) -> tuple[Any, Any]:
        """P and the resolved shear stresses. Only the isochoric part of Fp counts."""
        inverse = np.linalg.inv(Fp / np.linalg.det(Fp)[..., None, None] ** (1 / 3))
        Fe = F @ inverse
        strain = (np.swapaxes(Fe, -1, -2) @ Fe - np.eye(3)) / 2
        S = strain.reshape(*strain.shape[:-2], 9) @ self.moduli
        return Fe @ S.reshape(strain.shape) @ np.swapaxes(inverse, -1, -2), S @ self.schmid.T

    def slip_rate(self, ratio: Any) -> Any:
        return self.slip.flow.rate * _signed_power(ratio, self.slip.flow.exponent)

    def flow(self, Fp: Any, rate: Any) -> Any:
        """dFp/dt."""
        return (rate @ self.schmid).reshape(*rate.shape[:-1], 3, 3) @ Fp

    def hardening(self, strength: Any, rate: Any) -> Any:
        """The rate of the strength."""
        law = self.slip.hardening
        fading = _signed_power(1 - strength / law.saturation, law.exponent)
        return law.modulus * fading * ((np.sign(rate.real) * rate) @ law.interaction.T)
