"""The algebraic systems of the paper's Appendix A, against NumPy and the paper's closed forms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hcplast import ConvergenceError, PowerPotential, Solution, System, solve
from hcplast.models.algebraic import circle_and_line, linear
from verification import claims, seeded
from verification.checks import Check, Level, at_most, within
from verification.claims import FIXED
from verification.manufactured import Manufactured
from verification.suite import LOWEST

MODEL, TOLERANCE = "algebraic", 1e-9
WIDE = np.array([[2.0, -1.0, 0.5], [1.0, 3.0, -2.0]])
ALPHA, HEIGHT = 0.6, 0.8


def near(name: str, found: Any, expected: Any) -> Check:
    return at_most(MODEL, name, float(np.max(abs(np.subtract(found, expected)))), TOLERANCE)


def refused(name: str, system: System, base: dict[str, Any], expected: str = "no convergence") -> Check:
    try:
        solve(system, base=base, newton=FIXED)
    except ConvergenceError as error:
        return Check(MODEL, name, expected, str(error), expected in str(error))
    return Check(MODEL, name, expected, "a solution", passed=False)


def circle(x: float, y: float, alpha: float = ALPHA, **options: Any) -> Solution:
    return solve(circle_and_line(alpha), base={"x": x, "y": y}, **{"newton": FIXED, **options})


def point(solution: Solution) -> list[float]:
    return [solution.values("x"), solution.values("y")]


def circle_checks() -> Iterator[Check]:
    for side, (x, y) in {"upper": (0.3, 0.5), "lower": (1.0, -1.5)}.items():
        solution, root = circle(x, y), np.array([ALPHA, np.sign(y) * HEIGHT])
        lam = (abs(y) / HEIGHT - 1) / 2
        yield near(f"mms-circle-{side}-root", point(solution), root)
        duals = [solution.duals("circle"), solution.duals("line")]
        yield near(f"circle-{side}-duals", duals, [lam, x - ALPHA * (2 * lam + 1)])
        yield near(f"circle-{side}-functional", solution.functional(), np.sum((root - [x, y]) ** 2) / 2)
        yield near(f"circle-{side}-curvature", solution.smallest_curvature(), 2 * lam + 1)
    # The Hessian has rank one here and the gradient lies outside its range, so there is no Newton step.
    ascent = replace(
        FIXED, options={"ksp_type": "cg", "pc_type": "none", "ksp_max_it": 1, "ksp_converged_maxits": True}
    )
    yield near("circle-tangent-line-by-steepest-ascent", point(circle(0.5, 0.0, 1.0, newton=ascent)), [1.0, 0.0])
    yield near("circle-tangent-line-in-a-trust-region", point(circle(0.5, 0.0, 1.0)), [1.0, 0.0])
    yield refused("circle-base-state-on-the-axis-fails", circle_and_line(ALPHA), {"x": 0.3, "y": 0.0})
    yield refused("circle-base-state-at-the-origin-fails", circle_and_line(ALPHA), {})
    yield refused("circle-missed-by-the-line", circle_and_line(1.2), {"x": 0.3, "y": 0.5})
    case = Manufactured(model=MODEL, label="circle", system=circle_and_line(ALPHA), exact={"x": ALPHA, "y": HEIGHT})
    yield from claims.recovery(case, LOWEST)


def invariance_checks() -> Iterator[Check]:
    first = circle(0.3, 0.5)
    variants = {
        "weights": circle(0.3, 0.5, potential=PowerPotential(weights={"x": 2.0, "y": 3.0})),
        "power": circle(0.3, 0.5, potential=PowerPotential(power_weights={"x": 10.0, "y": 10.0})),
        "base-state": circle(0.7, 1.0),
    }
    for name, second in variants.items():
        yield near(f"invariance-{name}-fields", point(second), point(first))
        yield within(
            MODEL, f"invariance-{name}-duals", abs(second.duals("circle") / first.duals("circle") - 1), 0.1, np.inf
        )


def linear_checks() -> Iterator[Check]:
    b, base = np.array([1.0, -2.0]), np.array([0.5, 1.0, -1.0])
    solution = solve(linear(WIDE, b), base={"x": base}, newton=FIXED)
    yield near("mms-under-determined-nearest", solution.values("x"), base + np.linalg.pinv(WIDE) @ (b - WIDE @ base))
    yield near("under-determined-duals", solution.duals("rows"), np.linalg.solve(WIDE @ WIDE.T, WIDE @ base - b))

    tall, root = WIDE.T, np.array([0.7, -0.4])
    case = Manufactured(model=MODEL, label="over-determined", system=linear(tall, tall @ root), exact={"x": root})
    yield near("mms-over-determined", case.solve(1, LOWEST).values("x"), root)
    yield from claims.recovery(case, LOWEST)
    # Least squares would answer both of these with `root`.
    across = np.cross(*WIDE) / np.linalg.norm(np.cross(*WIDE))
    yield refused("inconsistent", linear(tall, tall @ root + across), {}, "there is no solution")
    yield refused("slightly-inconsistent", linear(tall, tall @ root + 1e-6 * across), {})

    wrong = replace(case, system=linear(tall * [1, -1], tall @ root))
    yield seeded.caught(MODEL, "seeded-sign-of-column", lambda: [near("mms", wrong.solve(1, LOWEST).values("x"), root)])


def run(level: Level) -> Iterator[Check]:
    yield from circle_checks()
    if level != "quick":
        yield from invariance_checks()
        yield from linear_checks()
