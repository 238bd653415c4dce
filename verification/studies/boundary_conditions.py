"""Each kind of load and initial state of a body against a closed form, and a load above the limit load."""

from __future__ import annotations

from collections.abc import Iterator

from verification.bodies.conditions import BOUND, STATIC, initial_motion, overload
from verification.checks import Check, Level, at_most, within

MODELS = ("crystal-ri-static", "crystal-ri-dynamic")
LEVELS = ("default", "long")


def run(level: Level) -> Iterator[Check]:
    if level not in LEVELS:
        return
    static, dynamic = MODELS
    for problem in STATIC:
        yield at_most(static, problem.__name__.replace("_", "-"), problem(), BOUND)
    yield at_most(dynamic, "initial-motion", initial_motion(), BOUND)
    load, message = overload()
    yield within(static, "limit-load", load, 0.995, 1.005)
    yield Check(static, "limit-load-message", "names the limit load", message, "limit load" in message)
