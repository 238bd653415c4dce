"""The local Newton iteration of the residual kernel, jitted and vmapped in JAX, for the built-in aluminium."""

from __future__ import annotations

import os
import timeit
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from hcplast.crystal import slip_systems, stiffness

jax.config.update("jax_enable_x64", True)
_DIRECTIONS, _NORMALS = slip_systems("cF", "{111}")
SCHMID = np.einsum("ai,aj->aij", _DIRECTIONS, _NORMALS)
LATENT = np.where(np.isclose(abs(_NORMALS @ _NORMALS.T), 1), 1.0, 1.4)
C = stiffness("cF", C_11=106.75e9, C_12=60.41e9, C_44=28.34e9)
RADAU = np.array([[1.5, 0.5], [-4.5, 2.5]])  # the inverse of the Butcher matrix, for a slab of one second
SCALES = np.r_[np.ones(12), np.full(9, 31e6 / 26.272e9), np.full(12, 31e6)]  # stress ratios, Fp, strengths
STORED = np.arange(33) >= 12


def _stresses(z: Any, F: Any) -> tuple[Any, Any]:
    Fp = z[12:21].reshape(3, 3)
    cofactors = jnp.stack([jnp.cross(Fp[1], Fp[2]), jnp.cross(Fp[2], Fp[0]), jnp.cross(Fp[0], Fp[1])], axis=1)
    inverse = cofactors * (Fp[0] @ cofactors[:, 0]) ** (-2 / 3)
    Fe = F @ inverse
    S = jnp.tensordot(C, (Fe.T @ Fe - jnp.eye(3)) / 2)
    return S, Fe @ S @ inverse.T


def _source(z: Any, F: Any) -> Any:
    ratio, Fp, g = z[:12], z[12:21].reshape(3, 3), z[21:]
    rate, room = 1e-3 * ratio * abs(ratio) ** 19.0, 1 - g / 63e6
    flow = jnp.tensordot(rate, SCHMID, 1) @ Fp
    hardening = 75e6 * room * abs(room) ** 1.25 * (LATENT @ abs(rate))
    return jnp.concatenate([jnp.tensordot(SCHMID, _stresses(z, F)[0]) / g - ratio, flow.ravel(), hardening])


def _solve(z: Any, F: Any, start: Any, tolerance: float) -> Any:
    def residual(z: Any) -> Any:
        return (STORED * (RADAU @ (z - start)) - jax.vmap(_source)(z, F)) / SCALES

    def newton(state: Any) -> Any:
        z, r = state
        blocks = jax.vmap(jax.jacfwd(_source))(z, F) * SCALES / SCALES[:, None]
        matrix = jnp.kron(RADAU, jnp.diag(1.0 * STORED)) - jax.scipy.linalg.block_diag(*blocks)
        change = -jnp.linalg.solve(matrix, r.ravel()).reshape(2, 33) * SCALES
        length, r = jax.lax.while_loop(
            lambda trial: (jnp.sum(trial[1] ** 2) > (1 - 1e-4 * trial[0]) * jnp.sum(state[1] ** 2)) & (trial[0] > 1e-9),
            lambda trial: (trial[0] / 2, residual(z + trial[0] / 2 * change)),
            (1.0, residual(z + change)),
        )
        return z + length * change, r

    z, _ = jax.lax.while_loop(lambda state: jnp.sum(state[1] ** 2) > tolerance**2, newton, (z, residual(z)))
    return _stresses(z[-1], F[-1])[1]


def measure(state: Path) -> dict[str, Any]:
    """The best of several chunk sizes, since all the points of a chunk iterate as long as its slowest."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with np.load(state) as saved:
        base, start, tolerance = saved["base"][:, 0], saved["start"][:, 0], float(saved["tolerance"])
    points = tuple(map(jnp.asarray, (base[..., 12:], base[..., 3:12].reshape(-1, 2, 3, 3), start[:, 12:])))
    seconds = []
    for chunk in (8, 128):
        run = jax.jit(
            lambda points, chunk=chunk: jax.lax.map(
                lambda p: _solve(p[0], p[1], p[2], tolerance), points, batch_size=chunk
            )
        )
        P = run(points)
        seconds += timeit.repeat(lambda run=run: run(points).block_until_ready(), number=1, repeat=3)  # type: ignore[misc]
    return {"seconds": min(seconds), "P": np.asarray(P[:64]).tolist()}
