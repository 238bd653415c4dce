"""Rate-independent aluminium with latent hardening: it does not fail, it is exact, and the power law tends to it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hcplast.case import Case, LoadStep, Physics
from hcplast.io.damask import read_case
from verification.checks import Check, Curves, Level, at_most, within
from verification.points import cases, slack
from verification.points.complementarity import audit

MODEL = "crystal-ri-static"
MODELS = (MODEL,)
INDEPENDENT = Physics(rate_independent=True)


def tension(
    orientations: Any, *, faster: float = 1.0, free: Any = cases.LATERAL, latent: float = 1.4, exponent: int = 0
) -> Case:
    """To 10 %; with an `exponent`, in the rate-dependent model."""
    step = cases.straining(faster * cases.RATE * np.diag([1.0, 0, 0]), 100 / faster, free, rows=20)
    phase = cases.aluminium(latent=latent, exponent=exponent or 20)
    return cases.aggregate([phase], orientations, [step], Physics() if exponent else INDEPENDENT)


def no_failures(count: int, singly: int) -> Iterator[Check]:
    """A run that fails raises, and so fails the study."""
    orientations = cases.random_orientations(count, seed=1)
    yield at_most(
        MODEL, f"complementarity-{count}-grains-to-10%", audit(tension(orientations), cases.RATE).violation, 1e-6
    )
    worst = max(audit(tension([g], free=cases.UNIAXIAL), cases.RATE).violation for g in orientations[:singly])
    yield at_most(MODEL, f"complementarity-{singly}-crystals-in-uniaxial-stress", worst, 1e-6)


def faster(count: int) -> Iterator[Check]:
    orientations = cases.random_orientations(count, seed=2)
    slow, fast = (audit(tension(orientations, faster=k), k * cases.RATE).P for k in (1, 1000))
    yield at_most(MODEL, "1000-times-faster", abs(fast - slow).max() / abs(slow).max(), 1e-6)


def power_law_limit(count: int) -> Iterator[Check]:
    """A power law's stress differs by (rate / reference rate)^(1/n), so the gap falls as 1/n.

    With latent hardening the rate-independent problem has several solutions, and viscosity may settle on another one.
    """
    orientations, exponents = cases.random_orientations(count, seed=2), (20, 50, 100, 200)
    for latent in (1.0, 1.4):
        limit = audit(tension(orientations, latent=latent), cases.RATE)
        lines = {}
        for n in exponents:
            (P,) = cases.history(tension(orientations, latent=latent, exponent=n), "P")
            lines[f"n = {n}"] = limit.times, P.mean(axis=1)[:, 0, 0]
        gaps = [abs(curve - limit.P[:, 0, 0]).max() / abs(limit.P).max() for _, curve in lines.values()]
        points = {"rate-independent": (limit.times, limit.P[:, 0, 0])}
        figure = Curves(f"The power law's limit, latent hardening {latent}", "time", "P11 (MPa)", lines, points)
        name = f"power-law-limit-latent-{latent}"
        yield at_most(MODEL, f"{name}-each-gap-over-the-last", max(np.divide(gaps[1:], gaps[:-1])), 1.0, figure)
        yield at_most(MODEL, f"{name}-gap-at-200", gaps[-1], 0.005)
        if latent == 1:
            yield within(MODEL, f"{name}-order", np.polyfit(np.log(exponents), np.log(gaps), 1)[0], -1.2, -0.8)


def paper_form(count: int) -> Iterator[Check]:
    step = cases.straining(cases.RATE * cases.ISOCHORIC, 10.0, kind="L", rows=1)
    case = cases.aggregate(
        [cases.aluminium()], cases.random_orientations(count, seed=3), [step], INDEPENDENT, time_degree=0
    )
    at_solution, reached, change = slack.compare(case, noise=1e-2)
    yield at_most(MODEL, "slack-form-residual-of-the-solution", at_solution, 1e-6)
    yield at_most(MODEL, "slack-form-solved-from-a-disturbed-base", reached, 1e-8)
    yield at_most(MODEL, "slack-form-same-stress", change, 1e-3)


def reversed_cell(stride: int) -> Iterator[Check]:
    """The 8-grain reference cell, or every `stride`th voxel of it, to 5 % and back to 4 %."""
    folder = Path(__file__).parents[1] / "reference" / "poly8_8cubed_Al"
    case: Any = read_case(folder / "grid.vti", folder / "load.yaml", folder / "material.yaml")
    rate = cases.RATE * np.diag([1.0, 0, 0])
    steps: tuple[LoadStep, ...] = (
        cases.straining(rate, 50, cases.LATERAL, rows=50),
        cases.straining(-rate, 10, cases.LATERAL, rows=20),
    )
    grid = replace(case.geometry, grains=case.geometry.grains[::stride, ::stride, ::stride])
    result = audit(replace(case, geometry=grid, steps=steps, physics=INDEPENDENT), cases.RATE)
    stress = result.P[:, 0, 0] / 1e6
    figure = Curves("Eight grains, rate-independent", "time", "P11 (MPa)", {"dual solve": (result.times, stress)})
    yield at_most(MODEL, "cell-to-5%-and-back-complementarity", result.violation, 1e-6, figure)
    # Strengths are the same in both senses, so the flow stress changes sign and little else.
    yield within(MODEL, "cell-reverse-over-forward-flow-stress", stress[-1] / stress[49], -1.06, -0.94)


def run(level: Level) -> Iterator[Check]:
    if level == "quick":
        yield from no_failures(20, singly=1)
        return
    yield from no_failures(1000, singly=1000 if level == "long" else 20)
    yield from faster(50)
    yield from power_law_limit(50)
    yield from paper_form(8)
    yield from reversed_cell(1)
