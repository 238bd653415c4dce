"""Things in a valid case that its author may not have meant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from hcplast.case import Array, Case, Mesh


def notes_on(case: Case) -> Iterator[str]:
    phases, physics, body = case.microstructure.phases, case.physics, case.body
    if physics.rate_independent and any(phase.slip and phase.slip.flow for phase in phases):
        yield "The flow law, with its rate and exponent, is unused in the rate-independent model."
    if not physics.inertia and any(phase.density for phase in phases):
        yield "The density is unused without inertia."
    if not physics.inertia and (callable(body.velocity) or np.any(body.velocity)):
        yield "The initial velocity is unused without inertia."
    if isinstance(mesh := case.geometry, Mesh):
        for condition in body.conditions:
            if condition.kind == "displacement":
                x = mesh.points[np.unique(mesh.parts[condition.part])].T
                gap = (_at_start(condition.value, x) - _at_start(body.displacement, x))[
                    list(condition.components or range(len(x)))
                ]
                if np.abs(gap).max() > 1e-12 * np.ptp(mesh.points):
                    yield f"The displacement on {condition.part} jumps at time 0; a table from 0 would ramp it."


def _at_start(data: Any, x: Array) -> Array:
    return np.broadcast_to(data(x, np.zeros(x.shape[1])) if callable(data) else np.reshape(data, (-1, 1)), x.shape)
