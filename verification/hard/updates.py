"""Seeded material updates, and their equations written apart from the product, in NumPy."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hcplast.case import Phase, Slip
from hcplast.crystal import slip_systems, stiffness
from hcplast.laws import Hooke, PowerLaw, SaturationHardening

RATE = 1e-3
STEPS = 10.0 ** np.arange(-4, -0.9, 0.5)
# Twelve systems each, in MPa: stiffness, systems, strengths, saturation strengths and hardening modulus.
_LATTICES: dict[str, Any] = {
    "fcc": (stiffness("cF", C_11=106750, C_12=60410, C_44=28340), slip_systems("cF", "{111}"), 31, 63, 75),
    "bcc": (stiffness("cI", C_11=232200, C_12=136400, C_44=117000), slip_systems("cI", "{110}"), 95, 222, 1000),
    "hcp": (
        stiffness("hP", C_11=59500, C_12=25600, C_13=21500, C_33=61700, C_44=16500),
        slip_systems("hP", "basal", "prismatic", "pyramidal_ca2", c_over_a=1.6235),
        np.repeat([10, 55, 60], [3, 3, 6]),
        np.repeat([40, 135, 150], [3, 3, 6]),
        500,
    ),
}
EXPONENTS = (20, 50, 200, None)  # None is rate independence


@dataclass(frozen=True)
class Material:
    lattice: str
    exponent: int | None
    latent: float
    non_schmid: float  # the weight of the shear across the slip direction, and half that of the normal stress

    @cached_property
    def yield_strain(self) -> float:
        return float(np.mean(_LATTICES[self.lattice][2]) / (self.phase.elasticity.moduli[3:8].mean() / 2))

    @cached_property
    def phase(self) -> Phase:
        C, (s, m), strength, saturation, modulus = _LATTICES[self.lattice]
        ones, outer = np.ones(12), lambda a, b: np.einsum("ai,aj->aij", a, b)
        across, normal = self.non_schmid * outer(np.cross(m, s), m), self.non_schmid / 2 * outer(m, m)
        interaction = np.where(np.eye(12), 1.0, self.latent)
        slip = Slip(
            directions=s,
            normals=m,
            strength=strength * ones,
            flow=PowerLaw(rate=RATE, exponent=self.exponent or 1),
            hardening=SaturationHardening(
                modulus=modulus, saturation=saturation * ones, exponent=2.25, interaction=interaction
            ),
            non_schmid=np.array([normal + across, normal - across]),
        )
        return Phase(name=self.lattice, elasticity=Hooke(stiffness=C), slip=slip)


def materials() -> Iterator[Material]:
    return itertools.starmap(Material, itertools.product(_LATTICES, EXPONENTS, (1.0, 1.4, 2.0), (0.0, 0.2)))


def increments(rng: np.random.Generator, count: int, size: float) -> Any:
    """Random traceless velocity gradients times the step, spin included, with a strain of the given norm."""
    L = rng.standard_normal((count, 3, 3))
    L -= np.trace(L, axis1=1, axis2=2)[:, None, None] * np.eye(3) / 3
    return size * L / np.linalg.norm(L + L.swapaxes(1, 2), axis=(1, 2))[:, None, None] * 2


def _abs(x: Any) -> Any:
    """These two keep an imaginary part, so that complex steps give exact derivatives."""
    return np.where(x.real < 0, -x, x)


def _positive(x: Any) -> Any:
    return np.where(x.real > 0, x, 0)


@dataclass(frozen=True, eq=False)
class Problems:
    """n backward-Euler steps of one material. Slips and strengths may have further leading axes."""

    material: Material
    dt: Any  # (n, 1)
    F_old: Any
    F: Any
    Fp: Any
    strength: Any
    slip_rate: Any

    def __getitem__(self, rows: Any) -> Problems:
        return replace(self, **{k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)})

    def load(self, slips: Any, strength: Any) -> Any:
        """The signed driving stress over the strength."""
        slip: Any = self.material.phase.slip
        schmid = np.einsum("ai,aj->aij", slip.directions, slip.normals).reshape(12, 9)
        inverse = np.linalg.inv(self.Fp) @ (np.eye(3) - (slips @ schmid).reshape(*slips.shape[:-1], 3, 3))
        rows = np.moveaxis(inverse, -2, 0)
        Fe = self.F @ inverse * (np.sum(rows[0] * np.cross(rows[1], rows[2]), axis=-1) ** (-1 / 3))[..., None, None]
        S = (
            (Fe.swapaxes(-1, -2) @ Fe - np.eye(3)).reshape(*slips.shape[:-1], 9)
            @ self.material.phase.elasticity.stiffness.reshape(9, 9)
            / 2
        )
        forward, backward = (
            S @ (sense * schmid + extra.reshape(12, 9)).T for sense, extra in zip((1, -1), slip.non_schmid, strict=True)
        )
        return (_positive(forward) - _positive(backward)) / strength

    def hardening(self, slips: Any, strength: Any) -> Any:
        law: Any = self.material.phase.slip.hardening  # type: ignore[union-attr]
        room = 1 - strength / law.saturation
        growth = law.modulus * room * _abs(room) ** (law.exponent - 1) * (_abs(slips) @ law.interaction.T)
        return (strength - self.strength - growth) / self.strength

    def power_law(self, ratio: Any) -> Any:
        size = _abs(ratio)
        return self.dt * RATE * ratio * np.where(size.real > 1.5, 1.5, size) ** ((self.material.exponent or 1) - 1)

    def error(self, slips: Any, strength: Any) -> Any:
        """(n,): the primal residual that judges every solver, in units of the strength and of the step."""
        with np.errstate(all="ignore"):
            load, size = self.load(slips, strength), RATE * self.dt
            if self.material.exponent:
                needed = np.sign(slips) * abs(slips / size) ** (1 / self.material.exponent)
                flow = np.minimum(abs(load - needed), abs(slips - self.power_law(load)) / size)
            else:
                flow = abs(load - np.clip(load + slips / size, -1, 1))
            worst = np.maximum(flow, abs(self.hardening(slips, strength))).max(axis=-1)
        return np.where(np.isfinite(worst) & (strength > 0).all(axis=-1), worst, np.inf)
