"""Errors put in on purpose, to show that the checks can fail."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from hcplast import ConvergenceError
from verification.checks import Check
from verification.manufactured import Manufactured


def wrong_sign(case: Manufactured) -> Manufactured:
    """Reverse the first flux or, if there is none, the first source."""
    balances = dict(case.system.balances)
    term = "flux" if any(b.flux is not None for b in balances.values()) else "source"
    name = next(name for name, b in balances.items() if term in b.terms)
    changed: dict[str, Any] = {term: -balances[name].terms[term]}
    balances[name] = replace(balances[name], **changed)
    return replace(case, system=replace(case.system, balances=balances))


def wrong_boundary_term(case: Manufactured) -> Manufactured:
    """Make the first balance's boundary data 5 % too large."""
    name, (condition, *others) = next(iter(case.boundary.items()))
    wrong = replace(condition, data=lambda x, t: 1.05 * np.asarray(condition.data(x, t)))
    return replace(case, boundary={**case.boundary, name: [wrong, *others]})


def caught(model: str, name: str, checks: Callable[[], Iterable[Check]]) -> Check:
    """Passes if one of the checks fails, or if the solver finds no solution to be checked."""
    try:
        failed = [check for check in checks() if not check.passed]
    except ConvergenceError as error:
        return Check(model, name, "a check fails", str(error), passed=True)
    observed = f"{failed[0].name} is {failed[0].observed}, not {failed[0].expected}" if failed else "all passed"
    return Check(model, name, "a check fails", observed, bool(failed))
