"""Rate-independent fcc without hardening in axisymmetric flow, against Taylor's least total slip."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import linprog

from hcplast.case import Physics
from verification.checks import Check, Curves, Level, at_most, within
from verification.points import cases

MODEL = "crystal-ri-static"
MODELS = (MODEL,)


def taylor_factors(orientations: Any) -> Any:
    """Work rate over strength and strain rate. A very stiff crystal reaches its vertex before the lattice turns."""
    step = cases.straining(cases.RATE * cases.ISOCHORIC, 0.5, kind="L", rows=1)
    case = cases.aggregate(
        [cases.aluminium(latent=None, stiffer=1e3)], orientations, [step], Physics(rate_independent=True)
    )
    P, F = cases.history(case, "P", "deformation")
    return np.einsum("gij,gij->g", P[-1], cases.ISOCHORIC @ F[-1]) / cases.STRENGTH


def least_slip(orientation: Any) -> float:
    slip = cases.aluminium().slip
    assert slip is not None
    schmid = np.einsum("ai,aj->ija", slip.directions, slip.normals)
    strains = (schmid + schmid.transpose(1, 0, 2))[np.triu_indices(3)][:5] / 2
    wanted = (orientation @ cases.ISOCHORIC @ orientation.T)[np.triu_indices(3)][:5]
    return float(linprog(np.ones(24), A_eq=np.hstack([strains, -strains]), b_eq=wanted).fun)


def run(level: Level) -> Iterator[Check]:
    axes = {"100": ([1, 0, 0], 2.449), "110": ([1, 1, 0], 3.674), "111": ([1, 1, 1], 3.674)}
    random = cases.random_orientations(20 if level == "quick" else 1000)
    factors = taylor_factors([*(cases.along(axis) for axis, _ in axes.values()), *random])
    for (name, (_, exact)), factor in zip(axes.items(), factors, strict=False):
        yield within(MODEL, f"taylor-factor-{name}", factor, exact - 0.005, exact + 0.005)
    expected = np.array([least_slip(orientation) for orientation in random[:200]])
    found = factors[len(axes) :][:200]
    figure = Curves(
        "Taylor factors",
        "linear programme",
        "dual solve",
        {"equal": ([2.2, 3.7], [2.2, 3.7])},
        {"orientations": (expected, found)},
    )
    yield at_most(MODEL, f"taylor-factor-linear-programme-{len(found)}", abs(found / expected - 1).max(), 0.01, figure)
    if level != "quick":
        yield within(MODEL, "taylor-factor-mean-of-1000", factors[len(axes) :].mean(), 3.04, 3.10)
