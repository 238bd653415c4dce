"""One slip system against closed forms, and a superposed rigid rotation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import expm, polar
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from hcplast.case import Phase, Physics, Slip
from hcplast.laws import LinearHardening
from verification.checks import Check, Curves, Level, at_most
from verification.points import cases

MODEL = "crystal-ri-static"
MODELS = (MODEL, "crystal-rd-static")
SHEAR, LAME, STRENGTH, MODULUS = 1000.0, 1500.0, 10.0, 100.0
SCHMID = np.outer([1.0, 0, 0], [0, 1.0, 0])


def sheared(orientations: Any, amount: float) -> tuple[Any, Any, Any]:
    """Simple shear: the amounts at the rows, and P and Fe there by grain."""
    hardening = LinearHardening(modulus=MODULUS, interaction=np.ones((1, 1)))
    slip = Slip(directions=np.eye(3)[:1], normals=np.eye(3)[1:2], strength=np.array([STRENGTH]), hardening=hardening)
    phase = Phase(name="one system", elasticity=cases.isotropic(SHEAR, LAME), slip=slip)
    step = cases.straining(SCHMID, amount)
    case = cases.aggregate([phase], orientations, [step], Physics(rate_independent=True), tolerance=1e-4)
    P, Fe = cases.history(case, "P", "Fe")
    return step.output_times, P, Fe


def exact(amount: float, orientation: Any) -> tuple[Any, Any]:
    """P and Fe while the system slips one way: Fp = (I + γ s⊗m) g, with γ fixed by τ = strength + modulus γ."""

    def state(slip: float) -> tuple[Any, Any, Any]:
        inverse = orientation.T @ (np.eye(3) - slip * SCHMID)
        Fe = (np.eye(3) + amount * SCHMID) @ inverse
        strain = (Fe.T @ Fe - np.eye(3)) / 2
        S = 2 * SHEAR * strain + LAME * np.trace(strain) * np.eye(3)
        return S, Fe @ S @ inverse.T, Fe

    sense = np.sign(state(0.0)[0][0, 1])
    slip = brentq(lambda s: sense * state(sense * s)[0][0, 1] - STRENGTH - MODULUS * s, 0, 1.2 * amount, xtol=1e-14)
    return state(sense * slip)[1:]


def _turn(Fe: Any) -> float:
    rotation = polar(Fe)[0]
    return float(np.degrees(np.arctan2(rotation[1, 0], rotation[0, 0])))


def simple_shear() -> Iterator[Check]:
    """Slip along the shear leaves the lattice almost still; slip across it turns the lattice by the whole shear."""
    angles = (0, 10, 90)
    orientations = Rotation.from_euler("z", np.reshape(angles, (-1, 1)), degrees=True).as_matrix()
    amounts, P, Fe = sheared(orientations, 0.2)
    along = (STRENGTH + MODULUS * amounts) * SHEAR / (SHEAR + MODULUS)  # the resolved stress, where slip is along
    yield at_most(MODEL, "single-slip-aligned-lattice-shear", abs(Fe[:, 0, 0, 1] * SHEAR / along - 1).max(), 1e-4)
    for i, (angle, orientation) in enumerate(zip(angles, orientations, strict=True)):
        stress, lattice = (np.array(part) for part in zip(*(exact(a, orientation) for a in amounts), strict=True))
        yield at_most(
            MODEL, f"single-slip-{angle}-degrees-stress", abs(P[:, i] - stress).max() / abs(stress).max(), 1e-4
        )
        found, expected = ([_turn(tensor @ orientation) for tensor in tensors] for tensors in (Fe[:, i], lattice))
        title = f"Lattice rotation, slip at {angle} degrees"
        figure = Curves(
            title, "shear", "degrees", {"closed form": (amounts, expected)}, {"dual solve": (amounts, found)}
        )
        yield at_most(
            MODEL, f"single-slip-{angle}-degrees-rotation", abs(np.subtract(found, expected)).max(), 1e-3, figure
        )


def superposed_rotation(physics: Physics) -> float:
    """A spin about the axis of the stretching commutes with it, so that L + W turns the whole motion rigidly."""
    spin = 0.15 * np.array([[0, 0, 0], [0, 0, -1.0], [0, 1.0, 0]])
    stresses = []
    for L in (cases.RATE * cases.ISOCHORIC, cases.RATE * cases.ISOCHORIC + spin):
        step = cases.straining(L, 10.0, kind="L")
        fixed = {"adaptive": False, "longest_slab": 0.25, "newton_tolerance": 1e-9}
        case = cases.aggregate([cases.aluminium()], cases.random_orientations(4), [step], physics, **fixed)
        stresses.append(cases.history(case, "P")[0])
    turned_back = np.array([expm(-spin * t) for t in step.output_times])[:, None] @ stresses[1]
    return float(abs(turned_back - stresses[0]).max() / abs(stresses[0]).max())


def run(level: Level) -> Iterator[Check]:
    yield at_most("crystal-rd-static", "superposed-rotation", superposed_rotation(Physics()), 1e-6)
    yield at_most(MODEL, "superposed-rotation", superposed_rotation(Physics(rate_independent=True)), 1e-6)
    if level != "quick":
        yield from simple_shear()
