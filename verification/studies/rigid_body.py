"""Euler's rigid body: manufactured motions, and the free motion in Jacobi's elliptic functions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ellipj
from sympy import cos, exp, sin

from hcplast import Discretisation
from hcplast.models.rigid_body import rigid_body
from verification.checks import Check, Level
from verification.forcing import Equation, manufacture, t, tensor
from verification.manufactured import Manufactured, time_orders
from verification.suite import Suite

INERTIA = (1.0, 2.0, 3.0)


def case(omega: Any) -> Manufactured:
    (I1, I2, I3), (w1, w2, w3) = INERTIA, omega
    M = tensor(INERTIA) * omega
    equation = Equation(density=M, source=[(I2 - I3) * w2 * w3, (I3 - I1) * w3 * w1, (I1 - I2) * w1 * w2])
    return manufacture("rigid_body", rigid_body(INERTIA), 0, {"omega": omega, "M": M}, {"spin": equation}, until=1.0)


def free_motion(x: Any, time: Any) -> Any:
    """For these moments, ω = (a cn, a sn, dn) with the parameter a²/3; here a = 1."""
    sn, cn, dn, _ = ellipj(time, 1 / 3)
    return np.array([cn, sn, dn])


def run(level: Level) -> Iterator[Check]:
    smooth = case([cos(2 * t), sin(t) + 0.5, exp(-t)])
    slabs = {0: (8, 16, 32), 1: (4, 8, 16), 2: (2, 4, 8)}
    yield from Suite(time=smooth, slabs=slabs, represented=case([1 + t, 0.5 - t, t / 2]), literal=smooth).checks(level)
    if level != "quick":
        free = Manufactured(
            model="rigid_body",
            label="free",
            system=smooth.system,
            exact={"omega": free_motion},
            forcing={"spin": 0.0},
            until=4.0,
        )
        yield from time_orders(free, Discretisation(time_degree=1), (8, 16, 32), 3)
