"""Count the arithmetic of a routine, so that cost can be tested and judged without a clock."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection

import numpy as np

from hcplast.kernels.routine import Routine

# From the sizes that lead a call's arguments.
_LIBRARY: dict[str, Callable[..., float]] = {
    "lu_factor": lambda n: 2 * n**3 / 3,
    "lu_solve": lambda n, m: 2 * n * n * m,
    "lu_solve_transposed": lambda n: 2 * n * n,
    "cholesky": lambda n: n**3 / 3,
    "solve_lower": lambda n, m: n * n * m,
    "solve_upper": lambda n, m: n * n * m,
    "floored_root": lambda n: 9 * n**3,
    "apply_gram": lambda rows, columns: 4 * rows * columns,
    "add_gram": lambda rows, columns: rows * columns**2,
}


def flops(routine: Routine, *, skip: Collection[str] = ()) -> float:
    """Additions and multiplications for one cell, if each loop with an early exit runs once.

    Calls of the names in `skip` are left out.
    """
    iterative = {s.loops[-1] for s in routine.statements if s.code.endswith("break;")}
    total = 0.0
    for statement in routine.statements:
        trips = np.prod([routine.extents[loop] for loop in statement.loops if loop not in iterative])
        call = re.search(r"(\w+)\(((?:\d+, )*)[^()]*\);$", statement.code)
        if statement.target:
            total += trips * len(re.findall(r"\*| \+ ", re.sub(r"\[[^]]*\]", "", statement.code)))
        elif call and call[1] in routine.callees and call[1] not in skip:
            total += trips * flops(routine.callees[call[1]], skip=skip)
        elif call and call[1] in _LIBRARY and call[1] not in skip:
            total += trips * _LIBRARY[call[1]](*map(int, call[2].rstrip(", ").split(",")))
    return float(total)
