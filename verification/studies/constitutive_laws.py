"""Every law, non-Schmid yield and the three resolved stresses, against SciPy's integration of the same equations.

The formulas are written again here in NumPy. The laws are phases of one aggregate, so they compile together.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from hcplast import laws, symbolic
from hcplast.case import Phase, Physics, Slip
from verification.checks import Check, Level, at_most
from verification.points import cases

MODELS = ("crystal-rd-static",)
L = cases.RATE * np.array([[1.0, 0.6, 0.0], [-0.2, -1.0, 0.0], [0.0, 0.0, 0.0]])
DURATION = 60.0
_ANGLES = np.radians([10.0, 70.0, 130.0])
DIRECTIONS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES], axis=1)
NORMALS = np.cross([0.0, 0.0, 1.0], DIRECTIONS)
STRENGTH = np.array([10.0, 12.0, 11.0])
Q = np.array([[1.0, 1.6, -0.3], [0.4, 1.0, 1.2], [2.0, 0.1, 1.0]])  # unsymmetric, and softening in one place
ELASTIC = cases.isotropic(400.0, 600.0)  # soft, so that the three resolved stresses differ by per cents
_PRESSURE = np.einsum("ai,aj->aij", NORMALS, NORMALS)
NON_SCHMID = np.array([0.2 * _PRESSURE, -0.1 * _PRESSURE])


@dataclass(frozen=True, kw_only=True, eq=False)
class SinhFlow:
    """A user's law: one formula and no derivative."""

    rate: Any
    sensitivity: Any

    def __call__(self, stress: symbolic.Expr, strength: symbolic.Expr) -> symbolic.Expr:
        x = self.sensitivity * stress / strength
        return self.rate * (symbolic.exp(x) - symbolic.exp(-x)) / 2


@dataclass(frozen=True)
class Variant:
    flow: Any = laws.PowerLaw(rate=1e-3, exponent=8.0)  # noqa: RUF009
    rate: Callable[[Any], Any] = lambda x: 1e-3 * x**8  # of the driving stress over the strength, where positive
    hardening: Any = None
    growth: Callable[[Any, Any], Any] = lambda g, r: 0 * g
    non_schmid: Any = None


_SATURATING = {"modulus": 300.0, "saturation": 25.0, "exponent": 2.0, "interaction": Q}
VARIANTS = {
    "power-law-without-hardening": Variant(),
    "perzyna": Variant(laws.Perzyna(rate=2e-2, exponent=2.0), lambda x: 2e-2 * np.maximum(x - 1, 0) ** 2),
    "user-flow-law": Variant(SinhFlow(rate=1e-5, sensitivity=5.0), lambda x: 1e-5 * np.sinh(5 * x)),
    "linear-hardening": Variant(
        hardening=laws.LinearHardening(modulus=40.0, interaction=Q), growth=lambda g, r: 40 * Q @ r
    ),
    "softening": Variant(hardening=laws.LinearHardening(modulus=-15.0, interaction=Q), growth=lambda g, r: -15 * Q @ r),
    "voce": Variant(
        hardening=laws.VoceHardening(modulus=200.0, saturation=25.0, interaction=Q),
        growth=lambda g, r: 200 * (1 - g / 25) * (Q @ r),
    ),
    "saturation": Variant(
        hardening=laws.SaturationHardening(**_SATURATING), growth=lambda g, r: 300 * (1 - g / 25) ** 2 * (Q @ r)
    ),
    "kalidindi": Variant(
        hardening=laws.KalidindiHardening(**_SATURATING), growth=lambda g, r: 300 * Q @ ((1 - g / 25) ** 2 * r)
    ),
    "non-schmid": Variant(non_schmid=NON_SCHMID),
}


def integrated(variant: Variant, resolved: str, times: Any) -> Any:
    """P at the times."""
    schmid = np.einsum("ai,aj->aij", DIRECTIONS, NORMALS)
    extra = np.zeros((2, 3, 3, 3)) if variant.non_schmid is None else variant.non_schmid

    def stresses(t: float, y: Any) -> tuple[Any, Any]:
        F, inverse = expm(L * t), np.linalg.inv(y[:9].reshape(3, 3))
        Fe = F @ inverse
        S = np.tensordot(ELASTIC.stiffness, (Fe.T @ Fe - np.eye(3)) / 2)
        P = Fe @ S @ inverse.T
        pulled_back = Fe.T @ (P @ F.T / np.linalg.det(F)) @ np.linalg.inv(Fe).T  # the Cauchy stress, as in the paper
        return P, {"second_piola": S, "mandel": Fe.T @ Fe @ S, "cauchy": pulled_back}[resolved]

    def rates(t: float, y: Any) -> Any:
        stress, g = stresses(t, y)[1], y[9:]
        forward, backward = (np.tensordot(sense * schmid + extra[i], stress) / g for i, sense in enumerate((1, -1)))
        slip = variant.rate(np.maximum(forward, 0)) - variant.rate(np.maximum(backward, 0))
        return np.r_[(np.tensordot(slip, schmid, 1) @ y[:9].reshape(3, 3)).ravel(), variant.growth(g, abs(slip))]

    path = solve_ivp(rates, (0, times[-1]), np.r_[np.eye(3).ravel(), STRENGTH], "LSODA", times, rtol=1e-9, atol=1e-12)
    return np.array([stresses(t, y)[0] for t, y in zip(times, path.y.T, strict=True)])


def compare(names: list[str], resolved: Any) -> Iterator[Check]:
    variants = [VARIANTS[name] for name in names]
    common: Any = {"directions": DIRECTIONS, "normals": NORMALS, "strength": STRENGTH}
    slips = [Slip(**common, flow=v.flow, hardening=v.hardening, non_schmid=v.non_schmid) for v in variants]
    phases = [Phase(name=name, elasticity=ELASTIC, slip=slip) for name, slip in zip(names, slips, strict=True)]
    step, orientations = cases.straining(L, DURATION, kind="L"), [np.eye(3)] * len(names)
    (P,) = cases.history(
        cases.aggregate(phases, orientations, [step], Physics(resolved_stress=resolved), tolerance=1e-5), "P"
    )
    for i, (name, variant) in enumerate(zip(names, variants, strict=True)):
        expected = integrated(variant, resolved, step.output_times)
        error = abs(P[:, i] - expected).max() / abs(expected).max()
        yield at_most(MODELS[0], f"law-{name}-{resolved.replace('_', '-')}", error, 1e-4)


def run(level: Level) -> Iterator[Check]:
    yield from compare(list(VARIANTS), "cauchy")
    if level != "quick":
        for resolved in ("mandel", "second_piola"):
            yield from compare(["power-law-without-hardening"], resolved)
