"""The reference hexahedron [0, 1]^3: Lagrange shape functions and Gauss quadrature."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.legendre import leggauss

from hcplast.case import Array


def _lattice(axes: Sequence[Array]) -> Array:
    """All triples with one entry from each axis, (n0 n1 n2, 3), the last axis running fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def _lagrange(knots: Array, x: Array, derivative: int) -> Array:
    """A derivative of the polynomials that are 1 at one knot and 0 at the others, (len(x), len(knots))."""
    coefficients = np.linalg.inv(np.vander(knots, increasing=True))
    return np.stack([Polynomial(column).deriv(derivative)(x) for column in coefficients.T], axis=-1)


def _basis(knots: Sequence[Array], x: Array, along: int | None = None) -> Array:
    """The Lagrange basis on `_lattice(knots)` at x (n, 3), or its derivative along an axis: (n, functions)."""
    factors = [_lagrange(knots[axis], x[:, axis], int(axis == along)) for axis in range(3)]
    return np.einsum("pa,pb,pc->pabc", *factors).reshape(len(x), -1)


class Hexahedron:
    """A tensor-product element, with a degree and a number of Gauss points for each direction."""

    def __init__(self, degrees: Sequence[int], gauss_points: Sequence[int]) -> None:
        knots = [np.linspace(0.0, 1.0, degree + 1) for degree in degrees]
        rules = [leggauss(count) for count in gauss_points]
        self._abscissae = [(x + 1) / 2 for x, _ in rules]
        points = _lattice(self._abscissae)

        self.degrees = tuple(degrees)
        self.nodes = _lattice(knots)  # (nodes, 3)
        self.weights = _lattice([w / 2 for _, w in rules]).prod(axis=1)  # (points,)
        self.values = _basis(knots, points)  # (points, nodes)
        self.gradients = np.stack([_basis(knots, points, axis) for axis in range(3)], axis=1)  # (points, 3, nodes)

    def interpolation(self, x: Array) -> Array:
        """Weights (n, points) that give, at x (n, 3), the polynomial through values at the Gauss points."""
        return _basis(self._abscissae, x)
