"""One step of two-stage Radau IIA for a rate-dependent crystal, from the textbook's tableau."""

from __future__ import annotations

from typing import Any

import numpy as np

from verification.crystals.plain import PlainCrystal, slope

TABLEAU = np.array([[5 / 12, -1 / 12], [3 / 4, 1 / 4]])
WEIGHTS = TABLEAU[-1]


class RadauStep:
    """The state z is (..., cells, 2 stages, stress ratios + Fp + strengths), and F is (..., cells, 2, 3, 3)."""

    def __init__(self, crystal: PlainCrystal, Fp: Any, strength: Any, length: float) -> None:
        self.crystal, self.length = crystal, length
        self.Fp, self.strength = Fp[:, None], strength[:, None]

    def pack(self, ratio: Any, Fp: Any, strength: Any) -> Any:
        return np.concatenate([ratio, Fp.reshape(*ratio.shape[:-1], 9), strength / self.strength], axis=-1)

    def _unpack(self, z: Any) -> tuple[Any, Any, Any]:
        n = self.strength.shape[-1]
        return z[..., :n], z[..., n:-n].reshape(*z.shape[:-1], 3, 3), z[..., -n:] * self.strength

    def stress(self, F: Any, z: Any) -> Any:
        return self.crystal.stresses(F, self._unpack(z)[1])[0]

    def defect(self, F: Any, z: Any) -> Any:
        ratio, Fp, g = self._unpack(z)
        rate, steps = self.crystal.slip_rate(ratio), self.length * TABLEAU
        return self.pack(
            ratio - self.crystal.stresses(F, Fp)[1] / g,
            Fp - self.Fp - np.einsum("ts,...sij->...tij", steps, self.crystal.flow(Fp, rate)),
            g - self.strength - steps @ self.crystal.hardening(g, rate),
        )

    def solve(self, F: Any, near_F: Any, near_z: Any, iterations: int) -> Any:
        """z at F, which may be complex, by the chord method from a state nearby."""
        size = near_z[0].size
        columns = slope(lambda z: self.defect(near_F, z), near_z, np.eye(size).reshape(size, 1, 2, -1))
        inverse = np.linalg.inv(columns.reshape(size, -1, size).transpose(1, 2, 0))
        z = np.broadcast_to(near_z, F.shape[:-2] + near_z.shape[-1:])
        for _ in range(iterations):
            defect = self.defect(F, z).reshape(*z.shape[:-2], size)
            z = z - np.einsum("cij,...cj->...ci", inverse, defect, optimize=True).reshape(z.shape)
        return z
