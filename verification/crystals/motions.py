"""Smooth motions of a mild crystal in the unit box, and the forcing that makes them solutions.

A motion is u = U x + a(t) w(x), Fp = g (I + a(t) B(x)), with strengths and slip rates to match. Points x are
(dim, n) and times (n,), either of which may be complex; values have the points on their first axis.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from hcplast.case import Phase, Physics, Slip
from hcplast.crystal import stiffness
from hcplast.laws import Hooke, PowerLaw, SaturationHardening
from verification.crystals.plain import PlainCrystal, slope

DENSITY = 300.0  # a shear wave takes about two units of time to cross the box
ORIENTATION = Rotation.from_rotvec([0.15, -0.1, 0.3]).as_matrix()
_FRAMES = Rotation.from_rotvec([[0.1, 0.2, 0.9], [-0.2, 0.1, -0.1], [0.5, -0.3, 0.3]]).as_matrix()
# Three skew slip systems, a strength of some per cent of the moduli, and no two parameters alike.
MILD = Phase(
    name="mild",
    elasticity=Hooke(stiffness=stiffness("cF", C_11=250.0, C_12=100.0, C_44=100.0)),
    density=DENSITY,
    slip=Slip(
        directions=_FRAMES[:, :, 0],
        normals=_FRAMES[:, :, 1],
        strength=np.array([4.0, 8.0, 11.0]),
        flow=PowerLaw(rate=np.array([0.02, 0.015, 0.025]), exponent=np.array([3.0, 2.0, 4.0])),
        hardening=SaturationHardening(
            modulus=np.array([150.0, 180.0, 120.0]),
            interaction=np.array([[1.0, 0.4, 0.7], [0.2, 1.1, 0.5], [0.6, 0.3, 0.9]]),
            saturation=np.array([30.0, 35.0, 40.0]),
            exponent=np.array([2.0, 1.5, 2.25]),
        ),
    ),
)
PLAIN = PlainCrystal(MILD)
# Without a flow law the first system slips backward, the second forward, and the third not at all.
SENSES = np.array([-1.0, 1.0, 0.0])

# The prestrain keeps every resolved stress away from zero, where the laws have kinks.
_PRESTRAIN = np.array([[0.045, 0.05, 0.01], [0.02, -0.035, -0.015], [0.005, 0.02, 0.01]])
_WAVES = np.array([[1.3, -0.9, 0.7], [0.8, 1.4, -1.1], [-1.0, 0.7, 1.2]])
_PHASES = np.array([0.3, 1.1, 2.0])
_PATTERN = np.array([[0.5, 0.8, -0.3], [-0.6, -0.4, 0.7], [0.2, -0.9, -0.1]])
_AMPLITUDE = 0.01


@dataclass(frozen=True)
class Motion:
    """`course` gives a(t) and its rate. `held` lists the axes on whose lower faces the displacement is given."""

    physics: Physics
    dim: int
    course: Callable[[Any], tuple[Any, Any]]
    held: tuple[int, ...]

    def shape(self, x: Any) -> tuple[Any, Any]:
        """w and its gradient."""
        waves = _WAVES[: self.dim, : self.dim]
        angle = x.T @ waves.T + _PHASES[: self.dim]
        return _AMPLITUDE * np.sin(angle), _AMPLITUDE * np.cos(angle)[:, :, None] * waves

    def ripple(self, x: Any) -> Any:
        """(n, 3): how the internal fields vary in space."""
        return np.cos(x.T @ _WAVES[: self.dim] + _PHASES)

    def plastic_shape(self, x: Any) -> Any:
        return _AMPLITUDE * _PATTERN * self.ripple(x)[:, None]

    def displacement(self, x: Any, t: Any) -> Any:
        return x.T @ _PRESTRAIN[: self.dim, : self.dim].T + self.course(t)[0][:, None] * self.shape(x)[0]

    def velocity(self, x: Any, t: Any) -> Any:
        return self.course(t)[1][:, None] * self.shape(x)[0]

    def F(self, x: Any, t: Any) -> Any:
        change = self.course(t)[0][:, None, None] * self.shape(x)[1]
        return np.eye(self.dim) + _PRESTRAIN[: self.dim, : self.dim] + change

    def Fp(self, x: Any, t: Any) -> Any:
        return ORIENTATION @ (np.eye(3) + self.course(t)[0][:, None, None] * self.plastic_shape(x))

    def _stresses(self, x: Any, t: Any) -> tuple[Any, Any]:
        extra = (0, 3 - self.dim)
        F = np.eye(3) + np.pad(self.F(x, t) - np.eye(self.dim), [(0, 0), extra, extra])
        return PLAIN.stresses(F, self.Fp(x, t))

    def P(self, x: Any, t: Any) -> Any:
        return self._stresses(x, t)[0]

    def flux(self, x: Any, t: Any) -> Any:
        return -self.P(x, t)[:, : self.dim, : self.dim]

    def strength(self, x: Any, t: Any) -> Any:
        """Without a flow law, a system that slips is exactly at yield."""
        free = PLAIN.slip.strength * (1 + 0.2 * self.course(t)[0][:, None] * self.ripple(x))
        return np.where(SENSES, SENSES * self._stresses(x, t)[1], free) if self.physics.rate_independent else free

    def ratio(self, x: Any, t: Any) -> Any:
        return self._stresses(x, t)[1] / self.strength(x, t)

    def rate(self, x: Any, t: Any) -> Any:
        if self.physics.rate_independent:
            return SENSES * (0.02 + 0.005 * self.course(t)[0][:, None] * self.ripple(x))
        return PLAIN.slip_rate(self.ratio(x, t))

    def momentum(self, x: Any, t: Any) -> Any:
        """The forcing of this balance, as are the next two."""
        units = np.eye(self.dim)[:, :, None]
        force = sum(slope(lambda y: self.flux(y, t), x, units[j])[:, :, j] for j in range(self.dim))
        return force + self.physics.inertia * DENSITY * slope(lambda s: self.velocity(x, s), t)

    def flow(self, x: Any, t: Any) -> Any:
        return slope(lambda s: self.Fp(x, s), t) - PLAIN.flow(self.Fp(x, t), self.rate(x, t))

    def hardening(self, x: Any, t: Any) -> Any:
        return slope(lambda s: self.strength(x, s), t) - PLAIN.hardening(self.strength(x, t), self.rate(x, t))


class Homogeneous(Motion):
    """Uniform but for the displacement, which is affine and stays put on the face x = 0."""

    def shape(self, x: Any) -> tuple[Any, Any]:
        gradient = _AMPLITUDE * np.outer(_WAVES[0, : self.dim], np.eye(self.dim)[0])
        return x.T @ gradient.T, np.broadcast_to(gradient, (x.shape[1], self.dim, self.dim))

    def ripple(self, x: Any) -> Any:
        return super().ripple(0 * x)


class Steady(Homogeneous):
    """Plastic shear under a constant Fe. With a linear course, every field with a time derivative is linear in time."""

    _SHEAR = np.outer([0, _AMPLITUDE, 0], [1, 0, 0])

    def shape(self, x: Any) -> tuple[Any, Any]:
        gradient = ((np.eye(3) + _PRESTRAIN) @ self._SHEAR)[: self.dim, : self.dim]
        return x.T @ gradient.T, np.broadcast_to(gradient, (x.shape[1], self.dim, self.dim))

    def plastic_shape(self, x: Any) -> Any:
        return self._SHEAR


def linear(t: Any) -> tuple[Any, Any]:
    return t, np.ones_like(t)


def wavy(t: Any) -> tuple[Any, Any]:
    return np.sin(2 * t) / 2, np.cos(2 * t)


def in_space(physics: Physics, dim: int) -> Motion:
    return Motion(physics, dim, linear, tuple(range(dim)))


def in_time(physics: Physics, dim: int) -> Motion:
    return Homogeneous(physics, dim, wavy, (0,))


def represented(physics: Physics, dim: int) -> Motion:
    return Steady(physics, dim, linear, tuple(range(dim)))
