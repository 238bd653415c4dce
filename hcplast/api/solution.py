"""What a solve gives back."""

from __future__ import annotations

from typing import Any

import numpy as np

from hcplast.solvers.march import March
from hcplast.solvers.slab import Slab
from hcplast.system import Data, sample


class Solution:
    def __init__(self, march: March, slabs: list[Slab]) -> None:
        self._march, self._slabs, self._functional = march, slabs, march.functional

    def at(self, name: str, time: float | None = None) -> Any:
        slab = self._slabs[-1]
        return np.tensordot(slab.weights(slab.end, through_start=False), slab.values(name), axes=(0, 2))

    def error(self, name: str, exact: Data) -> float:
        values, slab = self.at(name), self._slabs[-1]
        difference = values - sample(exact, values.shape[2:], self._functional.space.x, slab.end)
        return float(np.sqrt(np.sum(slab.mean(difference**2))))
