"""Finite-strain crystal plasticity: Section 4 of the paper, without inertia.

The intermediate configuration is the crystal frame, so Fp starts as the Bunge matrix of the orientation.
"""

from __future__ import annotations

from hcplast.models.phases import Phases
from hcplast.symbolic import det, einsum, identity, inverse
from hcplast.system import Balance, Field, System


def crystal(phases: Phases, length: float) -> System:
    """`length` is the size of the body."""
    n, I = phases.systems, identity(3)
    u = Field("displacement", (3,), scale=phases.strain * length)
    F = Field("F", (3, 3), scale=phases.strain)
    # As an unknown of its own, the resolved stress over the strength keeps the local Newton method off the steep
    # part of the flow law.
    ratio = Field("ratio", (n,), internal=True)
    Fp = Field("Fp", (3, 3), scale=phases.strain, internal=True)
    g = Field("strength", (n,), scale=phases.stress, internal=True)

    # Time steps let det Fp drift from 1, and the bulk modulus must not turn that into pressure.
    Fp_inverse = det(Fp) ** (1 / 3) * inverse(Fp)
    Fe = F @ Fp_inverse
    S = phases.elasticity((Fe.T @ Fe - I) / 2)
    P = Fe @ S @ Fp_inverse.T
    schmid = phases.schmid
    tau = einsum("aij,ij->a", schmid, S)
    rate = phases.flow(ratio * g, g)

    balances = {
        "momentum": Balance(flux=-P, scale=phases.stress / length),
        "compatibility": Balance(gradient=u, source=F - I, scale=phases.strain),
        "yield": Balance(source=tau / g - ratio),
        "flow": Balance(density=Fp, source=einsum("a,aij->ij", rate, schmid) @ Fp, scale=0),
        "hardening": Balance(density=g, source=phases.hardening(g, abs(rate)), scale=0),
    }
    return System(balances, {"P": P, "Fe": Fe, "strain": F - I, "slip_rate": rate}, order=(u, F, ratio, Fp, g))
